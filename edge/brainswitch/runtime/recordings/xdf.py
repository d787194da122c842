"""Writing XDF files that stay readable wherever a power cut ends them.

The format is specified at https://github.com/sccn/xdf/wiki/Specifications. Time stamps are
seconds of signal, and gaps are stored as NaN, so a sample's index always tells its time.
"""

import io
import json
import math
import os
import stat
import struct
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from enum import IntEnum
from typing import Any, BinaryIO, Self
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from brainswitch.decoder.events import Controls, Event
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.streams import UNITS, Block, Kind, Modality, StreamInfo

FORMAT_VERSION = 3
"""Format 2 added requests and snapshots, and format 3 changed the snapshot's contents."""
MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
STREAM_TYPES: Mapping[Kind, str] = {
    "eeg": "EEG",
    "doppler": "Audio",
    "envelope": "Velocity",
    "fnirs": "NIRS",
}
MARKERS, CONTROLS, EVENTS = "Markers", "Controls", "Log"
REQUESTS, SNAPSHOT = "Requests", "Snapshot"  # From format 2 on.

_TEXT_CHANNELS = {
    MARKERS: ("label", "duration_s"),
    SNAPSHOT: ("base64",),
    **dict.fromkeys((CONTROLS, EVENTS, REQUESTS), ("json",)),
}
_XDF_UNITS = {**UNITS, "eeg": "microvolts", "doppler": "normalized"}
# A sample waits at most this long for its chunk to fill, and as long again for the disk.
_CHUNK_S = 0.5
_CHUNKS_PER_BOUNDARY = 20


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def pack_count(count: int) -> bytes:
    """XDF's variable-length integer."""
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)


def pack_chunk(tag: Tag, content: bytes, stream_id: int | None = None) -> bytes:
    head = struct.pack("<H", tag) if stream_id is None else struct.pack("<HI", tag, stream_id)
    return pack_count(len(head) + len(content)) + head + content


def pack_xml(fields: Mapping[str, Any]) -> bytes:
    """An `<info>` document. A mapping nests, and a list repeats its tag."""

    def fill(parent: Element, content: Any) -> Element:
        if not isinstance(content, Mapping):
            parent.text = "".join(c if c.isprintable() else " " for c in str(content))
            return parent
        for tag, value in content.items():
            for item in value if isinstance(value, list) else [value]:
                fill(SubElement(parent, tag), item)
        return parent

    return b'<?xml version="1.0"?>' + tostring(fill(Element("info"), fields), "unicode").encode()


class _Signal:
    """One sampled stream's next chunk, filled in place."""

    def __init__(self, stream_id: int, info: StreamInfo) -> None:
        self.id, self.info = stream_id, info
        # Singles hold 24-bit audio exactly, but not EEG that rides on an electrode's offset.
        self.format, dtype = ("float32", "<f4") if info.kind == "doppler" else ("double64", "<f8")
        row = np.dtype([("stamp_bytes", "u1"), ("values", dtype, (len(info.channels),))])
        self.rows = np.zeros(math.ceil(_CHUNK_S * info.rate_hz), row)
        self.pending = 0
        self.written = 0


