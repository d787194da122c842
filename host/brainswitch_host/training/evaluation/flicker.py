"""Recognising a flicker task (SSVEP) by its narrow line in the spectrum. The brain's own rhythms
are broader.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from brainswitch.lab.decoding import HIGHEST_LIGHT_HZ, LOWEST_LIGHT_HZ
from brainswitch.lab.signals import HOP_S, Block, Flags, Floats, match_channels
from brainswitch_host.recording import label_key
from brainswitch_host.training.evaluation.timeline import Timeline

SHORTEST_WINDOW_S, LONGEST_WINDOW_S = 2, 4
GAZE_SHIFT_S = 1.0
"""Skipped after the cue, if the trial is long enough, while the eyes find the light."""
BESIDE_BINS = -4, -3, -2, 2, 3, 4  # The neighbouring frequency bins that a line must stand above.
WHITENING_HZ, SHRINKAGE = 4, 1e-3
"""The bandwidth over which the noise covariance is averaged, and its shrinkage."""
MIN_LINE_DB, MIN_STANDARD_ERRORS = 3.0, 4.5
"""A line must exceed the other labels' by both of these."""
MIN_TRIALS_PER_LABEL = 4
EXPECTED_STANDARD_ERRORS = 3.0
"""A line needs only this much at a frequency where there is reason to expect one."""

Spectra = NDArray[np.complex128]


class Lines(NamedTuple):
    """How far each trial's spectrum stands above its neighbouring frequencies."""

    labels: list[str]
    hz: Floats
    db: Floats
    """(trials, frequencies)"""


def flicker_hz(timeline: Timeline, channels: Sequence[str]) -> float | None:
    """The strongest line that some label's trials have and the others' lack, if there is one.

    Each label is tried apart, since one class may hold several lights.
    """
    if (found := lines(timeline, channels)) is None:
        return None
    peaks = [peak for label in set(found.labels) if (peak := _peak(found, [label]))]
    return max(peaks)[1] if peaks else None


def light_hz(found: Lines, labels: Collection[str]) -> float | None:
    """The frequency of the light in these labels' trials; None unless they all show the same."""
    keys = {*map(label_key, labels)}
    if not (peak := _peak(found, keys)):
        return None
    at = found.hz == peak[1]
    others = ~np.isin(found.labels, list(keys))
    for key in keys & {*found.labels}:
        step_db = found.db[np.equal(found.labels, key), at].mean() - found.db[others, at].mean()
        if len(keys) > 1 and step_db < peak[0] / 3:
            return None
    return peak[1]


def shows_light(found: Lines, labels: Collection[str], hz: float) -> bool:
    """Whether these labels' trials have a line at this frequency, or at twice it."""
    step_db, error_db = _steps_db(found, {*map(label_key, labels)})
    near = _near(found, hz) | _near(found, 2 * hz)
    return bool(step_db[near].max(initial=0) >= EXPECTED_STANDARD_ERRORS * error_db)


def _near(found: Lines, hz: float) -> Flags:
    return np.abs(found.hz - hz) < 0.6 * (found.hz[1] - found.hz[0])


def _steps_db(found: Lines, keys: Collection[str]) -> tuple[Floats, float]:
    """How far these labels' lines exceed the others' at each frequency, and the standard error."""
    is_own = np.isin(found.labels, list(keys))
    own, others = found.db[is_own], found.db[~is_own]
    if min(len(own), len(others)) < MIN_TRIALS_PER_LABEL:
        return np.zeros(len(found.hz)), np.inf
    squares = sum(len(each) * each.var(axis=0).mean() for each in (own, others))
    error_db = np.sqrt(squares / (len(is_own) - 2) * (1 / len(own) + 1 / len(others)))
    return own.mean(axis=0) - others.mean(axis=0), max(float(error_db), 1e-9)


