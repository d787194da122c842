"""Stand-ins for the cables between two computers."""

import contextlib
import os
import select
import shutil
import subprocess
import threading
import tty

import pytest

from tests.support.live import until


def private(home):
    """An environment in which ALSA and PulseAudio see only what is set up under `home`."""
    sockets = {"PULSE_SERVER": f"unix:{home}/socket", "XDG_RUNTIME_DIR": str(home)}
    return {**os.environ, "HOME": str(home), **sockets}


@contextlib.contextmanager
def audio_cable(home, rate_hz):
    """What is played on the card `speaker` can be recorded, in real time, from the card `probe`."""
    if not shutil.which("pacat"):
        pytest.skip("needs pulseaudio and pulseaudio-utils")
    (home / ".asoundrc").write_text(
        'pcm.probe { type pulse device "bench.monitor" }\npcm.speaker { type pulse device "bench" }'
    )
    server = [
        *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "-L"),
        f"module-null-sink sink_name=bench norewinds=1 format=float32le rate={rate_hz} channels=2",
        *("-L", f"module-native-protocol-unix auth-anonymous=1 socket={home}/socket"),
    ]
    with subprocess.Popen(server, env=private(home)) as pulse:
        try:
            until((home / "socket").exists)
            yield
        finally:
            pulse.terminate()


@contextlib.contextmanager
def null_modem():
    """The names of two serial ports that are joined to each other."""
    (near_a, far_a), (near_b, far_b) = os.openpty(), os.openpty()
    other, over = {near_a: near_b, near_b: near_a}, threading.Event()

    def carry():
        while not over.is_set():
            for end in select.select(list(other), [], [], 0.05)[0]:
                with contextlib.suppress(BlockingIOError):
                    os.write(other[end], os.read(end, 4096))

    for near, far in [(near_a, far_a), (near_b, far_b)]:
        tty.setraw(far)
        os.set_blocking(near, False)
    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield os.ttyname(far_a), os.ttyname(far_b)
    finally:
        over.set()
        thread.join()
        for end in (near_a, far_a, near_b, far_b):
            os.close(end)
