"""Indexing an XDF file, so that its samples can stay on disk.

pyxdf loads every sample in a Python loop, which is too slow and too large for audio. Here sampled
streams are decoded by NumPy, on demand. pyxdf gets the rest: text, and a few time stamps of
each sampled stream, which it moves onto the recorder's clock.
"""

import io
import mmap
import struct
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
import pyxdf
from numpy.typing import NDArray

from brainswitch.lab.recordings import BOUNDARY, MAGIC, Tag, pack_chunk
from brainswitch.lab.recordings import xdf as writer
from brainswitch.lab.signals import Floats
from brainswitch.lab.sources import Header
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import quiet
from brainswitch_host.readers.timeline import subsample_stamps
from brainswitch_host.recording import Marker, label_text

_DTYPES = {"float32": "<f4", "double64": "<f8"} | {f"int{8 * n}": f"<i{n}" for n in (1, 2, 4, 8)}
_DURATIONS = ("duration", "duration_s")
_SPAN_BYTES = 1 << 20
_DAMAGE = (ValueError, KeyError, OverflowError, struct.error, ParseError)


class XdfStream(Header):
    """A stream's header, and where its samples are."""

    def __init__(self, path: Path, number: int, header: Element) -> None:
        super().__init__(header)
        self.path, self.number = path, number
        self.dtype = np.dtype("O" if self.format == "string" else _DTYPES[self.format])
        self.sampled = self.format != "string"
        self.samples = 0
        self.stamps = array("d")
        """Seconds on the recorder's clock: of every text, or of the rows in `stamped`."""
        self.stamped = array("q")
        self.values: list[list[Any]] = []
        """Each text's channels. Empty for a stream of numbers."""
        self._first_rows, self._offsets, self._sizes = array("q"), array("q"), array("q")
        self._cached: tuple[int, NDArray[Any]] = (-1, np.empty(0))

    def times_s(self) -> Floats:
        """Every sample's time on the recorder's clock."""
        if not self.sampled or not self.stamps:
            return np.asarray(self.stamps) if self.stamps else np.zeros(self.samples)
        rows, stamped = np.arange(self.samples), np.asarray(self.stamped)
        last = np.maximum(np.searchsorted(stamped, rows, "right") - 1, 0)
        return np.asarray(self.stamps)[last] + (rows - stamped[last]) / (self.rate_hz or np.inf)

    def whole(self) -> NDArray[Any]:
        return self.read(0, self.samples) if self.sampled else np.array(self.values, object)

    def markers(self, times_s: Floats, column: int = 0) -> list[Marker]:
        """A label for each sample. A channel called `duration` gives its seconds."""
        timed = [c for c, (name, *_) in enumerate(self.channels) if name.casefold() in _DURATIONS]
        markers = []
        for row, onset_s in zip(self.whole(), times_s.tolist(), strict=True):
            duration_s = 0.0
            with suppress(ValueError, IndexError):
                duration_s = float(row[timed[0]])
            duration_s = duration_s if 0 < duration_s < np.inf else 0.0
            markers.append(Marker(label_text(row[column]), onset_s, duration_s))
        return [marker for marker in markers if marker.label]

    def other_label_channels(self, column: int) -> list[str]:
        """The channels beside that one whose values change, and that are no durations."""
        values = self.whole()
        return [
            each.name
            for at, each in enumerate(self.channels)
            if at != column
            and each.name.casefold() not in _DURATIONS
            and (values[:, at] != values[0, at]).any()
        ]

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """Stored rows `start` up to `stop`, shape (samples, channels)."""
        first = bisect_right(self._first_rows, start) - 1
        parts = []
        with self.path.open("rb") as file:
            for span in range(first, bisect_right(self._first_rows, stop - 1)):
                row = self._first_rows[span]
                parts.append(self._span(file, span)[max(start - row, 0) : stop - row])
        return np.concatenate(parts).view(self.dtype)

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
                kept = subsample_stamps(
                    np.concatenate(stamped), np.concatenate(stamps), self.rate_hz
                )
                self.stamped.extend(kept[0].tolist())
                self.stamps.extend(kept[1].tolist())
            self._first_rows.append(self.samples)
            self._offsets.append(offset)
            self._sizes.append(size)
            self.samples, left = self.samples + rows, left - rows
            file.seek(offset + size)

    def _span(self, file: BinaryIO, span: int) -> NDArray[Any]:
        cached_span, values = self._cached
        if cached_span != span:
            file.seek(self._offsets[span])
            content = file.read(self._sizes[span])
            if len(content) < self._sizes[span]:
                raise InputError(f"{self.path} changed while it was being read. Try again.")
            values = self._values(content, self._rows_of(span))
            self._cached = span, values
        return values

    def _rows_of(self, span: int) -> int:
        later = self._first_rows[span + 1 : span + 2]
        return (later[0] if later else self.samples) - self._first_rows[span]

    def _values(self, content: bytes, rows: int) -> NDArray[Any]:
        """A span's samples as (rows, 1) records.

        `read` then copies whole rows, since NumPy is several times slower at two samples a step.
        """
        size = self.width * self.dtype.itemsize
        row = np.dtype(f"u{size}" if size in (2, 4, 8) else f"V{size}")
        if len(content) == rows * (1 + size) + content[0]:  # No stamp but the first row's, if that.
            return np.ndarray((rows, 1), row, content, 1 + content[0], (1 + size, size))
        return np.concatenate([run["values"].view(row) for run in self._runs(content, rows)])

    @cached_property
    def _layouts(self) -> dict[int, np.dtype[np.void]]:
        """A row's dtype by its first byte, which is the size of its time stamp."""
        values = ("values", self.dtype, (self.width,))
        return {
            0: np.dtype([("flag", "u1"), values]),
            8: np.dtype([("flag", "u1"), ("stamp", "<f8"), values]),
        }

    def _runs(self, content: bytes, max_rows: int) -> Iterator[NDArray[np.void]]:
        """Whole rows, in runs that all have a time stamp or all lack one."""
        layouts = self._layouts
        at = 0
        while max_rows and at < len(content) and (flag := content[at]) in layouts:
            layout = layouts[flag]
            # Looking only so far ahead keeps many short runs from costing quadratic time.
            count = min(max_rows, (len(content) - at) // layout.itemsize, 8192)
            if not count:
                return
            if count > 1 and content[at + layout.itemsize] != flag:
                count = 1
            run = np.frombuffer(content, layout, count, at)
            if flag or np.count_nonzero(run["flag"]):
                run = run[: int((run["flag"] != flag).argmax()) or count]
            yield run
            at, max_rows = at + run.nbytes, max_rows - len(run)


class XdfFile:
    """Every stream's samples and times, less what is damaged or cut off.

    One pass over the file finds them, and writes the small XDF file that pyxdf gets.
    """

    def __init__(self, path: Path) -> None:
        self.header, self.damaged = Element("info"), False
        self.streams: dict[int, XdfStream] = {}
        self._path, self._size, self._reduced_xdf = path, path.stat().st_size, bytearray(MAGIC)
        self._stated_counts: dict[int, int] = {}
        with path.open("rb") as self._file:
            if self._file.read(len(MAGIC)) != MAGIC:
                raise InputError("not an XDF file. Give it the suffix of its real format.")
            while (start := self._file.tell()) < self._size:
                try:
                    self._take_chunk()
                except _DAMAGE:
                    self.damaged = True
                    self._file.seek(self._next_boundary(start + 1))
        for stream in self.streams.values():
            if stream.sampled:
                self._add_stand_in(stream)
        self._synchronise()

    def _take_chunk(self) -> None:
        end = _read_count(self._file) + self._file.tell()
        if self._runs_into_zeros(end):
            raise ValueError("chunk never reached the disk")
        (tag,) = struct.unpack("<H", self._file.read(2))
        if tag == Tag.FILE_HEADER:
            self.header = self._xml(end)
        elif tag == Tag.STREAM_HEADER:
            self._take_header(self._stream_number(), end)
        elif tag == Tag.SAMPLES:
            self._take_samples(self.streams[self._stream_number()], end)
        elif tag == Tag.CLOCK_OFFSET:
            stream, content = self.streams[self._stream_number()], self._content(end)
            if np.isfinite(struct.unpack("<dd", content)).all():
                self._reduced_xdf += pack_chunk(Tag.CLOCK_OFFSET, content, stream.number)
        elif tag == Tag.STREAM_FOOTER:
            number = self._stream_number()
            with suppress(*_DAMAGE):  # some recorders write malformed footers
                self._stated_counts[number] = int(self._xml(end).findtext("sample_count", ""))
        self._check_whole(end)
        self._file.seek(end)

    def _take_header(self, number: int, end: int) -> None:
        stream = self.streams[number] = XdfStream(self._path, number, self._xml(end))
        stand_in = (0, 1, "int64") if stream.sampled else (stream.rate_hz, stream.width, "string")
        tags = ("name", "nominal_srate", "channel_count", "channel_format")
        header = dict(zip(tags, (number, *stand_in), strict=True))
        self._reduced_xdf += pack_chunk(Tag.STREAM_HEADER, writer.pack_xml(header), number)

    def _take_samples(self, stream: XdfStream, end: int) -> None:
        if stream.sampled:
            stream.index(self._file, end)
            return
        content = self._content(end)
        if _read_count(io.BytesIO(content)) > len(content):
            raise ValueError("more samples than bytes")
        self._reduced_xdf += pack_chunk(Tag.SAMPLES, content, stream.number)
        self._reduced_xdf += pack_chunk(Tag.BOUNDARY, BOUNDARY)

    def _add_stand_in(self, stream: XdfStream) -> None:
        """A sampled stream as pyxdf sees it: one sample for each kept stamp, holding its row."""
        rows = np.empty(len(stream.stamps), [("flag", "u1"), ("stamp", "<f8"), ("row", "<i8")])
        rows["flag"], rows["stamp"], rows["row"] = 8, stream.stamps, stream.stamped
        content = writer.pack_count(len(rows)) + rows.tobytes()
        self._reduced_xdf += pack_chunk(Tag.SAMPLES, content, stream.number)
        if stream.samples > self._stated_counts.get(stream.number, stream.samples):
            # Samples beyond the footer's count tell pyxdf to suspect the last clock offset.
            footer = writer.pack_xml({"sample_count": len(rows) - 1})
            self._reduced_xdf += pack_chunk(Tag.STREAM_FOOTER, footer, stream.number)

    def _synchronise(self) -> None:
        try:
            with quiet("pyxdf.pyxdf"):
                loaded, _ = pyxdf.load_xdf(io.BytesIO(self._reduced_xdf), dejitter_timestamps=False)
        except Exception as error:  # pyxdf raises whatever impossible clocks trip it into
            raise InputError(f"damaged clocks ({error}). Copy it again.") from error
        for result in loaded:
            stream = self.streams[result["info"]["stream_id"]]
            stream.stamps = array("d", result["time_stamps"])
            if stream.sampled:
                stream.stamped = array("q", np.ravel(result["time_series"]).astype(int))
            else:
                stream.values = [list(row) for row in result["time_series"]]
                stream.samples = len(stream.values)

    def _stream_number(self) -> int:
        return struct.unpack("<I", self._file.read(4))[0]

    def _check_whole(self, end: int) -> None:
        if not self._file.tell() <= end <= self._size:
            raise ValueError("chunk cut short")

    def _content(self, end: int) -> bytes:
        self._check_whole(end)
        return self._file.read(end - self._file.tell())

    def _xml(self, end: int) -> Element:
        return fromstring(self._content(end).decode(errors="replace"))

    def _runs_into_zeros(self, end: int) -> bool:
        """Whether the chunk that ends at `end` was left unwritten.

        A power cut can leave zeros where data was due, and no chunk starts with a zero.
        """
        start = self._file.tell()
        self._file.seek(max(start, min(end + 1, self._size) - 9))
        zeros = end != self._size and self._file.read(9) == bytes(9)
        self._file.seek(start)
        return zeros

    def _next_boundary(self, start: int) -> int:
        with mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            found = content.find(BOUNDARY, start)
        return self._size if found < 0 else found + len(BOUNDARY)


def _read_count(file: BinaryIO) -> int:
    (width,) = struct.unpack("B", file.read(1))
    layout = {1: "<B", 4: "<I", 8: "<Q"}[width]
    return struct.unpack(layout, file.read(width))[0]
