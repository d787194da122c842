"""XDF files of LabRecorder and other programs: which stream is what, on one time axis."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from brainswitch.lab.signals import (
    CM_S_PER,
    MODALITY_NAMES,
    RATES_HZ,
    Floats,
    Indices,
    Modality,
    StreamInfo,
    listing,
    names_other_sensor,
)
from brainswitch.lab.signals import channels as rule
from brainswitch.lab.sources import MODALITY_OF_TYPE
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.readers import own_xdf
from brainswitch_host.readers.arteries import envelope, usual_channels
from brainswitch_host.readers.checks import note, parsing, warn
from brainswitch_host.readers.eeg import channel_called, eeg_recording
from brainswitch_host.readers.fnirs.light import light
from brainswitch_host.readers.gaps import warn_of_gaps
from brainswitch_host.readers.labels import merge_label_streams, trigger_markers
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.rates import question_measured_rate, question_stated_rate
from brainswitch_host.readers.sampling import Sampling, may_be_counter
from brainswitch_host.readers.timeline import Axis, Piece, Segment, assemble, find_segments
from brainswitch_host.readers.xdf_chunks import XdfFile, XdfStream
from brainswitch_host.recording import Marker, Recording, Stream

_MARKER_TYPE = re.compile("marker|event|stim|trigger|annotation", re.IGNORECASE)
_LOWEST_AUDIO_HZ = 1000
_OFFSETS = "Record again with clock offsets kept, as LabRecorder does."
_Streams = Sequence[XdfStream]


def read(path: Path, options: ReadOptions) -> Recording:
    xdf = XdfFile(path)
    if not (filled := [stream for stream in xdf.streams.values() if stream.samples]):
        raise InputError("it ends before its first sample. Copy or record it again.")
    ours = xdf.header.find("brainswitch") is not None
    recording = own_xdf.read(path, xdf, options) if ours else _read_foreign(path, filled, options)
    if xdf.damaged:
        warn(path, "it is cut short or damaged. Using what can be read of it.")
    return recording


def _read_foreign(path: Path, filled: _Streams, options: ReadOptions) -> Recording:
    named = [stream for name in options.streams for stream in _named(filled, name)]
    sparse = [stream for stream in filled if _may_label(stream, filled, named)]
    for stream in sparse:  # So that --label-channel can name any of their channels.
        numbered = enumerate(stream.channels, 1)
        stream.channels = [c._replace(name=c.name or f"{stream.name}{n}") for n, c in numbered]
    chosen = _choose_signals([stream for stream in filled if stream not in sparse], named)
    labelling = (
        [s for s in sparse if s in named]
        or [s for s in sparse if _MARKER_TYPE.search(s.type)]
        or [s for s in sparse if not s.sampled]
    )
    if given := options.label_channel:
        having = [s for s in (*named, *filled) if channel_called(given, s.channels) is not None]
        if "eeg" not in chosen and not having:
            raise InputError(f"no stream has the --label-channel {given!r}. Leave it out.")
        labelling = [] if chosen.get("eeg") in having else having[:1]
    if unused := [stream for stream in filled if stream not in (*chosen.values(), *labelling)]:
        note(path, f"not using {_listed(unused)}.{_advice(unused, sparse, chosen)}")
    if not chosen:
        markers = [m for s in labelling for m in _markers(s, s.times_s() - s.times_s()[0], options)]
        return Recording(path, {}, tuple(markers))

    measured = [stream for stream in chosen.values() if not (stream.rate_hz or options.file_rate)]
    segments = {modality: _segments(stream, options) for modality, stream in chosen.items()}
    starts_s = [parts[0].start_s for parts in segments.values()]
    if max(starts_s) > min(parts[-1].stop_s for parts in segments.values()):
        raise InputError(f"{_listed([*chosen.values()])} share no stretch of time. {_OFFSETS}")
    leader = next(iter(chosen))
    counted = _counted(chosen[leader]) if leader == "eeg" else None
    axis = Axis(segments[leader], chosen[leader].rate_hz, min(starts_s), counted)
    recording, streams = Recording(path, {}), {}
    for modality, stream in chosen.items():
        rate_hz = stream.rate_hz
        pieces = axis.pieces if modality == leader else axis.place(segments[modality], rate_hz)
        audible = stream.type.casefold() == "audio" or rate_hz > RATES_HZ["envelope"][1]
        kind = "envelope" if modality == "doppler" and not audible else modality
        info = StreamInfo(kind, rate_hz, usual_channels(stream.width))
        stored = assemble(info, pieces, stream.read)
        if stream in measured and modality == "eeg":
            question_measured_rate(path, rate_hz)
        _question_rate(stream, segments[modality], counted if modality == leader else None)
        if kind == "doppler":
            _report_audio_gaps(path, pieces, rate_hz)
        if modality == "eeg":
            triggers = not (given and labelling)
            recording = eeg_recording(path, stored, stream.channels, options, triggers=triggers)
        else:
            streams[stored.info.modality] = _blood_flow(stream, stored, options)
    sources = {chosen[leader].name: list(recording.markers)}
    for stream in labelling:
        markers = _markers(stream, axis.time_s(stream.times_s()), options)
        sources.setdefault(stream.name, []).extend(markers)
    streams = {**recording.streams, **streams}
    return replace(recording, streams=streams, markers=tuple(merge_label_streams(path, sources)))


def _modality(stream: XdfStream) -> Modality | None:
    kind = stream.type.casefold() if stream.sampled else ""
    slow_audio = kind == "audio" and stream.rate_hz < _LOWEST_AUDIO_HZ
    return None if slow_audio else MODALITY_OF_TYPE.get(kind)


def _named(streams: _Streams, name: str) -> list[XdfStream]:
    found = [s for s in streams if name.casefold() in (s.name.casefold(), str(s.number))]
    if not found:
        raise InputError(f"no stream {name!r} has samples. Choose from {_listed(streams)}.")
    # muse-lsl gives its EEG, pulse and motion streams one name.
    return [s for s in found if _modality(s) or _MARKER_TYPE.search(s.type)] or found


def _may_label(stream: XdfStream, streams: _Streams, named: _Streams) -> bool:
    """Whether a stream may hold labels.

    That is text, markers, or a lone or irregular channel beside what is plainly the signal.
    """
    if not stream.sampled or _MARKER_TYPE.search(stream.type):
        return True
    beside = any(_modality(s) or (s in named and s.width > stream.width) for s in streams)
    return beside and not _modality(stream) and (stream.width == 1 or not stream.rate_hz)


def _choose_signals(streams: _Streams, named: _Streams) -> dict[Modality, XdfStream]:
    """One stream a modality, EEG first. A named stream of no known type is taken as EEG."""
    chosen: dict[Modality, XdfStream] = {}
    for modality, title in MODALITY_NAMES.items():
        found = [s for s in streams if s in named and (_modality(s) or "eeg") == modality]
        found = found or [s for s in streams if _modality(s) == modality]
        if len(found) > 1:
            remedy = "Choose one with --stream NAME, or by its number."
            raise InputError(f"it has several {title} streams: {_listed(found)}. {remedy}")
        chosen |= {modality: found[0]} if found else {}
    return chosen


def _advice(unused: _Streams, sparse: _Streams, chosen: dict[Modality, XdfStream]) -> str:
    advice = ""
    for stream in unused:
        if stream in sparse or not ("eeg" in chosen or names_other_sensor(stream.type)):
            role = "labels" if stream in sparse else "EEG"
            advice += f" If {stream.name!r} holds the {role}, give --stream {stream.number}."
    return advice


def _segments(stream: XdfStream, options: ReadOptions) -> list[Segment]:
    """A stream's stretches without gaps. One that states no rate gets it from its stamps."""
    with errors_prefixed(_listed([stream])):
        if not stream.rate_hz or (options.file_rate and _modality(stream) in ("eeg", None)):
            stream.rate_hz = options.file_rate or Sampling.from_times(stream.times_s()).rate_hz
        rows, stamps_s = np.asarray(stream.stamped), np.asarray(stream.stamps)
        return find_segments(rows, stamps_s, stream.samples, stream.rate_hz, _OFFSETS)


