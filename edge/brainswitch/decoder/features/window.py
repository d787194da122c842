"""The parts that windowed feature sets share."""

from collections.abc import Mapping, Sequence

import numpy as np

from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import FixedArray, declare
from brainswitch.decoder.streams import HOP_S, Flags, Floats, Indices
from brainswitch.support.errors import InputError

# A limit on what a model file may ask for, chosen by judgement to bound memory and time.
LONGEST_WINDOW_S = 60.0


def window_seconds(stage: Stage) -> float:
    return stage.number("window_s", HOP_S, LONGEST_WINDOW_S)


def selected_features(stage: Stage, total: int) -> Indices:
    """The indices of the features to compute, of `total`: those the model kept, or else all."""
    chosen = stage.settings.get("selected", range(total))
    if not chosen or not all(isinstance(index, int) and 0 <= index < total for index in chosen):
        raise ValueError(f"{stage.type}: selected must list features from 0 to {total - 1}")
    return np.array(chosen, dtype=np.intp)


def find_signal(signals: Mapping[str, Signal], name: str) -> Signal:
    if name not in signals:
        raise InputError(
            f"the features need the {name} signal, but this stream gives only "
            f"{', '.join(signals)}. Use another recipe or another kind of input."
        )
    return signals[name]


def failed_channels(reading: Reading, channels: Sequence[str]) -> Flags:
    return np.array([name in reading.quality.faults for name in channels])


class SlidingWindow:
    """The latest `window_s` of a signal, as (channels, samples), oldest first."""

    STATE = declare(samples=("samples", FixedArray), filled=("_filled", int))

    def __init__(self, signal: Signal, window_s: float) -> None:
        self.length = round(window_s * signal.rate_hz)
        self.samples = np.zeros((len(signal.channels), self.length))
        self._filled = 0

    @property
    def full(self) -> bool:
        return self._filled == self.length

    def append(self, hop: Floats) -> None:
        """Slide on by a (samples, channels) hop."""
        count = min(len(hop), self.length)
        if count:
            # As one row, which NumPy shifts in place. What crosses a row's end is overwritten.
            flat = self.samples.ravel()
            flat[:-count] = flat[count:]
            self.samples[:, -count:] = hop[-count:].T
            self._filled = min(self._filled + count, self.length)

    def reset(self) -> None:
        self._filled = 0
