"""The fNIRS front end turns detected light into the brain's haemoglobin and its quality."""

import math

import numpy as np

from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.sensors.faults import COPIED, NO_SHORT_CHANNEL, SLIPPING
from brainswitch.decoder.sensors.fnirs_light import SPECIES, BeerLambert
from brainswitch.decoder.sensors.fnirs_quality import (
    DuplicateChannelDetector,
    MotionCorrector,
    OptodeSlipDetector,
)
from brainswitch.decoder.sensors.reading import Quality, Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Block, Floats, StreamInfo

# The output rate. Both values were chosen by judgement.
FASTEST_SIGNAL_HZ = 12.5
"""Faster streams are resampled to this rate."""
SAME_RATE_TOLERANCE = 0.01
"""Rates that differ by less than this share count as equal.

Rates worked out from time stamps differ a little, which is not worth a resampler's delay.
"""

# The whole sensor's quality. Chosen by judgement; no fit to recordings is on record.
MAX_FAILED_SHARE = 0.5
"""The sensor is lost when more than this share of its long pairs have failed."""
MAX_MOVED_SHARE = 0.25
"""A jump in more than this share of the pairs is a head movement, and bars a press."""


class FnirsFrontEnd:
    """This front end gives the signals `hbo` and `hbr` of the long pairs, in micromolar,
    unfiltered.

    Beside `BeerLambert`'s table, the stage holds the `MotionCorrector`'s `usual_um`, the
    `OptodeSlipDetector`'s `usual_hbr_um`, and `scalp` (species, pairs, long pairs): how much of
    each short pair's signal to take from each long one. The trained stream lists its long pairs
    first.
    """

    STATE = declare(
        corrector=("_corrector", Part),
        slips=("_slips", Part),
        copies=("_copies", Part),
        resampler=("_resampler", Part),
    )

    def __init__(self, stage: Stage, trained: StreamInfo, live: StreamInfo) -> None:
        self._beer_lambert = BeerLambert(stage, trained, live)
        self._pairs = self._beer_lambert.pairs
        scalp = stage.array("scalp", 2, len(self._pairs), None)
        self._long = scalp.shape[2]
        if self._long > len(self._pairs):
            raise ValueError(f"{stage.type}: scalp has more long pairs than there are pairs")
        self._regression = np.eye(len(self._pairs), self._long) - scalp
        self._needs = np.abs(self._regression).sum(axis=0) > 0
        usual_um = stage.array("usual_um", 2, len(self._pairs))
        usual_hbr_um = stage.array("usual_hbr_um", self._long)
        if usual_um.min() <= 0 or usual_hbr_um.min() < 0:
            raise ValueError(f"{stage.type}: a usual level is not above zero")
        self._corrector = MotionCorrector(live.rate_hz, usual_um)
        self._slips = OptodeSlipDetector(live.rate_hz, usual_hbr_um)
        self._copies = DuplicateChannelDetector(live.rate_hz, len(self._pairs))
        rate_hz = min(trained.rate_hz, FASTEST_SIGNAL_HZ)
        same = math.isclose(live.rate_hz, rate_hz, rel_tol=SAME_RATE_TOLERANCE)
        self._resampler = Resampler(
            rate_hz if same else live.rate_hz, rate_hz, 2 * self._long, reach=3, stop_db=50
        )
        self.signals = dict.fromkeys(SPECIES, Signal(rate_hz, self._pairs[: self._long]))

    def step(self, hop: Block) -> Reading:
        raw = self._beer_lambert.pick(hop)
        brain_um = self._less_scalp(self._corrector.step(raw, self._beer_lambert.micromolar(raw)))
        failed = dict.fromkeys(np.flatnonzero(self._slips.step(brain_um)).tolist(), SLIPPING)
        for pair, other in self._copies.step(raw).items():
            failed[pair] = f"{COPIED} {self._pairs[other]}"
        quality = self._judge(failed | self._corrector.faults)
        signals = self._resampled(brain_um)
        return Reading({} if quality.lost else signals, quality)

    def condition(self, hop: Block) -> dict[str, Floats]:
        return self._resampled(
            self._less_scalp(self._beer_lambert.micromolar(self._beer_lambert.pick(hop)))
        )

    def _less_scalp(self, um: Floats) -> Floats:
        brain_um: Floats = np.einsum("nsp,spl->nsl", um, self._regression)
        return brain_um

    def _resampled(self, brain_um: Floats) -> dict[str, Floats]:
        resampled_um = self._resampler.run(brain_um.reshape(len(brain_um), 2 * self._long))
        return dict(zip(SPECIES, np.hsplit(resampled_um, 2), strict=True))

    def _judge(self, failed: dict[int, str]) -> Quality:
        faults = {self._pairs[pair]: fault for pair, fault in failed.items()}
        unusable = np.flatnonzero(self._needs[list(failed)].any(axis=0))
        for pair in unusable:
            faults.setdefault(self._pairs[pair], NO_SHORT_CHANNEL)
        if len(unusable) > MAX_FAILED_SHARE * self._long:
            return Quality(lost="most fNIRS channels have no usable signal", faults=faults)
        moved = self._corrector.moved.copy()
        moved[list(failed)] = False
        shaken = moved.sum() > MAX_MOVED_SHARE * len(moved)
        return Quality(artefact="head movement" if shaken else None, faults=faults)
