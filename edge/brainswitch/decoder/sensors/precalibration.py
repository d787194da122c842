"""This judges electrodes and probes before there is a model that knows their usual levels."""

from collections import deque
from typing import Protocol

import numpy as np

from brainswitch.decoder.sensors import Sensor, faults
from brainswitch.decoder.sensors.eeg import EegConditioner
from brainswitch.decoder.sensors.eeg_bands import MAINS, TOP, front_end_filters
from brainswitch.decoder.sensors.eeg_montage import MontageMonitor
from brainswitch.decoder.sensors.eeg_quality import BAND_FAULTS, RAIL_UV
from brainswitch.decoder.sensors.fnirs_light import (
    SHORTEST_LONG_MM,
    SPECIES,
    columns_by_pair,
    distance_mm,
)
from brainswitch.decoder.sensors.fnirs_quality import MAX_NOISE_OVER_OTHERS, find_copies
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import HOPS_PER_S, Block, Floats, StreamInfo

# Fixed limits for EEG. Chosen by judgement; no fit to recordings is on record.
LIMITS_UV = np.array([100.0, 40.0, 100.0])
"""These limit the RMS of the slow, fast and mains bands. Good electrodes give 1 to 25 microvolts.
"""
FLAT_UV = 0.3
"""An electrode is flat below this RMS, which is little more than an amplifier's own noise."""
MAX_GAP_SHARE = 0.5
"""EEG is lost when more than this share of the last 4 s's hops have a gap."""

# How much signal a verdict rests on, chosen by judgement.
_JUDGED_HOPS = 2 * HOPS_PER_S
_FNIRS_HOPS = 12 * HOPS_PER_S


class UncalibratedQuality(Protocol):
    """This judges one sensor's signal quality without a model."""

    def judge(self, hop: Block) -> Quality | None:
        """Take a hop and return the quality, or None until enough has been seen.

        A channel that `faults` does not name is good.
        """


def open_check(info: StreamInfo) -> UncalibratedQuality:
    """Make the quality check that suits a stream's kind."""
    info.check_limits()
    if info.kind == "eeg":
        return _EegCheck(info)
    return _FnirsCheck(info) if info.kind == "fnirs" else _DopplerCheck(info)


class _EegCheck:
    """This judges EEG by its median level over the latest hops, which a blink does not move."""

    def __init__(self, info: StreamInfo) -> None:
        stage = Stage("eeg", {"top_hz": 0}, {"sos": front_end_filters(info.rate_hz)})
        self._channels, self._conditioner = info.channels, EegConditioner(stage, info, info)
        self._levels_uv: deque[Floats] = deque(maxlen=_JUDGED_HOPS)
        self._gaps: deque[bool] = deque(maxlen=2 * _JUDGED_HOPS)
        self._montage = MontageMonitor(info.channels)

    def judge(self, hop: Block) -> Quality | None:
        if (conditioned := self._conditioner.step(hop)) is None:
            self._levels_uv.clear()
            return Quality(lost="no EEG signal")
        stats = conditioned.stats
        self._gaps.append(conditioned.gap > 0)
        if sum(self._gaps) > MAX_GAP_SHARE * 2 * _JUDGED_HOPS:
            return Quality(lost=f"EEG {faults.GAP}")
        if not conditioned.gap:
            moving = stats.highest_uv > stats.lowest_uv
            self._levels_uv.append(stats.levels_uv[:TOP] * moving)
        if not self._levels_uv:
            return None
        failed = self._failed_outright(np.maximum(stats.highest_uv, -stats.lowest_uv))
        if not conditioned.gap:
            ignored = np.isin(np.arange(len(self._channels)), list(failed))
            self._montage.step(stats.covariance, ignored)
        if len(self._levels_uv) < _JUDGED_HOPS:
            return None
        failed = self._montage.faults | failed
        lost = None
        if len(failed) == len(self._channels):
            if {*failed.values()} <= {faults.FLAT, faults.RAILED}:
                lost = "no electrode has a signal"
            elif {*failed.values()} <= {faults.FLAT, faults.RAILED, faults.NOT_EEG}:
                lost = f"the electrodes are {faults.NOT_EEG}"
        return Quality(lost, faults={self._channels[each]: failed[each] for each in sorted(failed)})

    def _failed_outright(self, peak_uv: Floats) -> dict[int, str]:
        failed = {}
        for column, usual_uv in enumerate(np.median(self._levels_uv, axis=0).T):
            if usual_uv[:MAINS].max() < FLAT_UV:
                failed[column] = faults.RAILED if peak_uv[column] > RAIL_UV else faults.FLAT
            elif (usual_uv > LIMITS_UV).any():
                failed[column] = BAND_FAULTS[(usual_uv / LIMITS_UV).argmax()]
        return failed


class _DopplerCheck:
    """This judges Doppler with the device's own front end, which needs no training."""

    def __init__(self, info: StreamInfo) -> None:
        self._front_end = Sensor(info, Stage("doppler")).open(info)
        self._hops = 0

    def judge(self, hop: Block) -> Quality | None:
        self._hops += 1
        quality = self._front_end.step(hop).quality
        return quality if self._hops >= _JUDGED_HOPS else None


class _FnirsCheck:
    """This finds fNIRS pairs that are dark, flat, copied, or far noisier than their like."""

    def __init__(self, info: StreamInfo) -> None:
        columns = columns_by_pair(info)
        self._pairs = list(columns)
        self._columns = [list(each.values()) for each in columns.values()]
        self._is_light = not set(SPECIES) <= columns[self._pairs[0]].keys()
        apart_mm = np.array([distance_mm(pair, info) or np.inf for pair in self._pairs])
        self._short = apart_mm < SHORTEST_LONG_MM
        self._recent: deque[Block] = deque(maxlen=_FNIRS_HOPS)
        self._hops = 0
        self._quality: Quality | None = None

    def judge(self, hop: Block) -> Quality | None:
        if len(hop) and np.isnan(hop).all():
            return Quality(lost="no fNIRS signal")
        self._recent.append(hop)
        self._hops += 1
        if self._hops >= _FNIRS_HOPS and self._hops % _JUDGED_HOPS == 0:
            failed = self._failed(np.concatenate(self._recent, dtype=np.float64))
            alive = set(np.flatnonzero(~self._short).tolist()) - failed.keys()
            self._quality = Quality(
                lost=None if alive else "no long fNIRS pair has a usable signal",
                faults={self._pairs[pair]: failed[pair] for pair in sorted(failed)},
            )
        return self._quality

    def _failed(self, raw: Floats) -> dict[int, str]:
        usable = np.isfinite(raw) & (raw > 0 if self._is_light else True)
        levels = np.where(usable, raw, 1.0)
        changes = np.abs(np.diff(np.log(levels) if self._is_light else levels, axis=0))
        by_column = np.median(changes * (usable[1:] & usable[:-1]), axis=0)
        dead = np.array([by_column[each].min() == 0 for each in self._columns])
        noise = np.array([by_column[each].max() for each in self._columns])
        unusable = dead.copy()
        for group in (~dead & self._short, ~dead & ~self._short):
            if group.any():
                unusable[group] = noise[group] > MAX_NOISE_OVER_OTHERS * np.median(noise[group])
        copies = find_copies(levels[:, [each[0] for each in self._columns]])
        return {
            pair: f"{faults.COPIED} {self._pairs[other]}" for pair, other in copies.items()
        } | dict.fromkeys(np.flatnonzero(unusable).tolist(), faults.UNUSABLE)
