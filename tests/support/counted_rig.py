"""The rig and the device in one thread, on a counted clock, so that timing is the same every time.

The wires, faults, sources, loop and checks are the real ones. Only the process is left out.
"""

import logging
import signal
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

from brainswitch.decoder.streams import HOP_S
from brainswitch.runtime.loop import Loop
from brainswitch.runtime.observer import Observer
from brainswitch.sources import make_source
from brainswitch.sources.acquisition import Acquisition
from brainswitch_host.hil import injector, wires
from brainswitch_host.hil.playback import Sampler
from brainswitch_host.hil.player import Observations
from brainswitch_host.hil.switch_watch import Change
from tests.support.clock import Clock

BURSTS_A_HOP = 12
LONGEST_START_S = 10


class CountedRig(Observer, logging.Handler):
    """The device's waits are what moves the clock, and each move plays what has become due."""

    def __init__(self, playback, faults, folder, monkeypatch):
        logging.Handler.__init__(self)
        self.clock = Clock().install(monkeypatch)
        monkeypatch.setattr(injector, "time", self.clock)
        monkeypatch.setattr(wires, "CytonEmulator", partial(wires.CytonEmulator, threaded=False))
        self.playback, self.layout = playback, playback.recording.layout
        self.wires = {
            key: (wires.CytonWire if key == "eeg" else wires.PipeWire)(info, folder / key)
            for key, info in self.layout.items()
        }
        self.device = SimpleNamespace(signal=self._signal)
        self._injector = injector.Injector(self, faults)
        self._samplers = {key: Sampler(each) for key, each in playback.recording.streams.items()}
        self._zero_s, self._bursts, self._stopped = None, 0, False
        self._sent_s, self._events, self._messages = [], [], []
        self._over = threading.Event()

    def play(self, model):
        sources = {
            key: make_source(
                key, wire.options[0].partition("=")[2], expected=model.sensors[key].trained
            )
            for key, wire in self.wires.items()
        }
        logger = logging.getLogger("brainswitch")
        with ExitStack() as stack:
            for wire in self.wires.values():
                stack.enter_context(closing(wire))
            logger.addHandler(self)
            stack.callback(logger.removeHandler, self)
            self._injector.step(0)
            self.clock.ticks.append(self._tick)
            acquisition = stack.enter_context(Acquisition(sources))
            Loop(model, acquisition, [self], patience_s=1e6).run(self._over)
        return self._observations()

    def on_event(self, event):
        self._events.append((self.clock.now_s, event))

    def emit(self, record):
        self._messages.append((self.clock.now_s, record.getMessage()))

    def _signal(self, number):
        self._stopped = number == signal.SIGSTOP

    def _tick(self, _):
        self._play_due()
        while self._stopped:
            self.clock.now_s += HOP_S / BURSTS_A_HOP
            self._play_due()

    def _play_due(self):
        now_s, absent = self.clock.now_s, self._injector.absent()
        if "eeg" in self.wires:
            self.wires["eeg"].board.serve(now_s)
        if self._zero_s is None:
            assert now_s < LONGEST_START_S
            if all(wire.ready for key, wire in self.wires.items() if key not in absent):
                self._zero_s = now_s
            return
        while (time_s := (self._bursts + 1) * HOP_S / BURSTS_A_HOP) <= now_s - self._zero_s:
            if time_s > self.playback.duration_s:
                self._over.set()
                return
            self._bursts += 1
            self._injector.step(time_s)
            if self._bursts % BURSTS_A_HOP == 0:
                self._sent_s.append(time_s)
            for key, sampler in self._samplers.items():
                sampler.ppm = self._injector.ppm(key)
                self._injector.send(key, sampler.until(time_s), None)

    def _observations(self):
        zero_s = self._zero_s
        events = [(time_s - zero_s, event) for time_s, event in self._events]
        switched = [each for each in events if each[1].event in ("press", "release")]
        return Observations(
            playback=self.playback,
            speed=None,
            sent_s=self._sent_s,
            lag_s=0.0,
            changes=[Change(time_s, event.event == "press") for time_s, event in switched],
            injections=[
                replace(each, began_s=each.began_s - zero_s, ended_s=each.ended_s - zero_s)
                for each in self._injector.injections
            ],
            flights={},
            events=events,
            messages=[(time_s - zero_s, text) for time_s, text in self._messages],
        )
