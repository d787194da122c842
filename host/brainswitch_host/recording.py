"""A recording, whatever file it came from: streams and labels on one time axis."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brainswitch.lab.decoding import Controls, EngineCommand, Event
from brainswitch.lab.signals import Block, Floats, Modality, StreamInfo, channel_key, listing
from brainswitch.support.errors import InputError

logger = logging.getLogger("brainswitch")

_ROWS_AT_ONCE = 1 << 14


@dataclass(frozen=True, eq=False)
class Stream:
    """Evenly spaced samples from time zero on, NaN where there were none."""

    info: StreamInfo
    samples: int
    read: Callable[[int, int], Block]
    """Rows `start` up to `stop`, cut short at the end. Audio stays on disk until asked for."""

    @classmethod
    def from_array(cls, info: StreamInfo, data: Block) -> "Stream":
        return cls(info, len(data), lambda start, stop: data[start:stop])

    @property
    def duration_s(self) -> float:
        return self.samples / self.info.rate_hz

    def pieces(self) -> Iterator[tuple[int, Block]]:
        """The whole stream, a little at a time: each piece's first row, and its samples."""
        for start in range(0, self.samples, _ROWS_AT_ONCE):
            yield start, self.read(start, start + _ROWS_AT_ONCE)

    def column(self, column: int) -> Floats:
        """Every sample of one channel."""
        return np.hstack([np.empty(0), *(block[:, column].copy() for _, block in self.pieces())])

    def picked(self, columns: Sequence[int], scale: float | Floats, info: StreamInfo) -> "Stream":
        """Some of the channels, each times its `scale`, as the stream that `info` describes."""

        def read(start: int, stop: int) -> Block:
            with np.errstate(invalid="ignore", over="ignore"):  # damaged bytes can be any float
                return self.read(start, stop).take(columns, axis=1) * scale

        return Stream(info, self.samples, read)

    def between(self, start_s: float, stop_s: float) -> Block:
        """The samples of a stretch of time, with NaN for those outside the recording."""
        start, stop = round(start_s * self.info.rate_hz), round(stop_s * self.info.rate_hz)
        block = self.read(*(min(max(row, 0), self.samples) for row in (start, stop)))
        if missing := stop - start - len(block):
            before = min(max(-start, 0), missing)
            return np.pad(block, ((before, missing - before), (0, 0)), constant_values=np.nan)
        return block


@dataclass(frozen=True)
class Marker:
    """A labelled stretch. `duration_s` is 0 where the file marks only the onset."""

    label: str
    onset_s: float
    duration_s: float = 0.0


def label_text(value: str | float) -> str:
    """A code is the same label whether it was stored as 1, 1.0 or `1.0`."""
    text = str(value).strip()
    whole, point, fraction = text.partition(".")
    return whole if point and whole.lstrip("-").isdigit() and not fraction.strip("0") else text


def label_key(label: str) -> str:
    """The form in which labels are compared: without case, extra spaces or a final full stop."""
    return " ".join(label_text(label).split()).casefold().removesuffix(".")


@dataclass(frozen=True, eq=False)
class Recording:
    """Streams of signal and their labels, on one time axis that starts at zero."""

    path: Path
    streams: Mapping[Modality, Stream]
    markers: tuple[Marker, ...] = ()
    simulated: bool = False
    controls: tuple[tuple[float, Controls], ...] = ()
    """In a flight recording: the carer's settings, each for the decisions after its time."""
    eeg_unit: str | None = None
    """The unit that the file's EEG numbers were taken to be in; None where it is beyond doubt."""
    clock_zero_s: float = 0.0
    """What the file's own clock read at time zero."""
    first_hop: int = 0
    """In a flight recording: how many hops of the run came before it."""
    requests: tuple[tuple[float, EngineCommand], ...] = ()
    """In a flight recording: what the engine was asked, each for the decisions after its time."""
    snapshot: str = ""
    """In a flight recording that begins in mid-run: the engine's state at time zero."""
    log: tuple[Event, ...] = ()
    """In a flight recording: what the switch decided and did."""
    left_out: Stream | None = None
    """The channels that came with the EEG but are not EEG, sample for sample beside it."""
    bad_channels: tuple[str, ...] = ()
    """The EEG channels that the lab marked bad. Training leaves them out."""
    keep_bad: bool = False
    """Whether the channels, spans and trials that are marked bad count like any other."""

    @property
    def duration_s(self) -> float:
        streams = [*self.streams.values(), self.left_out]
        return max((stream.duration_s for stream in streams if stream), default=0.0)

    def with_channels(self, names: Sequence[str]) -> "Recording":
        """The recording with those of `names` that were left out put back, after its EEG."""
        eeg, others = self.streams.get("eeg"), self.left_out
        if others is None:
            return self
        own = eeg.info.channels if eeg else ()
        lacking = {*map(channel_key, names)} - {*map(channel_key, own)}
        back = [at for at, name in enumerate(others.info.channels) if channel_key(name) in lacking]
        if not (back or self.streams):
            raise InputError(
                f"{self.path}: none of its channels is EEG ({listing(others.info.channels)}). "
                "If some are, train with --channels on those, or rename them with --channel-names."
            )
        if not back:
            return self
        added = [others.info.channels[at] for at in back]
        logger.info("%s: using %s as EEG after all.", self.path, listing(added))

        def read(start: int, stop: int) -> Block:
            block = others.read(start, stop).take(back, axis=1)
            return np.hstack([eeg.read(start, stop), block]) if eeg else block

        stream = Stream(replace(others.info, channels=(*own, *added)), others.samples, read)
        return replace(self, streams={**self.streams, "eeg": stream})

    def stray_labels(self) -> str | None:
        """Which labels fall outside the signal, with the likely cause; None if none does."""
        onsets_s = np.array([marker.onset_s for marker in self.markers])
        stray_s = onsets_s[(onsets_s < -1e-3) | (onsets_s > self.duration_s + 1e-3)]
        if not (len(stray_s) and self.streams):
            return None
        most = 2 * len(stray_s) > len(onsets_s)
        if most and np.abs(stray_s).min() > 1e8:
            cause = "The two use different clocks, such as Unix time and uptime: stamp both by one."
        elif most and np.ptp(onsets_s) > 10 * self.duration_s and onsets_s.min() >= 0:
            cause = "They may count milliseconds or samples: give them in seconds with --events."
        elif len(stray_s) == len(onsets_s):
            cause = "The two use different clocks, or are of different sessions: check both."
        else:
            cause = "The signal began late or ended early, so they are not trials."
        count = "all" if len(stray_s) == len(onsets_s) else f"{len(stray_s)} of"
        return (
            f"{count} its {len(onsets_s)} labels fall outside the signal, which lasts "
            f"{self.duration_s:.1f} s; the first is at {stray_s[0]:.4g} s. {cause}"
        )

    @property
    def layout(self) -> dict[Modality, StreamInfo]:
        return {modality: stream.info for modality, stream in self.streams.items()}

    def blocks(self, block_s: float) -> Iterator[dict[Modality, Block]]:
        """The streams side by side, `block_s` at a time; one that has ended gives NaN."""
        for index in range(math.ceil(self.duration_s / block_s)):
            start_s, stop_s = index * block_s, min((index + 1) * block_s, self.duration_s)
            yield {
                modality: stream.between(start_s, stop_s)
                for modality, stream in self.streams.items()
            }
