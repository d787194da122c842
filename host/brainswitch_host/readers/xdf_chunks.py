"""Indexing an XDF file, so that its samples can stay on disk.

pyxdf loads every sample in a Python loop, which is too slow and too large for audio. Here sampled
streams are decoded by NumPy, on demand. pyxdf gets the rest: markers, and a few time stamps of
each sampled stream, which it moves onto the recorder's clock.
"""

import io
import mmap
import struct
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
import pyxdf
from numpy.typing import NDArray

from brainswitch.errors import InputError
from brainswitch.streams import Floats
from brainswitch.xdf import BOUNDARY, MAGIC, Tag, pack_chunk, pack_count, pack_xml
from brainswitch_host.readers.quiet import quiet
from brainswitch_host.readers.timeline import telling_stamps

_DTYPES = {"float32": "<f4", "double64": "<f8"} | {f"int{8 * n}": f"<i{n}" for n in (1, 2, 4, 8)}
_SPAN_BYTES = 1 << 20
_DAMAGE = (ValueError, KeyError, struct.error, ParseError)


class XdfStream:
    """A stream's header, and where its samples are."""

    def __init__(self, path: Path, number: int, header: Element) -> None:
        self.path, self.number, self.header = path, number, header
        self.name = header.findtext("name", "").strip()
        self.type = header.findtext("type", "").strip()
        self.rate_hz = float(header.findtext("nominal_srate", ""))
        self.width = int(header.findtext("channel_count", ""))
        self.format = header.findtext("channel_format", "")
        if not (0 <= self.rate_hz < 1e8 and 0 < self.width < 10_000):
            raise ValueError("impossible rate or channel count")
        self.dtype = np.dtype("O" if self.format == "string" else _DTYPES[self.format])
        self.sampled = self.rate_hz > 0 and self.format != "string"
        self.samples = 0
        self.stamps = array("d")
        """Seconds on the recorder's clock: of every marker, or of the rows in `stamped`."""
        self.stamped = array("q")
        self.values: list[list[Any]] = []
        """Each marker's channels. Empty for a sampled stream."""
        self._first_rows, self._offsets, self._sizes = array("q"), array("q"), array("q")
        self._cached: tuple[int, NDArray[Any]] = (-1, np.empty(0))

    def channel_field(self, tag: str) -> list[str]:
        """Each channel's `label`, `unit` or `type`; blank where the header does not say."""
        channels = self.header.findall("desc/channels/channel")[: self.width]
        texts = [channel.findtext(tag, "").strip() for channel in channels]
        return texts + [""] * (self.width - len(texts))

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """Stored rows `start` up to `stop`, shape (samples, channels)."""
        first = bisect_right(self._first_rows, start) - 1
        parts = []
        for span in range(first, bisect_right(self._first_rows, stop - 1)):
            row = self._first_rows[span]
            parts.append(self._span(span)[max(start - row, 0) : stop - row])
        return np.concatenate(parts)

    def index(self, file: BinaryIO, end: int) -> None:
        """Note the rows from the file's position to `end`, in spans of bounded size."""
        left = _read_count(file)
        while left:
            offset = file.tell()
            rows, size, stamped, stamps = 0, 0, [], []
            for run in self._runs(file.read(max(0, min(end - offset, _SPAN_BYTES))), left):
                if "stamp" in (run.dtype.names or ()):
                    stamped.append(self.samples + rows + np.arange(len(run)))
                    stamps.append(run["stamp"])
                rows, size = rows + len(run), size + run.nbytes
            if not rows:
                raise ValueError("samples cut short")
            if stamped:
                kept = telling_stamps(np.concatenate(stamped), np.concatenate(stamps), self.rate_hz)
                self.stamped.extend(kept[0].tolist())
                self.stamps.extend(kept[1].tolist())
            self._first_rows.append(self.samples)
            self._offsets.append(offset)
            self._sizes.append(size)
            self.samples, left = self.samples + rows, left - rows
            file.seek(offset + size)

    def _span(self, span: int) -> NDArray[Any]:
        cached_span, values = self._cached
        if cached_span != span:
            with self.path.open("rb") as file:
                file.seek(self._offsets[span])
                content = file.read(self._sizes[span])
            if len(content) < self._sizes[span]:
                raise InputError(f"{self.path} changed while it was being read. Try again.")
            values = np.concatenate([run["values"] for run in self._runs(content, len(content))])
            self._cached = span, values
        return values

    def _runs(self, content: bytes, most: int) -> Iterator[NDArray[np.void]]:
        """Whole rows, in runs that all have a time stamp or all lack one."""
        values = ("values", self.dtype, (self.width,))
        layouts = {
            0: np.dtype([("flag", "u1"), values]),
            8: np.dtype([("flag", "u1"), ("stamp", "<f8"), values]),
        }
        at = 0
        while most and at < len(content) and (flag := content[at]) in layouts:
            layout = layouts[flag]
            # Looking only so far ahead keeps many short runs from costing quadratic time.
            count = min(most, (len(content) - at) // layout.itemsize, 8192)
            if not count:
                return
            run = np.frombuffer(content, layout, count, at)
            run = run[: int((run["flag"] != flag).argmax()) or count]
            yield run
            at, most = at + run.nbytes, most - len(run)


@dataclass
class XdfFile:
    header: Element = field(default_factory=lambda: Element("info"))
    streams: dict[int, XdfStream] = field(default_factory=dict)
    damaged: bool = False


def index_xdf(path: Path) -> XdfFile:
    """Find every stream's samples and times, skipping what is damaged or cut off."""
    xdf, for_pyxdf = XdfFile(), io.BytesIO()
    for_pyxdf.write(MAGIC)
    stated_counts: dict[int, int] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path}: not an XDF file. Give it the suffix of its real format.")
        while (start := file.tell()) < size:
            try:
                end = _read_count(file) + file.tell()
                _take_chunk(path, file, _sound_end(file, end, size), xdf, for_pyxdf, stated_counts)
                if not file.tell() <= end <= size:
                    raise ValueError("chunk cut short")
                file.seek(end)
            except _DAMAGE:
                xdf.damaged = True
                file.seek(_next_boundary(file, start + 1, size))
    for stream in xdf.streams.values():
        if stream.sampled:
            _write_stand_in(for_pyxdf, stream, stated_counts.get(stream.number))
    _synchronise(path, for_pyxdf, xdf)
    return xdf


