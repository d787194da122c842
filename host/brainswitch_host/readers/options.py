"""What a user can say about a file that the file does not say, or says wrongly."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brainswitch.lab.signals import MICROMOLAR_PER, MICROVOLTS_PER, MILLIMETRES_PER
from brainswitch.support.errors import InputError, suggestion
from brainswitch_host.readers.checks import warn


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to assume when reading a file. A field left at its default leaves it to the file."""

    events: Path | None = None
    """A table of onsets and labels, to take in place of the file's own."""
    label_channel: str | None = None
    """The trigger channel, marker column or BCI2000 state that holds the labels."""
    task_span: tuple[float, float] | None = None
    """Seconds from each onset to the start and end of its trial."""
    rest_span: tuple[float, float] | None = None
    """Seconds from each onset to the start and end of a further trial, labelled `rest`."""
    onsets: tuple[str, ...] = ()
    """The labels that the spans count from; by default, all."""
    keep_bad: bool = False
    """Whether to use the channels, spans and trials that are marked bad."""

    eeg_unit: str | None = None
    """The unit that the file's EEG numbers are really in: V, mV, uV or nV."""
    channel_names: tuple[str, ...] = ()
    """A name for each EEG channel, in order. `-` leaves one out."""
    columns: tuple[str, ...] = ()
    """A text table's signal columns, by name or by number from 1."""
    file_rate: float | None = None
    """Samples a second, where the file does not say or is wrong."""
    encoding: str | None = None
    """The code page of text that is not Unicode."""
    streams: tuple[str, ...] = ()
    """XDF streams, by name or number, to take in place of others of their kind."""

    iq: bool | None = None
    """Whether the two audio channels are one probe's I and Q rather than two probes."""
    probe_hz: float | None = None
    angle_deg: float | None = None
    length_unit: str | None = None
    """The unit that the optodes' positions are really in: m, cm or mm."""
    hb_unit: str | None = None
    """The unit that haemoglobin concentrations are really in: M, mM or uM."""

    def __post_init__(self) -> None:
        for flag, unit, units in (
            ("--eeg-unit", self.eeg_unit, MICROVOLTS_PER),
            ("--length-unit", self.length_unit, MILLIMETRES_PER),
            ("--hb-unit", self.hb_unit, MICROMOLAR_PER),
        ):
            if unit is not None and unit not in units:
                raise InputError(f"{flag} {unit!r} is not a unit. {suggestion(unit, units)}")
        if self.probe_hz is not None and not 1e5 <= self.probe_hz < math.inf:
            raise InputError(f"--probe-hz {self.probe_hz:g} is not ultrasound. For 2 MHz give 2e6.")
        if self.angle_deg is not None and not 0 <= self.angle_deg < 90:
            raise InputError(f"--angle-deg is {self.angle_deg:g}. Give 0 or more, and below 90.")
        if self.file_rate is not None and not 1 <= self.file_rate <= 1e6:
            raise InputError(f"--file-rate is {self.file_rate:g}. Give samples a second, as 250.")
        self._check_spans()
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, UnicodeError) as error:
            remedy = "Give one such as cp1250 or shift_jis."
            raise InputError(f"--encoding {self.encoding!r} is unknown. {remedy}") from error

    def _check_spans(self) -> None:
        task, rest = self.task_span, self.rest_span
        for flag, span in (("--task-span", task), ("--rest-span", rest)):
            if span and not -math.inf < span[0] < span[1] < math.inf:
                raise InputError(f"{flag} must end after it starts. Give START,END, as 5,15.")
        if task and rest and max(task[0], rest[0]) < min(task[1], rest[1]):
            raise InputError("--task-span and --rest-span overlap. Move one of them.")
        if self.onsets and not (task or rest):
            raise InputError("--onsets does nothing alone. Add --task-span or --rest-span.")

    def report_unused(self, path: Path, *fields: str) -> None:
        """Warn of options that do not apply to this file.

        It is no error, since one command may read files of several kinds.
        """
        for field in fields:
            if getattr(self, field) not in (None, ()):
                flag = "stream" if field == "streams" else field.replace("_", "-")
                warn(path, f"--{flag} does not apply to it, and is ignored.")

    @property
    def doppler_details(self) -> dict[str, Any]:
        details = {"iq": self.iq, "probe_hz": self.probe_hz, "angle_deg": self.angle_deg}
        return {key: value for key, value in details.items() if value is not None}
