"""Opening a page for someone who sits at this computer."""

import os
import sys
import threading
import webbrowser


def open_in_browser(link: str) -> None:
    """Open the link in the user's browser.

    It does nothing in a script, or without a screen, where a text browser would take the terminal.
    """
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_screen and sys.stderr.isatty():
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
