"""A simulated person: what they are doing drives every sensor at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from brainswitch.lab.signals import Block, Floats, Modality, StreamInfo, match_channels
from brainswitch.support.errors import InputError, suggestion
from brainswitch_host.simulate.doppler import DopplerSimulator
from brainswitch_host.simulate.eeg import ELECTRODES, EegSimulator
from brainswitch_host.simulate.fnirs import FnirsSimulator, fnirs_layout


class Activity(NamedTuple):
    """What the brain does during one kind of trial."""

    hemispheres: tuple[float, float]
    """How hard the left and the right one work. A hand is moved by the opposite side."""
    flicker_hz: float | None = None
    """The frequency at which a mental task's cue flickers. Such a task spares the hand areas."""


ACTIVITIES = {
    "rest": Activity((0.0, 0.0)),
    "task": Activity((1.0, 0.4)),
    "right": Activity((1.0, 0.2)),
    "left": Activity((0.2, 1.0)),
    "rotation": Activity((0.6, 1.0), flicker_hz=7),
    "words": Activity((1.0, 0.3), flicker_hz=17),
}
STEP_S = 0.25
REACTION_S = 0.4  # The time constant with which brain activity follows an effort.
FLOW_LAG_S = 1.2  # The time constant of each of the two lags from activity to blood flow.
# The share of mu and beta amplitude that a typical effort takes away (ERD).
DESYNCHRONISATION = 0.42
FLOW_RISE = 0.07  # The share by which a typical effort raises blood velocity.
FNIRS_RATES_HZ = (3, 100)


def activity_of(effort: str) -> str:
    """What a simulated person does for a model's effort: the activity of that name, or `task`."""
    return effort if effort in ACTIVITIES and effort != "rest" else "task"


def activity_for(offer: Mapping[str, Any], is_wanted: Callable[[Any], bool]) -> str:
    """What someone does in an offer: the first effort that stands for their choice, or rest."""
    efforts = offer.get("efforts", {"": offer["options"]})
    wanted = (name for name, options in efforts.items() if any(map(is_wanted, options)))
    return next(map(activity_of, wanted), "rest")


@dataclass(frozen=True)
class Setup:
    """Who is simulated, with which sensors, and how strongly effort shows (1 is typical)."""

    person: int = 0
    modalities: tuple[Modality, ...] = ("eeg", "doppler")
    eeg_channels: int = 8
    eeg_rate_hz: float = 250
    audio_rate_hz: float = 11_025
    eeg_effect: float = 1.0
    flow_effect: float = 1.0
    drift: float = 0.15
    pops_per_min: float = 0.2
    fnirs_rate_hz: float = 7.8125
    fnirs_effect: float = 1.0
    electrodes: tuple[str, ...] = ()
    """The electrodes by name, in place of the first `eeg_channels`."""
    change: float = 0.0

    def __post_init__(self) -> None:
        if not 1 <= self.eeg_channels <= len(ELECTRODES):
            raise InputError(f"the simulated cap has {len(ELECTRODES)} electrodes. Ask for fewer.")
        match_channels(self.electrodes, self.electrodes)
        for name in self.electrodes:
            if name not in ELECTRODES:
                known = ", ".join(ELECTRODES)
                raise InputError(f"the simulated cap has no {name!r}. Choose from {known}.")
        if not FNIRS_RATES_HZ[0] <= self.fnirs_rate_hz <= FNIRS_RATES_HZ[1]:
            raise InputError(
                "simulated fNIRS runs at {} to {} Hz. Choose a rate between.".format(
                    *FNIRS_RATES_HZ
                )
            )
        for info in self.layout.values():
            info.check_limits()

    @property
    def layout(self) -> dict[Modality, StreamInfo]:
        electrodes = self.electrodes or tuple(ELECTRODES)[: self.eeg_channels]
        streams = [
            StreamInfo("eeg", self.eeg_rate_hz, electrodes),
            StreamInfo("doppler", self.audio_rate_hz, ("left", "right")),
            fnirs_layout(self.fnirs_rate_hz),
        ]
        return {info.modality: info for info in streams if info.modality in self.modalities}


