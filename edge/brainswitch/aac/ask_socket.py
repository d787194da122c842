"""Where `brainswitch ask` finds a running switch: a socket that only its owner can reach.

Each run has one in its user's runtime folder, and a link to it in its state folder.
"""

import contextlib
import errno
import os
import socket
import stat
from pathlib import Path

from brainswitch.support.errors import InputError
from brainswitch.support.storage import make_private

LINK = "ask.socket"
_SERVICE_FOLDER = Path("/run/brainswitch")


def own_folder() -> Path:
    """The folder of this user's sockets. Raises `OSError` if another user could have made it."""
    if service := os.environ.get("RUNTIME_DIRECTORY"):
        return Path(service)
    # Not by TMPDIR or XDG_RUNTIME_DIR, which differ from one of a user's shells to the next.
    folder = Path(f"/tmp/brainswitch-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not this user's alone. Remove it")
    return folder


def connect(state_dir: Path | None) -> socket.socket:
    """Connect to the run with that state folder, or else to the only run that there is."""
    if state_dir:
        paths = [state_dir / LINK]
    else:
        paths = [*own_folder().glob("*.socket"), _SERVICE_FOLDER / LINK]
    connections, refused = [], False
    for path in {*map(os.path.realpath, paths)}:
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.connect(path)
            connections.append(connection)
        except OSError as error:
            refused |= isinstance(error, PermissionError)
            connection.close()
    if len(connections) == 1:
        return connections[0]
    for connection in connections:
        connection.close()
    if connections:
        raise InputError(f"{len(connections)} switches are running. Give --state-dir or --config.")
    if refused:
        raise InputError("the switch runs as another user. Ask as that user, or with sudo.")
    place = f" with the state folder {state_dir}" if state_dir else ""
    raise InputError(f"no switch is running{place}. Start one with brainswitch run.")


def listen(state_dir: Path | None, stack: contextlib.ExitStack) -> socket.socket:
    """Make this run's listening socket and its link, which last as long as `stack`."""
    folder = own_folder()
    for old in folder.glob("*.socket"):  # Runs that were killed leave theirs behind.
        with socket.socket(socket.AF_UNIX) as trial:
            trial.setblocking(False)
            if trial.connect_ex(str(old)) == errno.ECONNREFUSED:
                old.unlink(missing_ok=True)
    path = folder / (LINK if folder == _SERVICE_FOLDER else f"{os.urandom(4).hex()}.socket")
    listener = stack.enter_context(socket.socket(socket.AF_UNIX))
    draft = path.with_suffix(".new")  # So that no other run takes it for a dead one.
    draft.unlink(missing_ok=True)
    listener.bind(str(draft))
    draft.chmod(0o600)
    listener.listen()
    draft.replace(path)
    stack.callback(path.unlink, missing_ok=True)
    if state_dir:
        with contextlib.suppress(OSError):  # The log tells of a folder that cannot be written.
            make_private(state_dir)
            (state_dir / LINK).unlink(missing_ok=True)
            (state_dir / LINK).symlink_to(path)
            stack.callback((state_dir / LINK).unlink, missing_ok=True)
    return listener
