"""Runs a test in a network namespace that has nothing but loopback.

LSL multicasts by default, and its outlets listen on every address whatever the settings say.

    @in_namespace
    def test_something(tmp_path):      # Arguments must pickle. Child processes are inside too.
        pylsl = load_pylsl()
"""

import fcntl
import functools
import inspect
import os
import pickle
import runpy
import socket
import struct
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

_SETTINGS = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
AddressesOverride = {127.0.0.1}
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -2
"""
# With process numbers of its own, nothing that a test starts can outlive it.
_UNSHARE = ["unshare", "--map-root-user", "--net", "--pid", "--kill-child"]
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


@functools.cache
def _obstacle():
    if find_spec("pylsl") is None:
        return "pylsl is not installed"
    try:
        tried = subprocess.run([*_UNSHARE, "true"], capture_output=True, text=True, check=False)
    except FileNotFoundError:
        return "LSL needs a network namespace, and there is no unshare command"
    return f"LSL needs a network namespace: {tried.stderr.strip()}" if tried.returncode else None


def in_namespace(test):
    """Decorate a module-level test, beneath any marks."""

    @functools.wraps(test)
    def outside(**arguments):
        import pytest

        if obstacle := _obstacle():
            pytest.skip(obstacle)
        with tempfile.NamedTemporaryFile("w", suffix=".cfg") as settings:
            print(_SETTINGS, file=settings, flush=True)
            done = subprocess.run(
                [*_UNSHARE, sys.executable, "-P", __file__, inspect.getfile(test), test.__name__],
                input=pickle.dumps(arguments),
                env=os.environ | {"LSLAPICFG": settings.name},
                capture_output=True,
                check=False,
            )
        if done.returncode:
            pytest.fail((done.stdout + done.stderr).decode(errors="replace"), pytrace=False)

    return outside


def _inside(path, name):
    with socket.socket() as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    # As pytest does; a dependency installs a stray `tests` package that would otherwise win.
    sys.modules["tests"] = ModuleType("tests")
    sys.modules["tests"].__path__ = [str(Path(__file__).parents[1])]
    inspect.unwrap(runpy.run_path(path)[name])(**pickle.load(sys.stdin.buffer))


if __name__ == "__main__":
    _inside(*sys.argv[1:])