def _peak(found: Lines, keys: Collection[str]) -> tuple[float, float] | None:
    """The size in dB and the fundamental frequency of the line that only these labels have."""
    step_db, error_db = _steps_db(found, keys)
    if step_db.max() < max(MIN_LINE_DB, MIN_STANDARD_ERRORS * error_db):
        return None
    hz = found.hz[step_db.argmax()]
    for harmonic in 3, 2:
        near = _near(found, hz / harmonic)
        if step_db[near].max(initial=0) >= EXPECTED_STANDARD_ERRORS * error_db:
            return float(step_db.max()), float(found.hz[near][step_db[near].argmax()])
    return float(step_db.max()), float(hz)


def lines(timeline: Timeline, channels: Sequence[str]) -> Lines | None:
    """The lines in each trial's spectrum; None if too few trials are long enough."""
    length_s = np.median([each.end_s - each.onset_s for each in timeline.trials])
    window_s = int(np.clip(length_s + 1e-6, SHORTEST_WINDOW_S, LONGEST_WINDOW_S))
    slowest_hz = min(each.layout["eeg"].rate_hz for each in timeline.recordings)
    highest_hz = min(HIGHEST_LIGHT_HZ, 0.4 * slowest_hz)
    bins = np.arange(int(LOWEST_LIGHT_HZ * window_s), int(highest_hz * window_s))
    trials = list(_windows(timeline, channels, window_s))
    if len(trials) < 2 * MIN_TRIALS_PER_LABEL:
        return None
    count = bins[-1] + max(BESIDE_BINS) + 1
    power_db = _whitened_db(np.array([_spectrum(uv)[:count] for _, uv in trials]), window_s)
    lines_db = power_db[:, bins] - np.mean([power_db[:, bins + by] for by in BESIDE_BINS], axis=0)
    return Lines([label for label, _ in trials], bins / window_s, lines_db)


def _windows(
    timeline: Timeline, channels: Sequence[str], window_s: float
) -> Iterator[tuple[str, Block]]:
    """The label and (samples, channels) of each trial that is long enough."""
    for recording, span in zip(timeline.recordings, timeline.spans, strict=True):
        stream, zero_s = recording.streams["eeg"], span.start * HOP_S
        columns = match_channels(channels, stream.info.channels)
        labels = {zero_s + each.onset_s: label_key(each.label) for each in recording.markers}
        for trial in timeline.trials:
            spare_s = trial.end_s - trial.onset_s - window_s
            if trial.onset_s in labels and trial.onset_s < span.stop * HOP_S and spare_s > -HOP_S:
                start_s = trial.onset_s - zero_s + np.clip(spare_s, 0, GAZE_SHIFT_S)
                uv = stream.between(start_s, start_s + window_s + HOP_S)[:, columns]
                yield labels[trial.onset_s], uv[: round(window_s * stream.info.rate_hz) + 1]


def _spectrum(uv: Block) -> Spectra:
    """The spectrum of the first differences, which have no offset. A lost sample counts as no
    change.
    """
    steps = np.nan_to_num(np.diff(uv.astype(np.float64), axis=0), posinf=0, neginf=0)
    return np.fft.rfft(steps * _taper(len(steps))[:, None], axis=0)


@lru_cache(maxsize=4)
def _taper(samples: int) -> Floats:
    return signal.windows.tukey(samples, 0.25)


def _whitened_db(spectra: Spectra, window_s: int) -> Floats:
    """(trials, bins, channels) to (trials, bins), with the noise that channels share taken out."""
    levels = np.median((np.abs(spectra) ** 2).mean(axis=2), axis=1)
    spectra = spectra / np.sqrt(levels + 1e-12)[:, None, None]
    by_bin = spectra.swapaxes(0, 1)
    noise = (by_bin.mT @ by_bin.conj()).real
    noise = ndimage.uniform_filter1d(noise, WHITENING_HZ * window_s + 1, axis=0)
    ridge = SHRINKAGE * np.einsum("faa->f", noise) / noise.shape[1] + 1e-12
    inverse = np.linalg.inv(noise + ridge[:, None, None] * np.eye(noise.shape[1]))
    power = np.vecdot(by_bin, by_bin @ inverse).real.T
    return 10 * np.log10(np.maximum(power, 1e-12))
