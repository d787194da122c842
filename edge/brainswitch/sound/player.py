"""The sound output, through the system's own player.

A child process holds the card only while a clip lasts, and cannot disturb the Doppler's input.
"""

import shutil
import subprocess

from brainswitch.sound.clips import RATE_HZ, duration_s
from brainswitch.support.errors import BrainswitchError

# scheme: (the package that has the player, its command)
PLAYERS = {
    "alsa": ("alsa-utils", f"aplay -q -t raw -f S16_LE -c 1 -r {RATE_HZ}"),
    "pulse": (
        "pulseaudio-utils",
        f"pacat --raw --format=s16le --channels=1 --rate={RATE_HZ} --latency-msec=100",
    ),
}
_SLACK_S = 3.0


class Player:
    """Plays clips. `name` is `default`, `alsa:DEVICE` or `pulse:SINK`."""

    def __init__(self, name: str) -> None:
        scheme, _, device = name.partition(":")
        self._schemes = list(PLAYERS) if scheme == "default" else [scheme]
        self._options = [f"--device={device}"] if device else []
        self._playing: subprocess.Popen[bytes] | None = None

    def play(self, clip: bytes) -> bool:
        """Wait until the clip has been played. False if `stop` cut it short."""
        commands = [PLAYERS[scheme][1].split() for scheme in self._schemes]
        trouble = f"no player is installed. Install {PLAYERS[self._schemes[0]][0]}"
        for scheme, command in zip(list(self._schemes), commands, strict=True):
            if shutil.which(command[0]):
                status, said = self._run([*command, *self._options], clip)
                if status <= 0 and not said:
                    self._schemes.sort(key=scheme.__ne__)  # The one that works is tried first.
                    return status == 0
                trouble = f"{command[0]} failed ({said}). Check the speaker and its setting"
        raise BrainswitchError(trouble)

    def stop(self) -> None:
        """Cut the clip short. Any thread may call it."""
        if playing := self._playing:
            playing.kill()

    def _run(self, command: list[str], clip: bytes) -> tuple[int, str]:
        """The exit status, and the complaint of a player that failed."""
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        try:
            with subprocess.Popen(command, stdin=pipe, stdout=nowhere, stderr=pipe) as process:
                self._playing = process
                try:
                    _, said = process.communicate(clip, duration_s(clip) + _SLACK_S)
                except subprocess.TimeoutExpired:
                    process.kill()
                    return 1, "it hangs"
        except OSError as error:
            return 1, str(error.strerror)
        lines = said.decode(errors="replace").replace(";", ",").splitlines() or ["no reason given"]
        return process.returncode, lines[-1] if process.returncode > 0 else ""
