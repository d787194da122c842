"""What every format's EEG goes through: which channels it is, their names, unit and trigger."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from brainswitch.lab.signals import MICROVOLTS_PER, Channel, channel_key, listing, nearest_unit
from brainswitch.lab.signals import channels as rule
from brainswitch.support.errors import InputError, suggestion
from brainswitch_host.readers.bids import with_declared_types
from brainswitch_host.readers.checks import note, warn
from brainswitch_host.readers.gaps import without_made_up_samples
from brainswitch_host.readers.labels import trigger_markers
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Marker, Recording, Stream

# Between drift and mains hum, scalp EEG has 2 to 50 uV. The limits are wide of that, yet a factor
# of 1000 takes usual EEG outside them.
_BAND_HZ = (4, 40)
_PLAUSIBLE_UV = (0.1, 2000.0)
_TYPICAL_UV = 10.0
_PROBES = 32  # How many one-second excerpts the EEG's size is measured on.


def eeg_recording(
    path: Path,
    stored: Stream,
    channels: Sequence[Channel],
    options: ReadOptions,
    unstated: str | None = "uV",
    *,
    triggers: bool = True,
) -> Recording:
    """Sort an amplifier's `stored` numbers into EEG, labels and the rest.

    `unstated` is the unit to assume where a channel has none; None if it is surely microvolts.
    """
    named = [c._replace(name=c.name.strip(" .\0") or f"ch{n}") for n, c in enumerate(channels, 1)]
    channels = with_declared_types(path, named)
    trigger, markers = _labels(path, stored, channels, options) if triggers else (None, [])
    others = {} if options.columns else rule.not_eeg(channels)
    others |= {} if trigger is None else {trigger: ""}
    names = dict(enumerate(each.name for each in channels))
    if options.channel_names:
        choices = [[c for c in names if c not in out] for out in (others, [trigger], ())]
        renamed = _renamed(choices, options.channel_names)
        others = {column: why for column, why in others.items() if column not in renamed}
        others |= {c: name for c, name in renamed.items() if rule.names_other_sensor(name)}
        names = {column: name for column, name in (names | renamed).items() if name != "-"}
    stated = [rule.unit_among(each.unit, MICROVOLTS_PER) for each in channels]
    units = [options.eeg_unit or unit or unstated or "uV" for unit in stated]
    real = without_made_up_samples(stored, channels)

    def stream(columns: list[int]) -> Stream:
        info = replace(stored.info, channels=tuple(names[column] for column in columns))
        return real.picked(columns, np.array([MICROVOLTS_PER[units[c]] for c in columns]), info)

    eeg, rest = [c for c in names if c not in others], [c for c in names if c in others]
    if told := [others[column] for column in rest if others[column]]:
        warn(path, f"{rule.leaving_out(told)} In training, --channels brings one back.")
    if (bad := tuple(names[c] for c in eeg if channels[c].bad)) and not options.keep_bad:
        note(path, f"marked bad: {listing(bad, most=64)}. Training leaves such channels out.")
    usual = max(MICROVOLTS_PER, key=[units[column] for column in eeg].count)
    recording = Recording(path, {"eeg": stream(eeg)} if eeg else {}, tuple(markers))
    unit = usual if unstated else options.eeg_unit
    left_out = stream(rest) if rest else None
    return replace(recording, eeg_unit=unit, left_out=left_out, bad_channels=bad)


def channel_called(name: str, channels: Sequence[Channel]) -> int | None:
    keys = [channel_key(each.name) for each in channels]
    return keys.index(channel_key(name)) if channel_key(name) in keys else None


def _labels(
    path: Path, stored: Stream, channels: Sequence[Channel], options: ReadOptions
) -> tuple[int | None, list[Marker]]:
    """The channel that was named, or else the likeliest that has any codes; and its labels."""
    candidates, rate_hz = rule.trigger_columns(channels), stored.info.rate_hz
    if given := options.label_channel:
        if (named := channel_called(given, channels)) is None:
            hint = suggestion(given, [each.name for each in channels if each.name.isprintable()])
            raise InputError(f"--label-channel {given!r} is not one of its channels. {hint}")
        candidates = [named]
    for column in candidates:
        codes = stored.column(column)
        rows = np.flatnonzero(np.isfinite(codes))
        if len(rows) and (given or np.ptp(codes[rows])):
            name, times_s = channels[column].name, rows / rate_hz
            markers = trigger_markers(path, name, codes[rows], times_s, rate_hz, options)
            if markers or given:
                return column, markers
    return None, []


def _renamed(choices: Sequence[list[int]], names: Sequence[str]) -> dict[int, str]:
    """The new name of each column.

    The names are for the EEG channels, or else for all, with or without the trigger.
    """
    if not (fitting := [columns for columns in choices if len(columns) == len(names)]):
        raise InputError(
            f"it has {len(choices[0])} EEG channels of {len(choices[-1])}, and --channel-names "
            f"has {len(names)}. Give a name, or - to leave it out, for each."
        )
    kept = [name for name in names if name != "-"]
    if not kept or len({*map(channel_key, kept)} - {""}) < len(kept):
        raise InputError("--channel-names repeats a name or has a blank. Give each its own.")
    return dict(zip(fitting[0], names, strict=True))


def unit_doubt(recording: Recording) -> str | None:
    """Why the recording's EEG cannot be in the unit it was read in, and what to do."""
    stream = recording.streams.get("eeg")
    if stream is None or recording.eeg_unit is None or not (sizes_uv := _sizes_uv(stream)):
        return None
    low, high = _PLAUSIBLE_UV
    # A wrong unit scales everything; dead or loose electrodes only some of it.
    smaller_uv, size_uv, larger_uv = np.quantile(sizes_uv, [0.25, 0.5, 0.75], method="lower")
    if larger_uv >= low and smaller_uv <= high:
        return None
    size = size_uv / MICROVOLTS_PER[recording.eeg_unit]
    likely = nearest_unit(MICROVOLTS_PER, size, _TYPICAL_UV)
    remedy = "No --eeg-unit fits: check the scaling it was exported with."
    if low <= size * MICROVOLTS_PER[likely] <= high:
        remedy = f"If its numbers are really in {likely}, give --eeg-unit {likely}."
    return (
        f"read as {recording.eeg_unit}, the EEG varies by about {size_uv:.2g} uV, far too "
        f"{'little' if size_uv < low else 'much'} for scalp EEG (2 to 100 uV). {remedy}"
    )


def _sizes_uv(stream: Stream) -> list[float]:
    """Each channel's RMS within the band, in seconds here and there that are whole and not flat."""
    length = max(2, min(round(stream.info.rate_hz), stream.samples))
    hz, taper = np.fft.rfftfreq(length, 1 / stream.info.rate_hz), np.hanning(length)[:, None]
    sizes: list[float] = []
    for start in np.unique(np.linspace(0, stream.samples - length, _PROBES).astype(int)).tolist():
        if len(block := stream.read(max(start, 0), start + length)) == length:
            with np.errstate(all="ignore"):  # damaged bytes can be any float
                block = block[:, np.ptp(block, axis=0) > 0]
                power = np.abs(np.fft.rfft((block - block.mean(0)) * taper, axis=0)) ** 2
                within = power[(hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])].sum(axis=0)
                sizes += np.sqrt(2 * within / (length * (taper**2).sum())).tolist()
    return [size for size in sizes if 0 < size < np.inf]