def _take_chunk(
    path: Path, file: BinaryIO, end: int, xdf: XdfFile, rest: BinaryIO, counts: dict[int, int]
) -> None:
    def content() -> bytes:
        return file.read(max(0, end - file.tell()))

    def xml() -> Element:
        return fromstring(content().decode(errors="replace"))

    (tag,) = struct.unpack("<H", file.read(2))
    if tag == Tag.FILE_HEADER:
        xdf.header = xml()
    if tag not in (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET, Tag.STREAM_FOOTER):
        return
    (number,) = struct.unpack("<I", file.read(4))
    if tag == Tag.STREAM_HEADER:
        stream = xdf.streams[number] = XdfStream(path, number, xml())
        layout = (
            (0, 1, "int64") if stream.sampled else (stream.rate_hz, stream.width, stream.format)
        )
        keys = ("nominal_srate", "channel_count", "channel_format")
        header = {"name": number, **dict(zip(keys, layout, strict=True))}
        rest.write(pack_chunk(tag, pack_xml(header), number))
    elif (stream := xdf.streams[number]).sampled and tag == Tag.SAMPLES:
        stream.index(file, end)
    elif tag == Tag.SAMPLES:
        start, count = file.tell(), _read_count(file)
        file.seek(start)
        if count < end - start:
            rest.write(pack_chunk(tag, content(), number) + pack_chunk(Tag.BOUNDARY, BOUNDARY))
    elif tag == Tag.CLOCK_OFFSET:
        if np.isfinite(offset := struct.unpack("<dd", content())).all():
            rest.write(pack_chunk(tag, struct.pack("<dd", *offset), number))
    else:
        with suppress(*_DAMAGE):  # some recorders write malformed footers
            counts[number] = int(xml().findtext("sample_count", ""))


def _sound_end(file: BinaryIO, end: int, size: int) -> int:
    """Where a chunk's trustworthy bytes end. A power cut can leave zeros for unwritten data."""
    start = file.tell()
    if end <= size:
        file.seek(max(start, end - 8))
        zeroed = file.read(9) == bytes(9)  # no chunk starts with a zero
        file.seek(start)
        return start if zeroed else end
    if file.read(2) != struct.pack("<H", Tag.SAMPLES):
        raise ValueError("chunk cut short")
    file.seek(start)
    return size


def _read_count(file: BinaryIO) -> int:
    (width,) = struct.unpack("B", file.read(1))
    return struct.unpack({1: "<B", 4: "<I", 8: "<Q"}[width], file.read(width if width < 9 else 0))[
        0
    ]


def _next_boundary(file: BinaryIO, start: int, size: int) -> int:
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        found = content.find(BOUNDARY, start)
    return size if found < 0 else found + len(BOUNDARY)


def _write_stand_in(out: BinaryIO, stream: XdfStream, stated_count: int | None) -> None:
    """A sampled stream as pyxdf sees it: one sample for each kept stamp, holding its row."""
    rows = np.empty(len(stream.stamps), [("flag", "u1"), ("stamp", "<f8"), ("row", "<i8")])
    rows["flag"], rows["stamp"], rows["row"] = 8, stream.stamps, stream.stamped
    out.write(pack_chunk(Tag.SAMPLES, pack_count(len(rows)) + rows.tobytes(), stream.number))
    if stated_count is not None and stream.samples > stated_count:
        # Samples beyond the footer's count tell pyxdf to suspect the last clock offset.
        footer = pack_xml({"sample_count": len(rows) - 1})
        out.write(pack_chunk(Tag.STREAM_FOOTER, footer, stream.number))


def _synchronise(path: Path, content: BinaryIO, xdf: XdfFile) -> None:
    content.seek(0)
    try:
        with quiet("pyxdf.pyxdf"):
            loaded, _ = pyxdf.load_xdf(content, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises whatever impossible clocks trip it into
        raise InputError(f"{path}: its clocks are damaged ({error}). Copy it again.") from error
    for result in loaded:
        stream = xdf.streams[result["info"]["stream_id"]]
        stamps: Floats = result["time_stamps"]
        stream.stamps = array("d", stamps)
        if stream.sampled:
            stream.stamped = array("q", np.ravel(result["time_series"]).astype(int))
        else:
            stream.values = [list(row) for row in result["time_series"]]
            stream.samples = len(stream.values)
