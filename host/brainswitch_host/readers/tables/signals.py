"""Any table with a row for each sample: EEG, Doppler envelopes or fNIRS, with time and labels."""

import re
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brainswitch.lab.signals import Flags, Floats, Kind, OpticalChannel, Optodes, listing
from brainswitch.lab.signals import channels as rule
from brainswitch.support.errors import InputError
from brainswitch_host.readers.arteries import envelope
from brainswitch_host.readers.checks import note, parsing, warn
from brainswitch_host.readers.eeg import eeg_recording
from brainswitch_host.readers.fnirs.light import light
from brainswitch_host.readers.labels import edge_markers, trigger_markers
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.sampling import Sampling
from brainswitch_host.readers.tables.exports import OPENBCI, recognise
from brainswitch_host.readers.tables.table import LABELS, Table, column_key
from brainswitch_host.readers.tables.timing import TableTiming
from brainswitch_host.recording import Marker, Recording

_ENVELOPE = re.compile(r"left|right|(.*_)?([lr]?mca[lr]?|env|envelope|velocity|fmax)(_.*)?")
_TIME = re.compile(r"t|times?|time_?stamps?|(unix|lsl|elapsed)_time(stamp)?|seconds|sec|ms")
_ROWS_TO_JUDGE = 30  # A shorter column is not checked for being a time or a code.
_MIN_PULSE_MV = 200.0  # The least pulse on an analogue input that counts as a trigger.


