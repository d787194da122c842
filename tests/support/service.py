"""Stand-ins for the parts around the live loop."""

import contextlib
import functools
import json
import os
import subprocess
import threading
import tty
from pathlib import Path

from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S
from brainswitch.model import load_model
from brainswitch.runtime.loop import Loop
from brainswitch.runtime.observer import Observer
from brainswitch_host import Recording, replay
from brainswitch_host.hil import CytonEmulator
from brainswitch_host.simulate import Setup, simulate
from tests.support.command import BRAINSWITCH

REPOSITORY = Path(__file__).parents[2]
EXAMPLE = REPOSITORY / "models" / "example.bsw"


@functools.cache
def example_model():
    return load_model(EXAMPLE)


@functools.cache
def eeg_session(trials=12):
    """Efforts clear enough to press from the EEG alone, with no labels."""
    made = simulate(seed=1, trials=trials, setup=Setup(modalities=("eeg",), eeg_effect=1.5))
    return Recording(made.path, made.streams)


def times(events, name="press"):
    return [event.time_s for event in events if event.event == name]


def replayed(model, recording):
    return [event for decision in replay(model, recording) for event in decision.events]


@functools.cache
def first_press_s():
    return times(replayed(example_model(), eeg_session()))[0]


class Script:
    """An acquisition that gives a recording's hops at once, calling `cues[time_s]` before one."""

    started, problems = True, {}

    def __init__(self, recording, cues):
        self.layout, self._recording, self._cues = recording.layout, recording, cues
        self._time_s = 0.0

    @property
    def ended(self):
        return self._time_s + HOP_S > self._recording.duration_s

    def poll(self):
        start_s, self._time_s = self._time_s, self._time_s + HOP_S
        self._cues.get(self._time_s, lambda: None)()
        streams = self._recording.streams.items()
        yield Hop(self._time_s, {key: each.between(start_s, self._time_s) for key, each in streams})


class Listener(Observer):
    def __init__(self):
        self.events, self.decisions = [], []
        self.on_event, self.on_decision = self.events.append, self.decisions.append

    @property
    def reasons(self):
        return [event.details["reason"] for event in self.events if event.event == "status"]


def run_loop(recording, *observers, model=None, cues=None, patience_s=30, **options):
    heard, script = Listener(), Script(recording, cues or {})
    model = model or example_model()
    Loop(model, script, [*observers, heard], patience_s=patience_s, **options).run(
        threading.Event()
    )
    return heard


class Terminal:
    """A pseudo-terminal for an output to write to."""

    def __init__(self):
        self._near, self.far = os.openpty()
        tty.setraw(self.far)
        os.set_blocking(self._near, False)
        self.port, self._text = os.ttyname(self.far), b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._near)
        os.close(self.far)

    def lines(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self._text += os.read(self._near, 4096)
        return self._text.decode().splitlines()


@contextlib.contextmanager
def live_run(*words, command=(BRAINSWITCH,), **options):
    """Yield `run` as a process, its events, and a function that plays `eeg_session` to it."""
    with CytonEmulator(reset_s=0) as board:
        flags = [f"--eeg=cyton:{board.port}", "--json", "--patience=30"]
        words = [*command, "run", *flags, *map(str, words)]

        def play(start_s, stop_s):
            board.play(eeg_session().streams["eeg"].between(start_s, stop_s))

        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
            try:
                assert board.streaming.wait(60)
                yield process, map(json.loads, process.stdout), play
            finally:
                process.kill()
