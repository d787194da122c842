"""What a bad electrode, or a bad radio link, does to the EEG."""

import numpy as np

from brainswitch.lab.signals import Block, Floats, StreamInfo, match_channels
from brainswitch_host.hil.scenario import InjectedFault

_NOISE_UV = 15.0
_DROPOUT_S, _DROPOUTS_APART_S = 0.032, 2.0


class EegFaultInjector:
    """Applies one electrode or radio fault to EEG. Give it each block while the fault lasts.

    Every input keeps its offset, so that no leap gives the fault away.
    """

    def __init__(self, fault: InjectedFault, info: StreamInfo) -> None:
        self._kind, self._rate_hz = fault.kind, info.rate_hz
        usual = info.channels[: {"flat": 1, "bridge": 2, "swap": 2}.get(fault.kind)]
        self._columns = match_channels(fault.channels or usual, info.channels)
        self._offsets_uv: Floats | None = None
        self._samples = 0
        self._rng = np.random.default_rng(0)

    def apply(self, block: Block) -> Block:
        """(samples, channels) in and out, with NaN rows for lost packets."""
        faulty = np.array(block, dtype=float)
        times_s = (self._samples + np.arange(len(block))) / self._rate_hz
        self._samples += len(block)
        if self._kind == "radio_loss":
            faulty[times_s % _DROPOUTS_APART_S < _DROPOUT_S] = np.nan
        elif (came := np.isfinite(faulty).all(axis=1)).any():
            place = np.ix_(came, self._columns)
            if self._offsets_uv is None:
                self._offsets_uv = faulty[place].mean(axis=0)
            faulty[place] = self._offsets_uv + self._waves(faulty[place] - self._offsets_uv)
        return faulty

    def _waves(self, clean_uv: Floats) -> Floats:
        match self._kind:
            case "bridge":
                return clean_uv.mean(axis=1, keepdims=True)
            case "halve":
                return clean_uv / 2
            case "noise":
                return self._rng.normal(0, _NOISE_UV, clean_uv.shape)
            case "swap":
                return np.roll(clean_uv, 1, axis=1)
        return np.zeros_like(clean_uv)
