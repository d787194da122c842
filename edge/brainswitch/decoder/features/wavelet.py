"""Wavelet statistics of Doppler audio, after Khalaf et al. (J Neurosci Methods, 2019)."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from brainswitch.decoder.features.clean_window import CleanWindow
from brainswitch.decoder.features.window import (
    failed_channels,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.native.db4 import BANDS, STATISTICS, Db4Statistics
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Floats

RATE_HZ = 8820.0
"""The rate at which the audio is decomposed: a fifth of 44.1 kHz."""
PIECES_PER_HOP = 9
"""Audio is levelled in pieces of 28 ms: three cycles of the lowest pitch past a wall filter."""
VARIANCE = STATISTICS.index("variance")


class WaveletStatistics:
    """Mean, log variance, skewness and kurtosis of six db4 bands, channel by channel.

    Settings: `window_s`, and optionally `selected`. The audio is levelled first, so the features
    follow its pitch, which is the blood's speed, and not the volume knob.
    """

    STATE = declare(window=("_window", Part), resampler=("_resampler", Part))

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        signal = find_signal(signals, "audio")
        self._channels = signal.channels
        self._window = CleanWindow(Signal(RATE_HZ, signal.channels), window_seconds(stage))
        self._resampler = Resampler(
            signal.rate_hz, RATE_HZ, len(signal.channels), reach=9, stop_db=55
        )
        self._kernel = Db4Statistics(self._window.samples.shape[-1])
        names = [" ".join(parts) for parts in product(self._channels, BANDS, STATISTICS)]
        self._selected = selected_features(stage, len(names))
        self.names = tuple(names[index] for index in self._selected)
        self.shape: tuple[int, ...] = self._selected.shape
        self._axes = len(self._channels), len(BANDS), len(STATISTICS)
        self._rows = set(np.unravel_index(self._selected, self._axes)[0].tolist())

    def step(self, reading: Reading) -> Floats | None:
        hop = levelled(self._resampler.run(reading.signals["audio"]))
        failed = failed_channels(reading, self._channels)
        if not self._window.step(hop[None], failed, reading.quality):
            return None
        values = np.full(self._axes, np.nan)
        for row in self._rows:
            if self._window.working[row]:
                values[row] = self._kernel.measure(self._window.samples[0, row])
        variance = values[..., VARIANCE]
        variance[:] = np.log(np.where(variance > 0, variance, np.nan))
        return values.ravel()[self._selected]

    def reset(self) -> None:
        self._resampler.reset()
        self._window.reset()


def levelled(hop: Floats) -> Floats:
    """Bring each short piece of (samples, channels) to zero mean and unit power.

    One gain for the whole window would not do: a knob turned within it would read as kurtosis.
    """
    starts = np.arange(0, len(hop), len(hop) // PIECES_PER_HOP or 1)[:PIECES_PER_HOP]
    counts = np.diff(starts, append=len(hop))
    audio = hop.T.copy()
    audio -= np.repeat(np.add.reduceat(audio, starts, axis=1) / counts, counts, axis=1)
    rms = np.sqrt(np.add.reduceat(audio * audio, starts, axis=1) / counts)
    audio /= np.repeat(np.where(rms > 0, rms, 1), counts, axis=1)
    return audio.T