class SignalTable:
    """A table of samples, whose header alone decides what each column is."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._options = table, options
        self._export = export = recognise(table, naming=not options.columns)
        timed = [c for c, each in enumerate(table.headings) if _TIME.fullmatch(column_key(each[0]))]
        timed = [column for column in timed if table.numeric[column]] + table.dated
        self._clock = (table.matching(export.clock) if export.clock else timed)[:1]
        self._counter, self._labels = table.matching(export.counter)[:1], self._label_columns()
        self.kinds = self._signal_columns()
        eeg = self.kinds.get("eeg", {})
        self._non_eeg = [[*eeg][at] for at in rule.not_eeg([*eeg.values()]) if not options.columns]
        if eeg and len(self._non_eeg) == len(eeg) and len(self.kinds) > 1:
            del self.kinds["eeg"], self._non_eeg[:]

    def read(self) -> Recording:
        path, options, openbci = self._table.path, self._options, self._export.sign == OPENBCI.sign
        signals = [c for own in self.kinds.values() for c in own if c not in self._non_eeg]
        needed = [*signals, *self._clock, *self._counter]
        counters = self._counter or self._other_counters(needed)
        optional = [*dict.fromkeys(c for c in (*self._non_eeg, *counters) if c not in needed)]
        values, texts = self._table.read(needed, self._labels, optional)
        timed = values[:, len(signals) :][:, : len(self._clock) * (not self._counter)]
        if untimed := (~(kept := np.asarray(np.isfinite(timed).all(axis=1)))).sum():
            warn(path, f"leaving out {untimed} rows with no time.")
        if self._export.form == "rows":
            kept &= np.isfinite(values[:, : len(signals)]).any(axis=1)
        if openbci and len(values) > 1:
            kept[0] = np.nan_to_num(values[0]).any()  # some GUI files have zeros for a header
            if not (first := values[kept.argmax(), : len(signals)]).any():
                first[:] = np.nan  # sent before the first conversion
        if not kept.any():
            raise InputError("none of its rows is a sample. Export it again.")
        numbers = dict(zip([*needed, *optional], values[kept].T, strict=True))
        if not (options.columns or self._export.sign):
            _refuse_false_electrodes(numbers, self.kinds.get("eeg", {}).keys() & signals)
        timing = TableTiming(self._table, self._export, next(iter(self.kinds)), options.file_rate)
        sampling = timing.sampling(numbers, self._clock, counters)

        recording, streams = Recording(path, {}), {}
        for kind, own in self.kinds.items():
            stored = sampling.stream(kind, np.column_stack([numbers[column] for column in own]))
            channels = [*own.values()]
            if kind == "eeg":
                unit = None if openbci else "uV"  # there, wild values are loose electrodes
                recording = eeg_recording(path, stored, channels, options, unit, triggers=False)
            elif kind == "envelope":
                streams[stored.info.modality] = envelope(stored, dict(enumerate(channels)), options)
            else:
                optical = [OpticalChannel.named(each.name) for each in channels]
                units = [each.unit for each in channels]
                streams["fnirs"] = light(path, stored, optical, Optodes(), options, units)
        with parsing("a table with labels"):
            markers = tuple(self._markers(texts, kept, sampling) if self._labels else ())
        self._mention_unread_text(labelled=bool(markers))
        streams = {**recording.streams, **streams}
        return replace(recording, streams=streams, markers=markers, clock_zero_s=sampling.zero_s)

    def _other_counters(self, needed: list[int]) -> list[int]:
        """The columns that may count samples, where the export names none."""
        named = rule.counter_columns([*map(rule.Channel, self._table.names)])
        return [c for c in named if self._table.numeric[c] and c not in (*needed, *self._labels)]

    def _mention_unread_text(self, *, labelled: bool) -> None:
        table = self._table
        unread = sorted(table.unread_with_text)
        if names := [table.names[column] or str(column + 1) for column in unread]:
            columns = f"column{'s' * (len(names) > 1)} {listing(names)}"
            remedy = "If labels are there, --label-channel takes them."
            (note if labelled else warn)(table.path, f"leaving out the {columns}. {remedy}")

    def _label_columns(self) -> list[int]:
        table, export = self._table, self._export
        found = [column for each in export.labels.split("|") for column in table.matching(each)]
        found = found[: None if export.form in ("codes", "analogue") else 1]
        if given := self._options.label_channel:
            found = [table.column(given, "--label-channel")]
        elif not found:
            found = [column for key in LABELS for column in table.matching(key)]
            found = (found or rule.trigger_columns([*map(rule.Channel, table.names)]))[:1]
        listed = export.form == "lists" and found == table.matching(export.labels)
        return found + table.matching("event_date|event_duration" if listed else "")

    def _signal_columns(self) -> dict[Kind, dict[int, rule.Channel]]:
        table, signals = self._table, self._export.signals
        given = [table.column(name, "--columns") for name in self._options.columns]
        kinds: dict[Kind, dict[int, rule.Channel]] = {}
        for column in given or range(len(table.keys)):
            (name, unit), key = table.headings[column], table.keys[column]
            other = bool(signals and not given and column not in table.matching(signals))
            kind: Kind = "fnirs" if OpticalChannel.named(name) else "eeg"
            if unit.casefold() in rule.CM_S_PER or _ENVELOPE.fullmatch(column_key(name)):
                other |= not given and bool(re.match("acc|gyro|ang|aux|resp", key))
                kind = "eeg" if other or unit.casefold().endswith("v") else "envelope"
            usable = (table.numeric[column] or kind != "eeg") and (key or not any(table.keys))
            if given or (usable and column not in (*self._clock, *self._counter, *self._labels)):
                name = re.sub(r"^(EEG\.|RAW_)", "", name) or f"ch{column + 1}"
                kinds.setdefault(kind, {})[column] = rule.Channel(name, "misc" * other, unit)
        if not kinds:
            raise InputError("none of its columns looks like a signal. Name them with --columns.")
        return kinds

    def _markers(self, texts: NDArray[Any], kept: Flags, sampling: Sampling) -> list[Marker]:
        form, times_s, labelled = self._export.form, sampling.times_s, texts[:, 0] != ""
        if form == "rows" and texts[~kept, 0].any():  # Each belongs to the sample after it.
            rows = np.minimum(np.cumsum(kept) - kept, len(times_s) - 1)[labelled]
            return [*map(Marker, texts[labelled, 0], times_s[rows].tolist())]
        if form == "lists" and texts.shape[1] == 3:
            lists = ([cell.split(":") for cell in row] for row in texts[labelled])
            cues = (cue for row in lists for cue in zip_longest(*row))
            return [Marker(c, float(at) - sampling.zero_s, float(s or 0)) for c, at, s in cues]
        if form == "analogue":
            inputs_mv = enumerate(np.where(texts == "", "nan", texts)[kept].astype(float).T, 1)
            return [m for n, mv in inputs_mv for m in edge_markers(mv, times_s, _MIN_PULSE_MV, n)]
        path, rate_hz = self._table.path, sampling.rate_hz
        names = [self._table.names[column] or "its label column" for column in self._labels]
        found = {
            name: markers
            for name, codes in zip(
                names if form == "codes" else names[:1], texts[kept].T, strict=False
            )
            if (markers := trigger_markers(path, name, codes, times_s, rate_hz, self._options))
        }
        if others := [*found][1:]:
            warn(path, f"{listing(others)} holds codes too. --label-channel takes those instead.")
        return next(iter(found.values()), [])


def _refuse_false_electrodes(numbers: dict[int, Floats], columns: set[int]) -> None:
    """Raise if a column that was taken for EEG holds times, counts or codes.

    Under an unknown name, times would pass for EEG, and labels would give away the answer.
    """
    for column in sorted(columns):
        if len(steps := np.diff(cells := numbers[column])) < _ROWS_TO_JUDGE:
            continue
        if (steps >= 0).mean() > 0.99 and (steps > 0).mean() > 0.3:
            fault = "only rises, like a time or a count. Head it time_s or index"
        elif 0 < (steps != 0).mean() < 0.1 and (cells % 1 == 0).all() and np.ptp(cells) < 1 << 16:
            fault = f"holds codes, not a signal. Give --label-channel {column + 1}"
        else:
            continue
        raise InputError(f"column {column + 1} {fault}, or choose the signals with --columns.")