def _counted(stream: XdfStream) -> Indices | None:
    """Each row's sample number by a channel that counts samples, if one does."""
    stored = Stream(StreamInfo("eeg", stream.rate_hz, ()), stream.samples, stream.read)
    for column in rule.counter_columns(stream.channels):
        counts, times_s = stored.column(column), stream.times_s()
        if may_be_counter(counts, times_s):
            # From 1, since a time of 0 stands for none.
            sampling = Sampling.from_counter(counts, times_s - times_s[0] + 1, stream.rate_hz)
            if sampling:
                return sampling.positions
    return None


def _question_rate(stream: XdfStream, segments: Sequence[Segment], counted: Indices | None) -> None:
    samples = stream.samples
    if counted is not None:  # What the counter shows as lost within a segment took time too.
        samples = sum(counted[s.stored + s.rows - 1] + 1 - counted[s.stored] for s in segments)
    delivered_hz = samples / sum(segment.rows * segment.period_s for segment in segments)
    subject, is_eeg = _listed([stream]), _modality(stream) in ("eeg", None)
    question_stated_rate(stream.path, subject, stream.rate_hz, delivered_hz, correctable=is_eeg)


def _report_audio_gaps(path: Path, pieces: Sequence[Piece], rate_hz: float) -> None:
    ends = [(one.position + one.rows, following.position) for one, following in pairwise(pieces)]
    if gaps := [(start, stop) for start, stop in ends if stop > start]:
        lost = sum(stop - start for start, stop in gaps)
        warn_of_gaps(path, lost, gaps[0][0] / rate_hz, MODALITY_NAMES["doppler"])


