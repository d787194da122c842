"""This times the three heaviest jobs of the signal path, each on the standard workload."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from brainswitch.decoder.features.csp import CspLogVariance
from brainswitch.decoder.hops import HopCutter
from brainswitch.decoder.native.filterbank import FilterBank
from brainswitch.decoder.native.recurrence import Embedding, Recurrence
from brainswitch.decoder.sensors.doppler import open_envelope
from brainswitch.decoder.sensors.reading import Quality, Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import HOPS_PER_S, Floats, StreamInfo
from brainswitch.ops.benchmark.comparison import Job, Step, alone
from brainswitch.ops.benchmark.context import BenchContext
from brainswitch.ops.benchmark.result_row import ResultRow
from brainswitch.ops.benchmark.signals import doppler_audio, noise

# The standard workload, which docs/speed.md describes.
EEG = StreamInfo("eeg", 256, tuple(f"E{number}" for number in range(1, 17)))
AUDIO = StreamInfo("doppler", 44_100, ("left", "right"))
WINDOW_S = 10
WINDOW_HOPS = WINDOW_S * HOPS_PER_S
TIMED_S = 10

BANDS_HZ = [(low, min(low + 6.5, 59.5)) for low in np.arange(2, 55, 6.5).tolist()]
"""These are the bands of the `fbcsp-envelope` recipe."""
BAND_ORDER = 3
SOURCES = 8
MU_HZ, EMBEDDING, RADIUS = (8, 12), Embedding(3, 6), 0.05


def kernel_figures(_: BenchContext) -> Iterator[ResultRow]:
    for job in filter_bank_job(csp_stage()), envelope_job(), recurrence_job():
        yield alone(job)


def csp_stage() -> Stage:
    bands, channels = len(BANDS_HZ), len(EEG.channels)
    arrays: dict[str, Floats] = {
        "sos": np.stack([band_pass(*band, EEG.rate_hz) for band in BANDS_HZ]),
        "filters": np.random.default_rng(0).uniform(-1, 1, (bands, channels, SOURCES)),
        "reference": np.zeros((bands, channels, channels)),
    }
    return Stage("csp", {"window_s": WINDOW_S}, arrays)


def filter_bank_job(stage: Stage) -> Job:
    def start() -> Step:
        return CspLogVariance(stage, {"eeg": Signal(EEG.rate_hz, EEG.channels)}).step

    # Filters that start differently agree once their start has left the window.
    warm_up = WINDOW_HOPS + 2 * HOPS_PER_S
    count = warm_up + TIMED_S * HOPS_PER_S
    hops = np.split(noise(EEG, count / HOPS_PER_S), count)
    readings = [Reading({"eeg": hop}, Quality()) for hop in hops]
    return Job("EEG filter bank to log-variance, a hop", start, readings, warm_up)


def envelope_job() -> Job:
    hops = HopCutter(AUDIO).push(doppler_audio(AUDIO, 2 + TIMED_S))
    warm_up = 2 * HOPS_PER_S
    return Job("Audio to envelope, a hop", lambda: open_envelope(AUDIO).run, hops, warm_up)


def recurrence_job() -> Job:
    points = round(WINDOW_S * EEG.rate_hz)
    samples = points + EMBEDDING.span

    def start() -> Step:
        return partial(Recurrence(samples, [RADIUS]).measure, embedding=EMBEDDING)

    mu = FilterBank(band_pass(*MU_HZ, EEG.rate_hz)[None], 1).run(noise(EEG, 2 * WINDOW_S)[:, :1])
    return Job(f"14 recurrence measures, {points:,} points", start, [mu[:, -samples:, 0]])


def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> Floats:
    """Design a Butterworth band-pass as (sections, 6), since the device has no SciPy."""
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / rate_hz)
    prototype = -np.exp(1j * np.pi * np.arange(1 - BAND_ORDER, BAND_ORDER, 2) / (2 * BAND_ORDER))
    centres = prototype * (high - low) / 2
    offsets = np.sqrt(centres**2 - low * high)
    analogue = np.concatenate([centres + offsets, centres - offsets])
    # A wide band has two real poles, which share a section as a conjugate pair does.
    ordered = analogue[np.argsort(analogue.imag)]
    pairs = np.column_stack([ordered[:BAND_ORDER], ordered[::-1][:BAND_ORDER]])
    gains = (high - low) / (1 - pairs).prod(axis=1).real
    return np.array(
        [
            [gain, 0, -gain, *np.poly((1 + pair) / (1 - pair)).real]
            for gain, pair in zip(gains, pairs, strict=True)
        ]
    )
