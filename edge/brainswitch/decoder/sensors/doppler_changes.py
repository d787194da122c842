"""This finds Doppler faults that still look like flow: a slipped probe, a new volume, a copy."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from brainswitch.decoder.native import channel_stats
from brainswitch.decoder.sensors.faults import COPIED, FLOW_STEPPED, VOLUME_STEPPED
from brainswitch.decoder.sensors.level_shift import LevelShiftDetector, ShiftLimits
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOPS_PER_S, Floats

# Level shifts, in the natural logarithm of the level. Chosen by judgement; no fit to recordings is
# on record.
FLOW_LIMITS = ShiftLimits(quick=(0.06,), steady=(0.05,), shared_times=(5.5, 4.0))
"""These limits are for the mean velocity.

An effort moves one side against the other by a few percent. The pulse moves both, and by more.
"""
VOLUME_LIMITS = ShiftLimits(quick=(0.3,), steady=(0.2,), shared_times=(1.5, 1.5), rise_times=1.2)
"""These limits are for the audio's median amplitude."""
LEVEL_SAMPLES = 256
"""The audio's level is taken from about this many samples of each hop, to save time."""

# One side that is a copy of the other. Chosen by judgement; no fit to recordings is on record.
COPY_CORRELATION = 0.9
"""Two audio channels that correlate more than this are one signal."""
COPY_DIFFERENCE = 0.004
"""Two ready-made envelopes that differ by less than this share of the velocity are one signal.

Two real sides differ by several percent.
"""
HOPS_TO_CONFIRM_COPY = HOPS_PER_S


class DopplerShiftDetector:
    """This finds level shifts in each artery's velocity and volume, and copied channels."""

    STATE = declare(
        flow=("_flow", Part),
        volume=("_volume", Part),
        copied_hops=("_copied_hops", dict[tuple[int, int], int]),
        suspect=("suspect", bool),
        faults=("faults", dict[int, str]),
    )

    def __init__(self, arteries: Sequence[str]) -> None:
        self._arteries = arteries
        self._flow = LevelShiftDetector(FLOW_LIMITS, len(arteries))
        self._volume = LevelShiftDetector(VOLUME_LIMITS, len(arteries))
        self._copied_hops = dict.fromkeys(combinations(range(len(arteries)), 2), 0)
        self.suspect = False
        self.faults: dict[int, str] = {}

    def step(self, signals: dict[str, Floats], *, clean: bool) -> dict[str, Floats]:
        """Return a hop's signals with accepted shifts undone. Only `clean` hops are judged."""
        as_given, signals = signals, dict(signals)
        for name, detector in ("envelope", self._flow), ("audio", self._volume):
            if detector.gains is not None:
                signals[name] = signals[name] * detector.gains
        self.suspect = False
        if clean and len(signals["envelope"]):
            self._judge(as_given, signals)
        return signals

    def _judge(self, as_given: dict[str, Floats], signals: dict[str, Floats]) -> None:
        for pair, hops in self._copied_hops.items():
            self._copied_hops[pair] = hops + 1 if _is_copy(as_given, *pair) else 0
        if any(self._copied_hops.values()):
            self.suspect = True
            for (one, other), hops in self._copied_hops.items():
                if hops >= HOPS_TO_CONFIRM_COPY:
                    self.faults = {other: f"{COPIED} {self._arteries[one]}"}
            return
        self._flow.step(channel_stats.means(signals["envelope"], low=1))
        if (audio := signals.get("audio")) is not None:
            # The click of an artefact does not move a median.
            sizes = channel_stats.median_sizes(audio, max(len(audio) // LEVEL_SAMPLES, 1))
            self._volume.step(sizes)
        self.suspect = self._flow.suspect or self._volume.suspect
        self.faults = dict.fromkeys(self._volume.shifts, VOLUME_STEPPED)
        self.faults |= dict.fromkeys(self._flow.shifts, FLOW_STEPPED)


def _is_copy(signals: dict[str, Floats], one: int, other: int) -> bool:
    if (audio := signals.get("audio")) is None:
        first, second = signals["envelope"][:, one], signals["envelope"][:, other]
        return bool(np.abs(first - second).sum() < COPY_DIFFERENCE * first.sum())
    return abs(channel_stats.cosine(audio, one, other)) > COPY_CORRELATION
