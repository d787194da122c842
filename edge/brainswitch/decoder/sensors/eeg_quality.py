"""This detects failed EEG electrodes and brief artefacts."""

import math
from collections.abc import Sequence

import numpy as np

from brainswitch.decoder.native.channel_stats import Bounds
from brainswitch.decoder.native.eeg_hop import HopStats
from brainswitch.decoder.native.level_cusum import LevelDropCusum
from brainswitch.decoder.sensors import faults
from brainswitch.decoder.sensors.eeg_bands import FAST, MAINS, SLOW, TOP
from brainswitch.decoder.sensors.eeg_gain import GainEstimator
from brainswitch.decoder.sensors.eeg_montage import MontageMonitor
from brainswitch.decoder.sensors.level_shift import LevelShiftDetector, ShiftLimits
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.state import FixedArray, Part, declare
from brainswitch.decoder.streams import HOPS_PER_S, Flags, Floats

# Amplitude limits, on the RMS of the slow, fast and mains bands. All but `RAIL_UV` were chosen by
# judgement; no fit to recordings is on record.
TIMES_USUAL = np.array([6.0, 4.0, 20.0])
"""An electrode is disturbed above these multiples of its usual level in training."""
MIN_LIMIT_UV = np.array([20.0, 4.0, 100.0])
"""However quiet an electrode was in training, its limits are no lower than these."""
FLAT_SHARE_OF_USUAL = 0.2
"""An electrode is flat below this share of its usual slow and fast levels."""
RAIL_UV = 187_000.0
"""A flat electrode beyond this is railed. It is just under an ADS1299's full scale at gain 24."""

# Level shifts, in the natural log of the slow and top bands' levels. Chosen by judgement; no fit to
# recordings is on record.
SHIFT_LIMITS = ShiftLimits(quick=(0.12, 0.3), steady=(0.15, 0.22), rise_times=1.5)

# When a disturbance becomes a fault, and when that ends. Chosen by judgement; no fit to recordings
# is on record.
HOPS_TO_FAIL = 4
"""A disturbance that lasts this long (a second) is a failed electrode, and no blink."""
HOPS_TO_RECOVER = 6
"""A failed electrode is trusted again after this many clean hops."""
HOPS_AFTER_RESCALING = 22
"""Nothing presses for this long after a gain is undone, while that jump leaves the features."""
MAX_FAILED_SHARE = 0.5
"""The sensor is lost when more than this share of its electrodes have failed."""
TRANSIENT_HOPS = {faults.LOOSE: 10 * HOPS_PER_S, faults.NOISY: 14}
"""These faults count as transient until they have disturbed this many hops.

A run of blinks or a clenched jaw looks the same, but disturbs fewer.
"""
TRANSIENT_HOPS_WHOLE_CAP = 14
"""This is the limit instead when most electrodes have failed."""
SEVERE_EXCESS = np.array([[8.0], [3.0], [3.0]])
"""A second at these multiples of a band's limit is never transient: no person causes that."""

BAND_FAULTS = (faults.LOOSE, faults.NOISY, faults.HUM)
_ARTEFACTS = ("blink or movement", "muscle activity", "mains hum")
_CLEAN = Quality()


