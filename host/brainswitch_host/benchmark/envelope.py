"""From Doppler audio to its envelope with SciPy, a whole hop of frames at a time.

It follows docs/researcher/signals.md, but without the artefact and pulse checks, and with a plain
median for the noise. Those run frame by frame, which would only make it slower.
"""

import numpy as np
from scipy import fft, signal

from brainswitch.lab.features import (
    ANALYSIS_RATE_HZ,
    ENVELOPE_RATE_HZ,
    SOUND_CM_S,
    USUAL_PROBE_HZ,
)
from brainswitch.lab.signals import Block, Floats

# The FFT's length in samples; the first bin used; the bands, and the bins in each.
FRAME, FIRST_BIN, BANDS, BAND_BINS = 256, 3, 31, 4
REACH = 6  # Half the decimating filter's length, in output samples.
FLOOR_FRAMES, BLOCK_FRAMES, AVERAGED, SMOOTHED = 120, 10, 3, 5
# The noise's minimum over its mean, which turns the tracked minimum into a level.
MIN_OVER_MEAN = 0.66
CM_S_PER_BIN = ANALYSIS_RATE_HZ / FRAME * SOUND_CM_S / (2 * USUAL_PROBE_HZ)


class ScipyEnvelope:
    """(samples, arteries) in, (rows, arteries) in cm/s out. Single precision, as it is faster."""

    def __init__(self, rate_hz: float, arteries: int) -> None:
        self._down = round(rate_hz / ANALYSIS_RATE_HZ)
        taps = signal.firwin(2 * REACH * self._down + 1, 1 / self._down, window=("kaiser", 5.1))
        self._taps = taps.astype(np.float32)
        self._taper = signal.get_window("hann", FRAME).astype(np.float32)
        self._audio = np.zeros((arteries, len(taps) - 1), np.float32)
        self._decimated = np.zeros((arteries, FRAME), np.float32)
        self._spectra: Block = np.zeros((arteries, AVERAGED - 1, BANDS * BAND_BINS), np.float32)
        self._levels = np.ones((arteries, FLOOR_FRAMES, BANDS), np.float32)
        self._edges = np.zeros((arteries, SMOOTHED - 1))
        self._samples = self._frames = 0

    def __call__(self, block: Block) -> Floats:
        spectra: Block = self._power_spectra(self._decimate(block))
        threshold = self._threshold(spectra)
        spectra = np.concatenate([self._spectra, spectra], axis=1)
        self._spectra = spectra[:, 1 - AVERAGED :]
        power = (spectra[:, :-2] + spectra[:, 1:-1] + spectra[:, 2:]) / AVERAGED
        edges = np.hstack([self._edges, self._find_edges(power, *threshold)])
        self._edges = edges[:, 1 - SMOOTHED :]
        ranked = np.sort(np.lib.stride_tricks.sliding_window_view(edges, SMOOTHED, axis=1))
        return ((ranked[..., 1] + ranked[..., 2]) / 2 + FIRST_BIN - 0.5).T * CM_S_PER_BIN

    def _decimate(self, block: Block) -> Floats:
        audio = np.concatenate([self._audio, block.T], axis=1, dtype=np.float32)
        past = len(self._taps) - 1
        rows = -((past - audio.shape[1]) // self._down)
        self._audio = audio[:, rows * self._down :]
        first = past // self._down
        return signal.upfirdn(self._taps, audio, down=self._down)[:, first : first + rows]

    def _power_spectra(self, decimated: Floats) -> Floats:
        """(arteries, frames, bins)."""
        held = np.hstack([self._decimated, decimated])
        self._decimated = held[:, -FRAME:]
        frames = np.arange(self._frames, self._frames + decimated.shape[1] // 100 + 2)
        ends = ((frames + 0.5) * ANALYSIS_RATE_HZ / ENVELOPE_RATE_HZ).astype(int) - self._samples
        ends = ends[ends <= decimated.shape[1]]
        self._samples += decimated.shape[1]
        self._frames += len(ends)
        windows = np.lib.stride_tricks.sliding_window_view(held, FRAME, axis=1)[:, ends]
        bins = fft.rfft(windows * self._taper)[..., FIRST_BIN : FIRST_BIN + BANDS * BAND_BINS]
        return bins.real**2 + bins.imag**2

    def _threshold(self, spectra: Block) -> tuple[Floats, Floats]:
        """The threshold and the flow's level, each (arteries, 1, 1)."""
        arteries, frames, _ = spectra.shape
        bands = sum(spectra[..., first::BAND_BINS] for first in range(BAND_BINS))
        self._levels = np.concatenate([self._levels[:, frames:], bands], axis=1)
        blocks = self._levels.reshape(arteries, -1, BLOCK_FRAMES, BANDS).sum(axis=2)
        least = np.sort(blocks.min(axis=1)) / (BLOCK_FRAMES * BAND_BINS * MIN_OVER_MEAN)
        noise, flow = least[:, BANDS // 3, None, None], least[:, -1, None, None]
        return np.maximum(2.2 * noise, np.maximum(0.6 * np.sqrt(noise * flow), flow / 40)), flow

    def _find_edges(self, power: Block, threshold: Floats, flow: Floats) -> Floats:
        sums = ((power - threshold) / (power + threshold)).cumsum(axis=2)
        runs = sums - np.minimum.accumulate(np.minimum(sums, 0), axis=2)
        return runs.argmax(axis=2) + 1 - 0.7 * np.log10(np.maximum(flow / threshold, 1))[..., 0]
