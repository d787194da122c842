"""The sound output, through the system's own player.

The player is a child process, so that it cannot disturb the Doppler's input.
"""

import time
from typing import NamedTuple

from brainswitch.sound.cards import SoundOutput, find_output
from brainswitch.sound.clips import RATE_HZ, duration_s
from brainswitch.sound.errors import SoundError, SpeakerFaultError
from brainswitch.sound.stream import Stream, faint_noise

# scheme: (the package that has the player, its command)
PLAYERS = {
    "alsa": ("alsa-utils", f"aplay -q -t raw -f S16_LE -c 1 -r {RATE_HZ} --buffer-time=100000"),
    "pulse": (
        "pulseaudio-utils",
        f"pacat --raw --format=s16le --channels=1 --rate={RATE_HZ} --latency-msec=100",
    ),
}
REPLUG = "Unplug it and plug it in again"
_WAKING_S = 0.5
"""The noise that goes before a clip if the speaker has not been kept awake. By judgement."""


class Played(NamedTuple):
    """How a clip went."""

    is_whole: bool
    """False if `stop` cut it short."""
    late_s: float
    """How much longer it took than it lasts."""


class Player:
    """Plays clips, on one thread. `name` and `doppler` are those of the settings."""

    def __init__(self, name: str | None, doppler: str | None = None) -> None:
        self.output: SoundOutput | None = None
        """Where the latest clip was sent."""
        self._name, self._doppler = name, doppler
        self._command: list[str] = []
        """The command that last worked."""
        self._waiting: Stream | None = None
        self._playing: Stream | None = None

    def play(self, clip: bytes) -> Played:
        """Wait until the clip has been played, or raise `SoundError`."""
        complaints = []
        for package, command in self._commands():
            try:
                played, status, said = self._run(command, clip)
            except OSError as error:
                complaints.append(f"{command[0]}, of the package {package}: {error.strerror}")
                continue
            if status == 0:
                self._command = command
                return played
            if status is None:
                raise SpeakerFaultError(f"the speaker is stuck. {REPLUG}", f"{command[0]} hangs")
            if status < 0:
                words = f"the sound was cut off. Check the speaker. {REPLUG}, or restart the device"
                raise SpeakerFaultError(words, f"{command[0]} was killed by signal {-status}")
            complaints.append(f"{command[0]} ended with status {status}: {said}")
        words = "no speaker takes the sound. Check that it is plugged in and switched on"
        raise SoundError(words, "; ".join(complaints))

    def keep_awake(self) -> None:
        """Hold the speaker open for the next clip."""
        if self._command and not self._waiting:
            try:
                self._waiting = Stream(self._command)
            except OSError:  # The next clip meets the same failure, and reports it.
                return

    def stop(self) -> None:
        """Cut the clip short. Any thread may call it."""
        if playing := self._playing:
            playing.stop()

    def close(self) -> None:
        """Let go of the speaker."""
        if waiting := self._waiting:
            self._waiting = None
            waiting.close()

    def _commands(self) -> list[tuple[str, list[str]]]:
        """The players to try, each with its package, beginning with the one that last worked."""
        found, last = find_output(self._name, self._doppler), self.output
        # To fall back on an empty jack would pass for a speaker that works.
        if last and last.is_added and found.kind > last.kind:
            raise SpeakerFaultError("the speaker is unplugged. Plug it in again", last.name)
        self.output = found
        scheme, _, device = found.name.partition(":")
        options = [f"--device={device}"] if device else []
        players = PLAYERS.values() if scheme == "default" else [PLAYERS[scheme]]
        commands = [(package, [*command.split(), *options]) for package, command in players]
        return sorted(commands, key=lambda each: each[1] != self._command)

    def _run(self, command: list[str], clip: bytes) -> tuple[Played, int | None, str]:
        started_s = time.monotonic()
        if (stream := self._waiting) and stream.is_awake and stream.command == command:
            self._waiting = None
        else:
            self.close()
            stream = Stream(command)
            clip = faint_noise(_WAKING_S) + clip if any(clip) else clip
        self._playing = stream
        try:
            status, said = stream.finish(clip)
            played = Played(not stream.was_stopped, time.monotonic() - started_s - duration_s(clip))
        finally:
            self._playing = None
            stream.close()
        return played, status if played.is_whole else 0, said
