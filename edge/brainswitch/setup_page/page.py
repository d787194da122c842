"""The set-up page's shell, which its sections fill."""

from pathlib import Path

from brainswitch.web.plugin import PagePlugin
from brainswitch.web.routes import Routes


class SetupPage(PagePlugin):
    """Serves /setup and the scripts of its sections."""

    def routes(self) -> Routes:
        return Routes(pages={"/setup": Path(__file__).with_name("static") / "setup.html"})