def _blood_flow(stream: XdfStream, stored: Stream, options: ReadOptions) -> Stream:
    if stored.info.kind == "fnirs":
        units = [each.unit for each in stream.channels]
        with parsing("XDF with fNIRS"):
            optical, optodes = stream.optical_channels(), stream.optodes()
            return light(stream.path, stored, optical, optodes, options, units)
    if stored.info.kind == "doppler":
        scale = -1 / np.iinfo(stream.dtype).min if stream.dtype.kind == "i" else 1.0
        return stored.picked(range(stream.width), scale, stored.info)
    speeds = {c: each for c, each in enumerate(stream.channels) if each.unit.casefold() in CM_S_PER}
    return envelope(stored, speeds or dict(enumerate(stream.channels)), options)


def _markers(stream: XdfStream, times_s: Floats, options: ReadOptions) -> list[Marker]:
    """A stream's labels.

    A stream that keeps to its rate is a trigger channel. In any other, a sample is a label.
    """
    given, rate_hz = options.label_channel, stream.rate_hz
    column = (channel_called(given, stream.channels) if given else 0) or 0
    if not given and stream.width > 1 and (others := stream.other_label_channels(column)):
        remedy = "--label-channel takes one instead of its first."
        note(stream.path, f"{stream.name!r} has more channels: {listing(others)}. {remedy}")
    if not (rate_hz >= 5 and stream.samples > 0.5 * rate_hz * np.ptp(times_s) > 1):
        return stream.markers(times_s, column)
    codes = stream.whole()[:, column]
    return trigger_markers(stream.path, stream.name, codes, times_s, rate_hz, options)


def _listed(streams: _Streams) -> str:
    return ", ".join(f"{s.name!r} (stream {s.number}, type {s.type!r})" for s in streams)