class XdfWriter:
    """Append signals, labels, a carer's settings and live events to an open binary file.

    All but the last second reaches the disk unasked. The same signal gives the same bytes however
    it is cut into blocks. The caller opens and closes `file`.
    """

    def __init__(
        self, file: BinaryIO, streams: Mapping[Modality, StreamInfo], *, simulated: bool
    ) -> None:
        self._file = file
        self._closed = False
        self._chunks = 0
        self._synced_at = time.monotonic()
        self._footers: dict[int, dict[str, float]] = {}
        self._text_ids: dict[str, int] = {}
        self._signals: dict[Modality, _Signal] = {}
        about = {"format": FORMAT_VERSION, "simulated": json.dumps(simulated)}
        file.write(MAGIC)
        self._append(Tag.FILE_HEADER, pack_xml({"version": "1.0", "brainswitch": about}))
        for modality, info in streams.items():
            signal = self._signals[modality] = _Signal(len(self._footers) + 1, info)
            kind = STREAM_TYPES[info.kind]
            self._declare(
                f"{'simulated' if simulated else 'brainswitch'} {info.kind}",
                kind,
                info.rate_hz,
                signal.format,
                [{"label": c, "unit": _XDF_UNITS[info.kind], "type": kind} for c in info.channels],
                details=json.dumps(dict(info.details), sort_keys=True),
            )
        self._text_id(MARKERS)
        self._sync()

    def write(self, modality: Modality, block: Block) -> None:
        """Add a stream's next samples, shape (samples, channels). NaN rows are a gap."""
        signal = self._signals[modality]
        if self._closed:
            raise ValueError("the recording is closed")
        if block.ndim != 2 or block.shape[1] != len(signal.info.channels):
            raise ValueError(f"expected (samples, {len(signal.info.channels)}), got {block.shape}")
        while len(block):
            room = len(signal.rows) - signal.pending
            part, block = block[:room], block[room:]
            signal.rows["values"][signal.pending : signal.pending + len(part)] = part
            signal.pending += len(part)
            if signal.pending == len(signal.rows):
                self._append_pending(signal)
        self._sync_if_due()

    def mark(self, label: str, onset_s: float, duration_s: float = 0.0) -> None:
        """Label a stretch of the recording."""
        self._append_text(MARKERS, onset_s, label, repr(float(duration_s)))

    def control(self, time_s: float, controls: Controls) -> None:
        """Note the carer's settings for the decisions after `time_s`."""
        self._append_text(CONTROLS, time_s, json.dumps(asdict(controls)))

    def request(self, time_s: float, request: EngineCommand) -> None:
        """Note what the engine was asked to do from the first decision after `time_s`."""
        self._append_text(REQUESTS, time_s, request.to_json())

    def snapshot(self, text: str) -> None:
        """Note the state that the engine was in at time zero."""
        self._append_text(SNAPSHOT, 0.0, text)

    def event(self, event: Event) -> None:
        """Note what the switch did. Events are never read back as labels."""
        self._append_text(EVENTS, event.time_s, event.to_json())

    def flush(self) -> None:
        """Put everything given so far on the disk."""
        for signal in self._signals.values():
            self._append_pending(signal)
        self._sync()

    def close(self) -> None:
        """Finish the recording. Closing again does nothing."""
        if self._closed:
            return
        try:
            for signal in self._signals.values():
                self._append_pending(signal)
            for stream_id, footer in self._footers.items():
                self._append(Tag.STREAM_FOOTER, pack_xml(footer), stream_id)
            self._sync()
        finally:
            self._closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _declare(
        self,
        name: str,
        kind: str,
        rate_hz: float,
        value_format: str,
        channels: Sequence[Mapping[str, str]],
        **desc: str,
    ) -> int:
        stream_id = len(self._footers) + 1
        header = {
            "name": name,
            "type": kind,
            "channel_count": len(channels),
            "nominal_srate": float(rate_hz),
            "channel_format": value_format,
            "desc": {"channels": {"channel": list(channels)}, **desc},
        }
        self._append(Tag.STREAM_HEADER, pack_xml(header), stream_id)
        # All streams share one clock; readers warn unless an offset of zero says so.
        self._append(Tag.CLOCK_OFFSET, struct.pack("<dd", 0, 0), stream_id)
        self._footers[stream_id] = {"first_timestamp": 0, "last_timestamp": 0, "sample_count": 0}
        return stream_id

    def _text_id(self, kind: str) -> int:
        if kind not in self._text_ids:
            channels = [{"label": label} for label in _TEXT_CHANNELS[kind]]
            name = f"brainswitch {kind.lower()}"
            self._text_ids[kind] = self._declare(name, kind, 0, "string", channels)
        return self._text_ids[kind]

    def _append_text(self, kind: str, time_s: float, *texts: str) -> None:
        values = b"".join(pack_count(len(text)) + text for text in map(str.encode, texts))
        self._append_samples(self._text_id(kind), 1, time_s, time_s, values)
        self._sync_if_due()

    def _append_pending(self, signal: _Signal) -> None:
        if count := signal.pending:
            first_s = signal.written / signal.info.rate_hz
            last_s = (signal.written + count - 1) / signal.info.rate_hz
            # The first row's "no time stamp" byte gives way to the chunk's one stamp.
            rows = signal.rows[:count].tobytes()[1:]
            signal.written, signal.pending = signal.written + count, 0
            self._append_samples(signal.id, count, first_s, last_s, rows)

    def _append_samples(
        self, stream_id: int, count: int, first_s: float, last_s: float, rows: bytes
    ) -> None:
        head = pack_count(count) + struct.pack("<Bd", 8, first_s)
        self._append(Tag.SAMPLES, head + rows, stream_id)
        footer = self._footers[stream_id]
        if not footer["sample_count"]:
            footer["first_timestamp"] = float(first_s)
        footer["last_timestamp"] = float(last_s)
        footer["sample_count"] += count

    def _append(self, tag: Tag, content: bytes, stream_id: int | None = None) -> None:
        if self._closed:
            raise ValueError("the recording is closed")
        self._file.write(pack_chunk(tag, content, stream_id))
        self._chunks += 1
        if self._chunks % _CHUNKS_PER_BOUNDARY == 0:  # where a reader resumes after damage
            self._file.write(pack_chunk(Tag.BOUNDARY, BOUNDARY))

    def _sync_if_due(self) -> None:
        if time.monotonic() - self._synced_at >= _CHUNK_S:
            self._sync()

    def _sync(self) -> None:
        self._file.flush()
        self._synced_at = time.monotonic()
        try:
            descriptor = self._file.fileno()
        except io.UnsupportedOperation:
            return
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.fsync(descriptor)