class EegQualityMonitor:
    """This detects bad channels and artefacts in EEG, hop by hop.

    It first compares each electrode's slow, fast and mains levels with `usual_uv` (3, channels).
    Hops that pass go on to the finer checks, for a level shift and for a changed montage.
    """

    STATE = declare(
        montage=("_montage", Part),
        shift_detector=("_shift_detector", Part),
        cusum=("_cusum", Part),
        level_is_suspect=("_level_is_suspect", bool),
        gain_estimator=("_gain_estimator", Part),
        rescaled_hops=("_rescaled_hops", int),
        level_or_montage_faults=("_level_or_montage_faults", dict[int, tuple[str, int]]),
        amplitude_faults=("_amplitude_faults", dict[int, tuple[str, int]]),
        disturbed_hops=("_disturbed_hops", FixedArray),
        any_disturbed=("_any_disturbed", bool),
        ringing=("_ringing", str | None),
        severe_hops=("_severe_hops", FixedArray),
        failed_hops=("_failed_hops", dict[int, float]),
    )

    def __init__(self, channels: Sequence[str], usual_uv: Floats, montage: MontageMonitor) -> None:
        self._channels = channels
        self._limits_uv = np.maximum(usual_uv * TIMES_USUAL[:, None], MIN_LIMIT_UV[:, None])
        self._flat_uv = usual_uv[:MAINS] * FLAT_SHARE_OF_USUAL
        min_uv, max_uv = np.full((2, TOP + 1, len(channels)), [[[0.0]], [[np.inf]]])
        min_uv[FAST], max_uv[:TOP] = self._flat_uv[FAST], self._limits_uv
        self._bounds = Bounds(min_uv, max_uv)
        self._montage = montage
        self._shift_detector = LevelShiftDetector(SHIFT_LIMITS, len(channels))
        self._cusum = LevelDropCusum(len(channels))
        self._level_is_suspect = False
        self._gain_estimator = GainEstimator(usual_uv[:MAINS])
        self._rescaled_hops = 0
        self._level_or_montage_faults: dict[int, tuple[str, int]] = {}
        self.reset()

    @property
    def gains(self) -> Floats | None:
        """Return the factor for each channel that undoes accepted level shifts, if any."""
        return self._shift_detector.gains

    def reset(self) -> None:
        """Start the amplitude check afresh after a gap.

        The finer checks keep their state, since a fault may have begun during the gap.
        """
        self._disturbed_hops = np.zeros(len(self._channels), dtype=int)
        self._any_disturbed = False
        self._amplitude_faults: dict[int, tuple[str, int]] = {}
        """This maps a channel to its fault, and the clean hops still needed to trust it again."""
        self._ringing: str | None = None
        self._severe_hops = np.zeros(len(self._channels), dtype=int)
        self._failed_hops: dict[int, float] = {}

    def judge(self, stats: HopStats, absent: Flags) -> Quality:
        """Run every check on a hop, and return its quality."""
        _, lowest, highest, every_level, covariance, any_still = stats
        levels = every_level[:TOP]
        artefact = None
        if any_still or not self._is_within_limits(every_level):
            artefact = self._check_amplitude(levels, lowest, highest, absent)
        if not artefact and len(self._amplitude_faults) <= MAX_FAILED_SHARE * len(self._channels):
            self._check_level_and_montage(every_level[SLOW::TOP], covariance)
        self._rescaled_hops = max(self._rescaled_hops - 1, 0)
        log_gains = self._gain_estimator.step(levels[:MAINS])
        if (
            log_gains is not None
            and not self._montage.faults
            and self._shift_detector.undo(log_gains)
        ):
            self._rescaled_hops = HOPS_AFTER_RESCALING
            self._cusum.restart()
        return self.verdict(artefact)

    def verdict(self, artefact: str | None) -> Quality:
        """Return the quality of a hop with this artefact, given the faults found so far."""
        suspected = self._montage.suspect or self._level_is_suspect or self._rescaled_hops
        if not (artefact or suspected or self._amplitude_faults or self._level_or_montage_faults):
            return _CLEAN
        failed = {
            self._channels[channel]: fault
            for channel, (fault, _) in (
                self._level_or_montage_faults | self._amplitude_faults
            ).items()
        }
        most = len(failed) > MAX_FAILED_SHARE * len(self._channels)
        transient = frozenset(
            self._channels[channel]
            for channel, (fault, _) in self._amplitude_faults.items()
            if self._failed_hops[channel] < TRANSIENT_HOPS.get(fault, 0)
            and not (most and self._failed_hops[channel] >= TRANSIENT_HOPS_WHOLE_CAP)
            and channel not in self._level_or_montage_faults
        )
        if most:
            return Quality(faults.loss_of_cap(failed.values()), faults=failed, transient=transient)
        suspect = faults.UNSETTLED if suspected else None
        return Quality(None, artefact, failed, suspect, transient)

    def _check_amplitude(
        self, levels: Floats, lowest: Floats, highest: Floats, absent: Flags
    ) -> str | None:
        """Note the electrodes that have failed outright, and name any artefact in the others."""
        excess = levels / self._limits_uv
        disturbed = (excess > 1).any(axis=0)
        # Counting down, not resetting, catches an electrode that misbehaves on and off.
        counted = self._disturbed_hops + np.where(disturbed, 1, -1)
        self._disturbed_hops = np.minimum(np.maximum(counted, 0), HOPS_TO_FAIL)
        self._any_disturbed = bool(self._disturbed_hops.any())
        flat = (lowest == highest) | (levels[:MAINS] < self._flat_uv).all(axis=0)
        self._severe_hops = (self._severe_hops + 1) * (excess > SEVERE_EXCESS).any(axis=0)

        self._amplitude_faults = _recovering(self._amplitude_faults)
        for channel in np.flatnonzero(flat | disturbed).tolist():
            if absent[channel]:
                fault = faults.NO_SIGNAL
            elif flat[channel]:
                fault = faults.RAILED if abs(highest[channel]) > RAIL_UV else faults.FLAT
            elif channel in self._amplitude_faults:
                fault = self._amplitude_faults[channel][0]
            elif self._disturbed_hops[channel] == HOPS_TO_FAIL:
                fault = BAND_FAULTS[excess[:, channel].argmax()]
            else:
                continue
            self._amplitude_faults[channel] = (fault, HOPS_TO_RECOVER)
            excess[:, channel] = 0
        self._failed_hops = {
            channel: math.inf
            if self._severe_hops[channel] >= HOPS_TO_FAIL
            else self._failed_hops.get(channel, 0) + int(disturbed[channel])
            for channel in self._amplitude_faults
        }

        if len(self._amplitude_faults) > MAX_FAILED_SHARE * len(self._channels):
            return None
        artefact = _ARTEFACTS[excess.max(axis=1).argmax()] if excess.max() > 1 else None
        # The feature filters ring on into the next hop, so that one is left out too.
        previous, self._ringing = self._ringing, artefact
        return artefact or previous

    def _check_level_and_montage(self, end_levels: Floats, covariance: Floats) -> None:
        """Note level shifts, bridges, noise and swaps among the electrodes that still work."""
        montage, detector = self._montage, self._shift_detector
        montage.step(covariance, self._flags([*self._amplitude_faults]))
        # Noise or a bridge changes the level too, and must not be accepted as a mere shift.
        ignored = self._flags([*self._amplitude_faults, *montage.faults])
        detector.step(end_levels, ignored)
        if detector.shifts and self._gain_estimator.returns_to_trained_level(detector.shifts):
            detector.dismiss()
        self._level_is_suspect = self._suspects_level(covariance, ignored)
        if montage.faults or detector.shifts or self._level_or_montage_faults:
            shifted = {
                channel: faults.STRONG if rose else faults.WEAK
                for channel, rose in detector.shifts.items()
            }
            self._level_or_montage_faults = _recovering(self._level_or_montage_faults) | {
                channel: (fault, HOPS_TO_RECOVER)
                for channel, fault in (shifted | montage.faults).items()
            }

    def _suspects_level(self, covariance: Floats, ignored: Flags | None) -> bool:
        """Say whether the level may be changing.

        The CUSUM measures the whole cap's level more finely than the shift detector, and so
        overrules it on a change that all channels share.
        """
        detector = self._shift_detector
        if detector.shifts:
            self._cusum.restart()
            return detector.suspect
        found = self._cusum.step(covariance, ignored)
        return found == "fallen" or (
            detector.suspect and (found != "level" or detector.suspects_a_channel)
        )

    def _flags(self, channels: list[int]) -> Flags | None:
        if not channels:
            return None
        flags = np.zeros(len(self._channels), dtype=bool)
        flags[channels] = True
        return flags

    def _is_within_limits(self, every_level: Floats) -> bool:
        """Say whether the amplitude check can be skipped, as it can for most hops."""
        settled = not (self._amplitude_faults or self._ringing or self._any_disturbed)
        return settled and self._bounds.contain(every_level)


def _recovering(failed: dict[int, tuple[str, int]]) -> dict[int, tuple[str, int]]:
    return {channel: (fault, hops - 1) for channel, (fault, hops) in failed.items() if hops > 1}
