"""This defines the interface of a source, and the specification that one is built from."""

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
    """A source is a sensor that is polled and never blocks. Building one touches no hardware.

    `open` and `read` raise `SourceError` or `OSError` for what waiting may cure, and `InputError`
    for what it cannot.
    """

    info: StreamInfo | None = None
    """This describes the stream. It is known by the first sample, and never changes afterwards."""
    live: bool = True
    """A live source's samples are made as they come, and go stale. A stored one's never do."""
    can_wait: bool = False
    """Such a source holds its writer up while unread, so its first sample can be time zero."""
    counter_period: int | None = None
    """If the device counts its samples, this is the number after which that count wraps."""
    when_silent: str
    """This tells the user what to check if no samples come."""
    reopen_when_silent: bool = True
    start_up_s: float = 1.5
    """A working device replies or gives samples this soon after `open`, or its last reply."""
    replies: int = 0
    """This counts every answer that the device has given while being started."""
    caution: str = ""
    """This names a risk in the set-up, with its remedy. It is set once samples come."""
    when_bursty: str = "Check the buffering of its driver or sender."
    """This tells the user what to check if samples come in bursts."""
    when_slow: str = "Check the rate that it is set to, and its link."
    """This tells the user what to do if samples come steadily, but slower than is stated."""
    rejected_bytes: int = 0
    """This counts every byte that has been thrown away as noise or damage."""
    ended: bool = False
    """No more samples can ever come, as at the end of a file."""

    @abstractmethod
    def open(self) -> None:
        """Begin to connect. Slow steps go on in later calls of `read`."""

    @abstractmethod
    def fileno(self) -> int:
        """Return a descriptor that turns readable when `read` has work. It must be open."""

    @abstractmethod
    def read(self) -> Block | None:
        """Return the (samples, channels) that have come, with NaN rows for any known lost."""

    def assume_layout(self) -> None:  # noqa: B027
        """Set `info` without the device, if that can be done, so that other sensors may start."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the device. Safe to repeat, and `open` may follow."""


@dataclass(frozen=True)
class SourceSpec(DeviceUri):
    """This is a source's URI, with what the caller expects of its stream."""

    expected: StreamInfo | None = None
    """This is the stream that a model was trained on, which supplies the defaults."""
    names: Sequence[str] = ()
    """These name what is plugged into inputs 1, 2 and so on, if the user said."""

    def name_inputs(self, inputs: int) -> dict[int, str]:
        """Map the column of each input in use to its name."""
        names = self.names or (self.expected.channels if self.expected else ())
        used = {column: name for column, name in enumerate(names) if name not in UNUSED_INPUT}
        if used and max(used) >= inputs:
            raise self.refuse(
                f"{max(used) + 1} channels are needed, but it has {inputs}. "
                "Connect a device with more inputs, or train on fewer channels."
            )
        return used or {column: f"Ch{column + 1}" for column in range(inputs)}

    def audio_layout(self) -> tuple[StreamInfo, int]:
        """Return the Doppler stream, and how many channels a frame has. It uses the first few."""
        like = self.expected
        trained_hz = like.rate_hz if like and like.kind == "doppler" else None
        rate_hz = self.whole_number("rate", trained_hz, maximum=384_000)
        inputs = self.whole_number("channels", len(like.channels) if like else 1, maximum=32)
        channels = tuple(self.name_inputs(inputs).values())
        details = like.details if like and like.kind == "doppler" else {}
        return StreamInfo("doppler", rate_hz, channels, details), inputs
