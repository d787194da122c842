"""The mode's machine with made-up clocks, a made-up disk and a note of every effect."""

from datetime import datetime, timedelta

from brainswitch.decoder.events import Controls
from brainswitch.runtime.mode import effects, inputs
from brainswitch.runtime.mode.machine import step
from brainswitch.runtime.mode.state import EngineMode, Home, Mode, Now, Saved
from brainswitch.runtime.night import Night

NOON = datetime(2026, 3, 1, 12)
EEG = frozenset({"eeg"})
NIGHT = Night.parse("22:00-07:00")


class Device:
    """It knows only what the effects told it, as the real engine, disk and outputs do."""

    def __init__(self, has_speaker=True, **home):
        self.has_speaker = has_speaker
        self.home = Home(**{"has_page": True, **home})
        self.disk, self.wall_s = (Controls(), Saved()), 1e9
        self.start()

    def start(self):
        self.mode, self.engine, self.calling = Mode(self.home, *self.disk), EngineMode(), False
        self.up_s, self.effects, self.holds = 0.0, [], 0
        self.send(inputs.Started())
        self.send(inputs.ModelInUse(EEG), inputs.Presenters(self.has_speaker, screen=False))

    @property
    def now(self):
        return Now(self.up_s, self.wall_s, NOON + timedelta(seconds=self.wall_s - 1e9))

    def send(self, *happenings):
        """Gives the effects."""
        caused = []
        for happened in happenings:
            self.mode, more = step(self.mode, happened, self.now)
            caused += more
        for effect in caused:
            match effect:
                case effects.Save(controls, saved):
                    self.disk = controls, saved
                case effects.TellEngine(wanted):
                    self.engine = wanted
                case effects.HoldPresses():
                    self.holds += 1
                case effects.WorkCallOutputs(closed):
                    self.calling = closed
        self.effects += caused
        return caused

    def hop(self, signal="ready", branches=EEG, **events):
        """A decision in the state that an engine would give it, and then a tick."""
        if self.engine.controls.paused:
            signal = "paused"
        elif signal == "ready" and self.engine.standby and not events.get("woke"):
            signal = "standby"
        return self.send(inputs.Decided(signal, branches, **events), inputs.Tick())

    def wait(self, length_s, signal="ready"):
        """With no `signal`, no hop comes."""
        self.up_s += length_s
        self.wall_s += length_s
        return self.hop(signal) if signal else self.send(inputs.Tick())

    def wait_until(self, hour):
        return self.wait((hour * 3600 - (self.wall_s - 1e9 + 12 * 3600)) % 86400)

    @property
    def is_healthy(self):
        return effects.Heartbeat() in self.send(inputs.Tick())

    @property
    def said(self):
        return [each.phrase for each in self.effects if isinstance(each, effects.Say)]