class SimulatedPerson:
    """A person whose efforts show in every simulated sensor.

    Efforts vary in strength from one to the next. Rhythms follow at once, blood flow later.
    """

    def __init__(self, seed: int, setup: Setup) -> None:
        self.layout = setup.layout
        self._setup = setup
        self._rng, eeg_rng, doppler_rng, fnirs_rng = np.random.default_rng(seed).spawn(4)
        if eeg := self.layout.get("eeg"):
            self._eeg = EegSimulator(
                np.random.default_rng(setup.person),
                eeg_rng,
                eeg.rate_hz,
                eeg.channels,
                drift=setup.drift,
                pops_per_min=setup.pops_per_min,
                change=setup.change,
            )
        if doppler := self.layout.get("doppler"):
            self._doppler = DopplerSimulator(doppler_rng, doppler.rate_hz)
        if fnirs := self.layout.get("fnirs"):
            anatomy = np.random.default_rng([setup.person, 1])
            self._fnirs = FnirsSimulator(anatomy, fnirs_rng, fnirs.rate_hz, drift=setup.drift)
        self._time_s = 0.0
        self._doing, self._strength = "rest", 1.0
        self._neural, self._motor, self._vessels, self._flow = np.zeros((4, 2))

    def advance(self, duration_s: float, doing: str) -> dict[Modality, Block]:
        """Spend some time on one of `ACTIVITIES`; returns each stream's samples."""
        if doing not in ACTIVITIES:
            raise InputError(f"{doing!r} cannot be simulated. {suggestion(doing, ACTIVITIES)}")
        if doing != self._doing:
            self._doing, self._strength = doing, self._rng.uniform(0.5, 1.3)
        count = max(1, round(duration_s / STEP_S))
        steps = [self._step(duration_s / count) for _ in range(count)]
        return {each: np.concatenate([step[each] for step in steps]) for each in self.layout}

    def _step(self, seconds: float) -> dict[Modality, Block]:
        hemispheres, flicker_hz = ACTIVITIES[self._doing]
        drive = self._strength * np.array(hemispheres)
        self._motor = _follow(self._motor, drive * (not flicker_hz), seconds / REACTION_S)
        self._neural = _follow(self._neural, drive, seconds / REACTION_S)
        self._vessels = _follow(self._vessels, self._neural, seconds / FLOW_LAG_S)
        self._flow = _follow(self._flow, self._vessels, seconds / FLOW_LAG_S)
        start_s, self._time_s = self._time_s, self._time_s + seconds
        samples = {
            modality: round(self._time_s * info.rate_hz) - round(start_s * info.rate_hz)
            for modality, info in self.layout.items()
        }
        blocks: dict[Modality, Block] = {}
        if "eeg" in samples:
            rhythm_gain = (1 - DESYNCHRONISATION) ** (self._setup.eeg_effect * self._motor)
            evoked = self._setup.eeg_effect * self._neural.max()
            flickers = {flicker_hz: evoked} if flicker_hz else None
            blocks["eeg"] = self._eeg.advance(samples["eeg"], rhythm_gain, flickers)
        if "doppler" in samples:
            flow_gain = 1 + FLOW_RISE * self._setup.flow_effect * self._flow
            audio, _ = self._doppler.advance(samples["doppler"], flow_gain)
            blocks["doppler"] = (np.round(audio * 2**15).clip(max=2**15 - 1) / 2**15).astype("f4")
        if "fnirs" in samples:
            activity = self._setup.fnirs_effect * self._motor
            blocks["fnirs"] = self._fnirs.advance(samples["fnirs"], activity)
        return blocks


def _follow(value: Floats, target: Floats, time_constants: float) -> Floats:
    return target + (value - target) * np.exp(-time_constants)
