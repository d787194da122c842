"""A real `run` under the rules of a home network (a token, host names), listening on loopback.

Run as a script, this file is that `brainswitch`: its first argument is the port.
"""

import contextlib
import json
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

LOCAL_NAME = f"{socket.gethostname().partition('.')[0].lower()}.local"
PHONE_FLAGS = (f"--host-resolver-rules=MAP {LOCAL_NAME} 127.0.0.1", "--no-proxy-server")
"""With these, Chromium reaches loopback by the device's name, which is no secure context."""
_ROUTES = "routes: "


def home_command():
    """A spare port, and the `brainswitch` that listens on it, on loopback alone."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    return port, [sys.executable, "-P", __file__, str(port)]


@contextlib.contextmanager
def run_at_home(state_dir, *words):
    """Yield the process, its links, its token, and the methods of each route that it serves."""
    from tests.support.service import live_run

    port, command = home_command()
    words = *words, f"--page=0.0.0.0:{port}", f"--state-dir={state_dir}"
    with live_run(*words, command=command, stderr=subprocess.PIPE) as (process, events, play):
        said = ""
        while "The page is at" not in said:
            line = process.stderr.readline()
            assert line, said
            said += line
        token = (Path(state_dir) / "page-token").read_text().strip()
        yield SimpleNamespace(
            process=process,
            events=events,
            play=play,
            port=port,
            token=token,
            link=f"http://127.0.0.1:{port}/",
            phone_link=f"http://{LOCAL_NAME}:{port}/?token={token}",
            routes=json.loads(said.partition(_ROUTES)[2].partition("\n")[0]),
        )


def _main():
    from brainswitch import cli
    from brainswitch.support.page_address import Address
    from brainswitch.web.server import PageServer

    port, make_router = int(sys.argv.pop(1)), PageServer._make_router

    def telling_routes(server, routes):
        router = make_router(server, routes)
        rules = [(rule.rule, sorted(rule.methods)) for rule in router.app.url_map.iter_rules()]
        print(_ROUTES + json.dumps(rules), file=sys.stderr)
        return router

    Address.listen = lambda _: socket.create_server(("127.0.0.1", port))
    PageServer._make_router = telling_routes
    cli.main()


if __name__ == "__main__":
    _main()
