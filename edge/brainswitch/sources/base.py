"""What every live source is, and what it is built from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from brainswitch.errors import BrainswitchError, InputError, suggestion
from brainswitch.streams import Block, StreamInfo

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
    counter_period: int | None = None
    """If lost samples are counted, the number after which that count wraps."""
    when_silent: str
    """What to check if no samples come."""
    reopen_when_silent: bool = True
    start_up_s: float = 1.5
    """The longest that a sound device takes from `open` to its first samples."""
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
class Request:
    """A parsed `scheme:address?key=value`, with what the caller expects of the stream."""

    text: str
    address: str
    options: Mapping[str, str]
    expected: StreamInfo | None = None
    """The layout that a model was trained on, which supplies the defaults."""
    names: Sequence[str] = ()
    """What is plugged into inputs 1, 2 and so on, if the user said."""

    def refuse(self, problem: str) -> InputError:
        return InputError(f"{self.text}: {problem}")

    def allow(self, *keys: str) -> None:
        for key in self.options:
            if key not in keys:
                raise self.refuse(f"there is no option {key!r}. {suggestion(key, keys)}")

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        value = self.options.get(key, default)
        if value not in choices:
            raise self.refuse(f"{key} cannot be {value!r}. Use one of: {', '.join(choices)}.")
        return value

    def number(self, key: str, default: float | None) -> float:
        """NaN if the option is not a number, which fails the caller's test of its range."""
        if key not in self.options and default is None:
            raise self.refuse(f"the {key} must be given. Add ?{key}=NUMBER.")
        try:
            return float(self.options.get(key, default or 0))
        except ValueError:
            return math.nan

    def whole_number(self, key: str, default: float | None, most: int) -> int:
        value = self.number(key, default)
        if not (1 <= value <= most and value.is_integer()):
            raise self.refuse(f"{key} must be a whole number from 1 to {most}.")
        return int(value)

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
