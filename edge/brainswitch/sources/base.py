"""What every live source is, and what it is built from."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from brainswitch.decoder.streams import Block, StreamInfo
from brainswitch.support.device_uri import DeviceUri
from brainswitch.support.errors import BrainswitchError

UNUSED_INPUT = ("", "-")


class SourceError(BrainswitchError):
    """The sensor is absent or has failed. It may come back, so it is tried again."""


class Source(ABC):
    """A sensor that is polled and never blocks. Building one touches no hardware.

    `open` and `read` raise `SourceError` or `OSError` for what waiting may cure, and `InputError`
    for what it cannot.
    """

    info: StreamInfo | None = None
    """The layout: known by the first sample at the latest, and never changed afterwards."""
    live: bool = True
    """Its samples are made as they come, and so go stale. Those of a stored source never do."""
    can_wait: bool = False
    """Left unread, it holds its writer up, so its first sample can be kept for time zero."""
    counter_period: int | None = None
    """If lost samples are counted, the number after which that count wraps."""
    when_silent: str
    """What to check if no samples come."""
    reopen_when_silent: bool = True
    start_up_s: float = 1.5
    """The longest that a sound device takes from `open`, or from its latest reply, to its next
    reply or its first samples."""
    replies: int = 0
    """How often it has answered while being started, ever."""
    caution: str = ""
    """Once it gives samples: a risk in how it is set up, with the remedy."""
    when_bursty: str = "Check the buffering of its driver or sender."
    """What to check if samples come in lumps."""
    rejected_bytes: int = 0
    """How many bytes have been thrown away, ever, as noise or damage."""
    ended: bool = False
    """No more samples can ever come, as at the end of a file."""

    @abstractmethod
    def open(self) -> None:
        """Begin to connect. Slow steps go on in later calls of `read`."""

    @abstractmethod
    def fileno(self) -> int:
        """While open, a descriptor that turns readable when `read` has work to do."""

    @abstractmethod
    def read(self) -> Block | None:
        """The (samples, channels) that have come, with NaN rows for those known to be lost."""

    def assume_layout(self) -> None:  # noqa: B027
        """Set `info` without the device, if that can be done, so that other sensors may start."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. Safe to repeat, and `open` may follow."""


@dataclass(frozen=True)
class SourceSpec(DeviceUri):
    """A source's locator, with what the caller expects of the stream."""

    expected: StreamInfo | None = None
    """The layout that a model was trained on, which supplies the defaults."""
    names: Sequence[str] = ()
    """What is plugged into inputs 1, 2 and so on, if the user said."""

    def name_inputs(self, inputs: int) -> dict[int, str]:
        """The name of each input in use, by its column."""
        names = self.names or (self.expected.channels if self.expected else ())
        used = {column: name for column, name in enumerate(names) if name not in UNUSED_INPUT}
        if used and max(used) >= inputs:
            raise self.refuse(
                f"{max(used) + 1} channels are needed, but it has {inputs}. "
                "Connect a device with more inputs, or train on fewer channels."
            )
        return used or {column: f"Ch{column + 1}" for column in range(inputs)}

    def audio_layout(self) -> tuple[StreamInfo, int]:
        """The Doppler stream, and the channels in a frame, of which the stream is the first few."""
        like = self.expected
        trained_hz = like.rate_hz if like and like.kind == "doppler" else None
        rate_hz = self.whole_number("rate", trained_hz, most=384_000)
        inputs = self.whole_number("channels", len(like.channels) if like else 1, most=32)
        channels = tuple(self.name_inputs(inputs).values())
        details = like.details if like and like.kind == "doppler" else {}
        return StreamInfo("doppler", rate_hz, channels, details), inputs
