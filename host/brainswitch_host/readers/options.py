"""What a user can say about a file that the file does not say, or says wrongly."""

import math
from dataclasses import dataclass
from typing import Any

from brainswitch.errors import InputError, suggestion

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}


@dataclass(frozen=True)
class ReadOptions:
    """None, or nothing, leaves the matter to the file."""

    eeg_unit: str | None = None
    """The unit that the file's EEG numbers are really in: V, mV, uV or nV."""
    streams: tuple[str, ...] = ()
    """XDF streams, by name or number, to take in place of others of their kind."""
    iq: bool | None = None
    """Whether the two audio channels are one probe's I and Q rather than two probes."""
    probe_hz: float | None = None
    angle_deg: float | None = None

    def __post_init__(self) -> None:
        if self.eeg_unit is not None and self.eeg_unit not in MICROVOLTS_PER:
            hint = suggestion(self.eeg_unit, MICROVOLTS_PER)
            raise InputError(f"--eeg-unit {self.eeg_unit!r} is not a unit. {hint}")
        if self.probe_hz is not None and not 1e5 <= self.probe_hz < math.inf:
            raise InputError(f"--probe-hz {self.probe_hz:g} is not ultrasound. For 2 MHz give 2e6.")
        if self.angle_deg is not None and not 0 <= self.angle_deg < 90:
            raise InputError(f"--angle-deg is {self.angle_deg:g}. Give 0 or more, and below 90.")

    @property
    def doppler_details(self) -> dict[str, Any]:
        details = {"iq": self.iq, "probe_hz": self.probe_hz, "angle_deg": self.angle_deg}
        return {key: value for key, value in details.items() if value is not None}
