"""This tells from how the electrodes relate whether the signal is EEG, and is rightly wired.

`csrc/montage.c` follows the relations and holds their limits. This module names what it finds.
"""

import operator
from collections.abc import Sequence

import numpy as np

from brainswitch.decoder.native.montage import MontageTracker
from brainswitch.decoder.sensors.eeg_bands import FAST, SLOW
from brainswitch.decoder.sensors.eeg_layout import MontageFingerprint
from brainswitch.decoder.sensors.faults import BRIDGED, NOT_EEG, SWAPPED
from brainswitch.decoder.sensors.level_shift import RATES
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Flags, Floats

QUICK, STEADY = range(2)
"""These index the tracker's two running means."""
MAX_LOG_DISTANCE = 50.0
"""A stored distance (a natural log of microvolts) beyond this can only come from a damaged file."""


class MontageMonitor:
    """This finds bridged electrodes, swapped leads, and electrodes that give only noise.

    Given only `channels`, it has no training to go by, and expects what any good electrode shows.
    """

    STATE = declare(
        tracker=("_tracker", Part), suspect=("suspect", bool), faults=("faults", dict[int, str])
    )

    def __init__(
        self,
        channels: Sequence[str],
        coloured: Flags | None = None,
        usual: Floats | None = None,
        fingerprint: MontageFingerprint | None = None,
    ) -> None:
        self._channels, self._fingerprint = channels, fingerprint
        tables = fingerprint.tables if fingerprint else None
        self._tracker = MontageTracker(
            len(channels), RATES, coloured=coloured, usual=usual, fingerprint=tables
        )
        self.suspect = False
        self.faults: dict[int, str] = {}

    @classmethod
    def trained(cls, stage: Stage, channels: Sequence[str], usual_uv: Floats) -> "MontageMonitor":
        """Make a monitor that expects the relations seen in training.

        A model's `rough_relations` were measured in other bands, and so give no fingerprint.
        """
        coloured = usual_uv[FAST] < usual_uv[SLOW]
        for name in "usual_relations", "rough_relations":
            if name in stage.arrays:
                distances, correlations = usual = stage.array(name, 2, *[len(channels)] * 2)
                if np.abs(distances).max() > MAX_LOG_DISTANCE or np.abs(correlations).max() > 1:
                    raise ValueError(f"{stage.type}: {name} is out of range")
                fingerprint = (
                    MontageFingerprint.of(distances) if name == "usual_relations" else None
                )
                return cls(channels, coloured, usual, fingerprint)
        return cls(channels, coloured)

    def step(self, covariance: Floats, ignored: Flags | None = None) -> None:
        """Take a hop's covariance (2, channels, channels), of the slow and fast bands."""
        verdict = self._tracker.step(covariance, ignored)
        if verdict != "unjudged":
            self.faults, self.suspect = {}, False
        if verdict == "odd":
            quick, steady = self._tracker.found.tolist()
            self.faults = {each: self._name(each) for each, found in enumerate(steady) if found}
            self.suspect = any(map(operator.gt, quick, steady))
            if self._fingerprint:
                self._name_rewiring(self._fingerprint)

    def _name(self, channel: int) -> str:
        partners = self._tracker.bridged[STEADY, channel]
        if not partners.any():
            return NOT_EEG
        distances = np.where(partners, self._tracker.distances[STEADY, channel], np.inf)
        return f"{BRIDGED} {self._channels[int(distances.argmin())]}"

    def _name_rewiring(self, fingerprint: MontageFingerprint) -> None:
        """Name swapped leads, or every channel if the montage is unlike the trained one."""
        tracker = self._tracker

        def swapped_pair(pace: int) -> tuple[int, int] | None:
            if not tracker.swapped[pace]:
                return None
            return fingerprint.swapped_pair(tracker.change[pace], tracker.order[pace])

        if pair := swapped_pair(STEADY):
            for one, other in pair, pair[::-1]:
                self.faults[one] = f"{SWAPPED} {self._channels[other]}"
        elif tracker.unlike[STEADY]:
            self.faults = dict.fromkeys(range(len(self._channels)), NOT_EEG) | self.faults
        elif not self.suspect:
            self.suspect = bool(tracker.unlike[QUICK] or swapped_pair(QUICK))
