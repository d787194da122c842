"""Fitting the fNIRS front end: its optics, each pair's usual levels, and the scalp's share of the
signal.

Nothing here sees a label. Samples are (samples, species, pairs), in micromolar.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from brainswitch.lab.features import Stage
from brainswitch.lab.sensors import (
    MAX_NOISE_OVER_OTHERS,
    SHORTEST_LONG_MM,
    SLIP_WINDOW_S,
    BeerLambert,
    MotionCorrector,
    Sensor,
    columns_by_pair,
    distance_mm,
    second_in_samples,
)
from brainswitch.lab.signals import Flags, Floats, HopCutter, Indices, StreamInfo
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.methods.optics import USUAL_AGE_YEARS, WAVELENGTHS_NM, absorption
from brainswitch_host.recording import Recording

MIN_ALIVE_SHARE = 0.5  # A pair that gives signal for less of the time is left out.
SCALP_BAND_HZ = (0.01, 0.2)
_SD_PER_MEDIAN_SIZE = 1.4826
"""Turns a median absolute deviation into a Gaussian's standard deviation."""


def fit_fnirs_sensor(
    recordings: Sequence[Recording], info: StreamInfo, age_years: float | None
) -> tuple[Sensor, list[str]]:
    """The sensor, and the optode pairs left out of it for being dead or drowned in noise."""
    if age_years is not None and not 0 <= age_years <= 120:
        raise InputError(f"an age of {age_years:g} years is not possible. Correct --age.")
    # To the decade, which costs a few percent: the table must not give away the exact age.
    age_years = USUAL_AGE_YEARS if age_years is None else 10 * (age_years // 10) + 5
    table = np.column_stack([WAVELENGTHS_NM, absorption(WAVELENGTHS_NM, age_years)])
    stage = Stage("fnirs", arrays={"absorption": table})
    streams = [_Haemoglobin(recording, stage, info) for recording in recordings]
    pairs = np.array(streams[0].law.pairs)
    short = np.array([_is_short(pair, info) for pair in pairs])
    usual_um = _usual_deviation_um(np.concatenate([each.deviations_um() for each in streams]))
    kept = _usable(usual_um, short)
    if not (kept & ~short).any():
        raise InputError(
            f"{recordings[0].path}: no fNIRS pair of {SHORTEST_LONG_MM:g} mm or more has a usable "
            "signal. Check the optodes' contact and distances, and record again."
        )

    long_pairs = np.flatnonzero(kept & ~short)
    partners = _partners(info, pairs, long_pairs, np.flatnonzero(kept & short))
    order = np.concatenate([long_pairs, np.unique(partners)])
    corrected = [(each.corrected_um(usual_um)[..., order], each.info.rate_hz) for each in streams]
    scalp = _scalp_shares(corrected, len(long_pairs), partners)
    regression = np.eye(len(order), len(long_pairs)) - scalp
    swings_um = [_swings_um(um[:, 1] @ regression[1], rate_hz) for um, rate_hz in corrected]
    arrays = {
        "absorption": table,
        "usual_um": usual_um[:, order],
        "usual_hbr_um": np.median(np.concatenate(swings_um), axis=0),
        "scalp": scalp,
    }
    trained = _with_pairs(info, pairs[order].tolist())
    return Sensor(trained, replace(stage, arrays=arrays)), pairs[~kept].tolist()


class _Haemoglobin:
    """One recording, converted but not yet cleaned."""

    def __init__(self, recording: Recording, stage: Stage, trained: StreamInfo) -> None:
        stream = recording.streams["fnirs"]
        self.info = stream.info
        with errors_prefixed(recording.path):
            self.law = BeerLambert(stage, trained, stream.info)
            if stream.duration_s < 2 * SLIP_WINDOW_S:
                raise InputError("its fNIRS lasts only seconds. Leave the file out.")
        self._block = stream.read(0, stream.samples)

    def deviations_um(self) -> Floats:
        """How far each sample lies from the second before it; NaN where the light stood still."""
        raw = self.law.pick(self._block)
        um, second = self.law.micromolar(raw), second_in_samples(self.info.rate_hz)
        levels_um = sliding_window_view(um[:-1], second, axis=0).mean(axis=-1)
        still = (np.ptp(sliding_window_view(raw, second + 1, axis=0), axis=-1) == 0).any(axis=1)
        return np.where(still[:, None], np.nan, np.abs(um[second:] - levels_um))

    def corrected_um(self, usual_um: Floats) -> Floats:
        corrector = MotionCorrector(self.info.rate_hz, usual_um)
        hops = map(self.law.pick, HopCutter(self.info).push(self._block))
        return np.concatenate([corrector.step(raw, self.law.micromolar(raw)) for raw in hops])


def _is_short(pair: str, info: StreamInfo) -> bool:
    return 0 < (distance_mm(pair, info) or 0) < SHORTEST_LONG_MM


def _usual_deviation_um(deviations_um: Floats) -> Floats:
    """(species, pairs): a standard deviation that jumps do not sway; 0 for a dead pair."""
    seen = np.isfinite(deviations_um.sum(axis=1))
    # Time in which the whole instrument was silent tells nothing about one pair.
    alive = seen.sum(axis=0) > MIN_ALIVE_SHARE * seen.any(axis=1).sum()
    return _SD_PER_MEDIAN_SIZE * np.nanmedian(np.where(alive, deviations_um, 0), axis=0)


def _usable(usual_um: Floats, short: Flags) -> Flags:
    """Which pairs are alive and not too noisy.

    Noise is judged in HbR, which the pulse hardly moves, against pairs of like length.
    """
    usable = usual_um.min(axis=0) > 0
    for group in (usable & short, usable & ~short):
        if group.any():
            hbr_um = usual_um[1, group]
            usable[group] = hbr_um < MAX_NOISE_OVER_OTHERS * np.median(hbr_um)
    return usable


def _partners(info: StreamInfo, pairs: np.ndarray, long: Indices, short: Indices) -> Indices:
    """Each long pair's short one: the nearest, or else one that shares an optode with it."""
    positions_mm = info.details.get("positions_mm") or {}
    placed = all(pair in positions_mm for pair in pairs)

    def remoteness(one: str, other: str) -> float:
        if placed:
            return float(np.linalg.norm(np.subtract(positions_mm[one], positions_mm[other])))
        return -len({*one.split("_")} & {*other.split("_")})

    if not len(short):
        return short
    return short[
        [np.argmin([remoteness(one, each) for each in pairs[short]]) for one in pairs[long]]
    ]


def _scalp_shares(
    corrected: Sequence[tuple[Floats, float]], long: int, partners: Indices
) -> Floats:
    """(species, pairs, long pairs), by least squares in the band where the response lies."""
    slow_um = np.concatenate(
        [
            signal.sosfilt(signal.butter(2, SCALP_BAND_HZ, "band", fs=hz, output="sos"), um, axis=0)
            for um, hz in corrected
        ]
    )
    shares = np.zeros((2, slow_um.shape[2], long))
    for pair, partner in enumerate(long + np.unique(partners, return_inverse=True)[1]):
        scalp_um = slow_um[..., partner]
        power = (scalp_um**2).sum(axis=0)
        shares[:, partner, pair] = (scalp_um * slow_um[..., pair]).sum(axis=0) / (power + 1e-30)
    return shares


def _swings_um(um: Floats, rate_hz: float) -> Floats:
    """(windows, pairs): the standard deviation over each of the `OptodeSlipDetector`'s windows."""
    length = round(SLIP_WINDOW_S * rate_hz)
    return sliding_window_view(um, length, axis=0)[::length].std(axis=-1)


def _with_pairs(info: StreamInfo, pairs: Sequence[str]) -> StreamInfo:
    """The stream with only these pairs.

    Positions are dropped: the device does not need them, and they outline a person's head.
    """
    columns = columns_by_pair(info)
    channels = tuple(info.channels[each] for pair in pairs for each in columns[pair].values())
    distances_mm = {pair: apart for pair in pairs if (apart := distance_mm(pair, info))}
    return replace(info, channels=channels, details={"distances_mm": distances_mm})
