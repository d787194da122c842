"""The EEG front end picks the model's channels, resamples and filters them, and judges them."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brainswitch.decoder.native.eeg_hop import GARBLED_UV, EegHop, HopStats
from brainswitch.decoder.sensors.eeg_bands import MAINS, with_top_band
from brainswitch.decoder.sensors.eeg_gaps import predict_gap
from brainswitch.decoder.sensors.eeg_montage import MontageMonitor
from brainswitch.decoder.sensors.eeg_quality import EegQualityMonitor
from brainswitch.decoder.sensors.eeg_required import RequiredElectrodes
from brainswitch.decoder.sensors.faults import GAP, after_cleaned_training
from brainswitch.decoder.sensors.reading import LONGEST_SHORT_GAP_S, Quality, Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Array, FixedArray, Part, declare
from brainswitch.decoder.streams import HOPS_PER_S, Block, Flags, Floats, StreamInfo, match_channels
from brainswitch.support.errors import InputError

# Missing samples. Chosen by judgement; no fit to recordings is on record.
LONGEST_BRIDGED_S = 0.02
"""A channel that lacks more of a hop than this is absent. Shorter gaps are interpolated."""
MAX_MISSING_AT_NO_COST = 0.17
"""A gap up to this share of a hop (about 40 ms) is predicted too well to move a score."""
MAX_MISSING_IN_WINDOW = 0.34
"""A hop that lacks up to this share cannot press, but still serves the windows of later hops."""
MAX_MISSING_SHARE = 0.8
"""A hop that lacks more than this share counts as empty: a few stray packets are no signal."""

# Resampling. This follows from the `Resampler`'s filter, which is flat to 80 % of Nyquist.
RESAMPLED_BAND_SHARE = 0.4
"""Resampling leaves frequencies up to this share of the lower rate as they were."""


class EegFrontEnd:
    """This front end gives the signal `eeg`, in microvolts, free of offset and mains hum.

    The stage holds `sos`, a filter bank whose first band is that signal and whose others feed the
    `EegQualityMonitor`; its `usual_uv`; and `top_hz`, the highest frequency a feature reads.
    From format 2 it also holds `usual_relations`, and `loss_costs`: the share of
    presses that the loss of each two electrodes would cost, with each one's own on the diagonal.
    `cleaned` is set if the training signal had lost rank to ICA or the like.
    """

    STATE = declare(conditioner=("_conditioner", Part), monitor=("_monitor", Part))

    def __init__(self, stage: Stage, trained: StreamInfo, live: StreamInfo) -> None:
        self.signals = {"eeg": Signal(trained.rate_hz, trained.channels)}
        self._conditioner = EegConditioner(stage, trained, live)
        count = len(trained.channels)
        usual_uv = stage.array("usual_uv", 3, count)
        if not (usual_uv[:MAINS].min() > 0 and usual_uv.min() >= 0 and usual_uv.max() < GARBLED_UV):
            raise ValueError("eeg: usual_uv holds a level that no electrode has")
        montage = MontageMonitor.trained(stage, trained.channels, usual_uv)
        self._monitor = EegQualityMonitor(trained.channels, usual_uv, montage)
        self._required = RequiredElectrodes(stage, trained.channels)
        self._cleaned = stage.settings.get("cleaned") is True

    def step(self, hop: Block) -> Reading:
        conditioned = self._conditioner.step(hop, self._monitor.gains)
        if conditioned is None:
            self._monitor.reset()
            return Reading({}, Quality(lost="no EEG signal"))
        stats, absent, gap = conditioned
        if gap > MAX_MISSING_IN_WINDOW:
            quality = self._monitor.verdict(GAP)
        else:
            quality = self._monitor.judge(stats, absent)
            quality = replace(quality, suspect=GAP) if gap else quality
        if quality.faults:
            quality = self._required.step(quality)
            quality = after_cleaned_training(quality) if self._cleaned else quality
        return Reading({} if quality.lost else {"eeg": stats.signal_uv}, quality)

    def condition(self, hop: Block) -> dict[str, Floats]:
        conditioned = self._conditioner.step(hop)
        return {"eeg": conditioned.stats.signal_uv} if conditioned else {}


class Conditioned(NamedTuple):
    """This is one filtered hop of EEG, with its statistics and what was missing from it."""

    stats: HopStats
    absent: Flags
    gap: float
    """This is the share of the hop that every channel lost, or 0 if the gap could be bridged."""


class EegConditioner:
    """This fills gaps in EEG, resamples it and filters it, without judging its quality.

    Training uses it alone, to learn each electrode's usual levels.
    """

    STATE = declare(
        kernel=("_kernel", Part),
        last_uv=("_last_uv", FixedArray),
        past_uv=("_past_uv", deque[Array]),
        silent_samples=("_silent_samples", int),
    )

    def __init__(self, stage: Stage, trained: StreamInfo, live: StreamInfo) -> None:
        channels = len(trained.channels)
        self._columns = match_channels(trained.channels, live.channels)
        _check_rate(stage, trained, live)
        sos = with_top_band(stage.array("sos", 4, None, 6), trained.rate_hz)
        self._kernel = EegHop(sos, live.rate_hz, trained.rate_hz, channels)
        self._max_bridged = max(1, round(LONGEST_BRIDGED_S * live.rate_hz))
        self._longest_gap = round(LONGEST_SHORT_GAP_S * live.rate_hz)
        self._last_uv = np.full(channels, np.nan)
        self._past_uv: deque[Floats] = deque(maxlen=2 * HOPS_PER_S)
        self._silent_samples = 0
        self._none_absent: Flags = np.zeros(channels, dtype=bool)

    def step(self, hop: Block, gains: Floats | None = None) -> Conditioned | None:
        """Condition a hop. In a long gap, return None and start the filters afresh."""
        raw_uv = hop.take(self._columns, axis=1).astype(np.float64, copy=False)
        absent, gap = self._none_absent, 0.0
        if stats := self._kernel.run(raw_uv, gains):
            self._silent_samples = 0
        else:
            missing = ~(np.abs(raw_uv) < GARBLED_UV)
            missing |= missing.all(axis=1).mean() > MAX_MISSING_SHARE
            silent = np.asarray(missing.all(axis=1))
            if self._is_long_gap(silent):
                self._last_uv = np.full(len(absent), np.nan)
                self._past_uv.clear()
                self._kernel.reset()
                return None
            absent = missing.sum(axis=0) > self._max_bridged
            if absent.all():
                gap, absent = float(missing.mean(axis=0).min()), np.asarray(missing.all(axis=0))
            self._fill(raw_uv, missing, absent)
            if self._predict(raw_uv, silent) and gap <= MAX_MISSING_AT_NO_COST:
                gap = 0.0
            # A prediction from wild values may overshoot.
            raw_uv = np.nan_to_num(raw_uv).clip(-GARBLED_UV / 2, GARBLED_UV / 2)
            stats = self._kernel.run(raw_uv, gains)
            assert stats
        self._past_uv.append(raw_uv)
        self._last_uv = raw_uv[-1]
        return Conditioned(stats, absent, gap)

    def _predict(self, raw_uv: Floats, silent: Flags) -> bool:
        worth_it = self._past_uv and 0 < silent.mean() <= MAX_MISSING_IN_WINDOW
        return bool(worth_it) and predict_gap(np.concatenate(self._past_uv), raw_uv, silent)

    def _is_long_gap(self, silent: Flags) -> bool:
        if not silent.all():
            self._silent_samples = int(silent[::-1].argmin())
            return False
        self._silent_samples += len(silent)
        return self._silent_samples > self._longest_gap or bool(np.isnan(self._last_uv).all())

    def _fill(self, raw_uv: Floats, missing: Flags, absent: Flags) -> None:
        """Interpolate each gap in place, so that the filters do not ring. Hold absent channels."""
        for channel in np.flatnonzero(missing.any(axis=0)):
            known, last_uv = np.flatnonzero(~missing[:, channel]), self._last_uv[channel]
            if absent[channel]:
                raw_uv[:, channel] = np.nan_to_num(last_uv)
                continue
            known_uv = raw_uv[known, channel]
            before_uv = known_uv[0] if np.isnan(last_uv) else last_uv
            line = np.append(-1, known), np.append(before_uv, known_uv)
            raw_uv[:, channel] = np.interp(np.arange(len(raw_uv)), *line)


def _check_rate(stage: Stage, trained: StreamInfo, live: StreamInfo) -> None:
    top_hz = stage.number("top_hz", 0, trained.rate_hz)
    if live.rate_hz < trained.rate_hz and top_hz > RESAMPLED_BAND_SHARE * live.rate_hz:
        raise InputError(
            f"the EEG's rate is {live.rate_hz:g} Hz, too slow for a model trained at "
            f"{trained.rate_hz:g} Hz that reads up to {top_hz:g} Hz. "
            f"Train with --rate {live.rate_hz:g}."
        )
