"""Our own XDF files, sample for sample."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.lab.decoding import Controls, EngineCommand, Event
from brainswitch.lab.recordings import xdf as ours
from brainswitch.lab.signals import StreamInfo
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import parsing
from brainswitch_host.readers.eeg import eeg_recording
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.timeline import assemble, pieces_of
from brainswitch_host.readers.xdf_chunks import XdfFile, XdfStream
from brainswitch_host.recording import Recording, Stream

_KINDS = {name: kind for kind, name in ours.STREAM_TYPES.items()}


def read(path: Path, xdf: XdfFile, options: ReadOptions) -> Recording:
    if xdf.header.findtext("brainswitch/format") not in ("1", "2", "3"):
        raise InputError("a newer brainswitch wrote it. Upgrade this one.")
    options.report_unused(path, "streams", "file_rate")
    by_type = {stream.type: stream for stream in xdf.streams.values()}

    def texts(kind: str) -> list[tuple[float, str]]:
        rows = zip(each.stamps, each.values, strict=True) if (each := by_type.get(kind)) else ()
        return [(time_s, row[0]) for time_s, row in rows]

    with parsing("a brainswitch recording"):
        signals = [_signal(stream) for stream in by_type.values() if stream.sampled]
        streams = {each.info.modality: each for each in signals}
        recording = Recording(path, {})
        if eeg := streams.pop("eeg", None):
            recording = eeg_recording(path, eeg, by_type["EEG"].channels, options, None)
        cues = by_type.get(ours.MARKERS)
        labels = cues.markers(cues.times_s()) if cues and not options.label_channel else []
        log = tuple(_event(json.loads(text)) for _, text in texts(ours.EVENTS))
        return replace(
            recording,
            streams={**recording.streams, **streams},
            markers=(*labels, *recording.markers),
            simulated=xdf.header.findtext("brainswitch/simulated") == "true",
            controls=tuple((at, Controls(**json.loads(t))) for at, t in texts(ours.CONTROLS)),
            requests=tuple(
                (at, EngineCommand.from_json(text)) for at, text in texts(ours.REQUESTS)
            ),
            snapshot="".join(text for _, text in texts(ours.SNAPSHOT)[:1]),
            first_hop=int(log[0].details.get("first_hop", 0)) if log else 0,
            log=log,
        )


def _event(fields: dict[str, Any]) -> Event:
    return Event(str(fields.pop("event")), float(fields.pop("time_s")), fields)


def _signal(stream: XdfStream) -> Stream:
    """One of the file's signal streams.

    Our stamps count samples, so even the rows after a damaged stretch find their place.
    """
    details = {**json.loads(stream.xml.findtext("desc/details", "{}"))}
    names = tuple(each.name for each in stream.channels)
    info = StreamInfo(_KINDS[stream.type], stream.rate_hz, names, details)
    rows = np.asarray(stream.stamped)
    shifts = np.rint(np.asarray(stream.stamps) * stream.rate_hz) - rows
    return assemble(info, pieces_of(rows, shifts, stream.samples), stream.read)
