"""Near-infrared light that has passed through scalp and motor cortex."""

import numpy as np
from scipy import signal

from brainswitch.lab.features import FilterBank, stacked
from brainswitch.lab.signals import Floats, StreamInfo
from brainswitch_host.methods.optics import absorption
from brainswitch_host.simulate.noise import ColouredNoise

WAVELENGTHS_NM = (760, 850)
RESPONSE_UM = np.array([[0.6], [-0.18]])
"""HbO and HbR at the plateau of a typical effort, as the best-placed pair sees them."""
UNDERSHOOT_SHARE = 0.15  # The size of the undershoot after a response, relative to its rise.
MOVEMENTS_PER_MIN = 0.3

# Over each hand area, a source with four detectors around it and a fifth close by.
_SOURCES_MM = np.array([[-45.0, 0, 0], [45, 0, 0]])
_DETECTORS_MM = np.array([[30.0, 0, 0], [0, 30, 0], [-30, 0, 0], [0, -30, 0], [8, 0, 0]])
_SIDES = np.repeat([0, 1], len(_DETECTORS_MM))
_OFFSETS_MM = np.tile(_DETECTORS_MM, (2, 1))
_DISTANCES_MM = np.linalg.norm(_OFFSETS_MM, axis=1)
_IS_LONG = _DISTANCES_MM > 15
_PAIRS = [f"S{side + 1}_D{pair + 1}" for pair, side in enumerate(_SIDES)]


def fnirs_layout(rate_hz: float) -> StreamInfo:
    midpoints_mm = _SOURCES_MM[_SIDES] + _OFFSETS_MM / 2
    details = {
        "distances_mm": dict(zip(_PAIRS, _DISTANCES_MM.tolist(), strict=True)),
        "positions_mm": dict(zip(_PAIRS, midpoints_mm.tolist(), strict=True)),
    }
    channels = tuple(f"{pair} {nm}" for pair in _PAIRS for nm in WAVELENGTHS_NM)
    return StreamInfo("fnirs", rate_hz, channels, details)


class FnirsSimulator:
    """Haemoglobin in two layers, seen through the modified Beer-Lambert law.

    Every pair sees the scalp: Mayer waves, slower swings, breathing and the pulse. Only long pairs
    reach the cortex, with its response to effort and its own spontaneous swings. The optodes'
    coupling wanders by `drift`, and jumps when the head moves. `anatomy` draws what stays with a
    person from day to day, and `rng` the rest.
    """

    def __init__(
        self,
        anatomy: np.random.Generator,
        rng: np.random.Generator,
        rate_hz: float,
        *,
        drift: float = 0.15,
        movements_per_min: float = MOVEMENTS_PER_MIN,
    ) -> None:
        def band(low_hz: float, high_hz: float, sources: int) -> ColouredNoise:
            sos = signal.butter(2, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
            return ColouredNoise(rng, sos, sources)

        pairs = len(_PAIRS)
        self._rng, self._rate_hz, self._drift = rng, rate_hz, drift
        self._movements_per_sample = movements_per_min / 60 / rate_hz
        self._cortex_share = _IS_LONG * anatomy.uniform(0.4, 1, pairs)
        self._scalp_share = anatomy.uniform(0.7, 1.2, pairs) * rng.uniform(0.95, 1.05, pairs)
        self._density_per_um = absorption(np.array(WAVELENGTHS_NM))
        self._response = FilterBank(stacked([_gamma(5, 1.0, rate_hz), _gamma(10, 1.5, rate_hz)]), 2)
        self._response.run(np.zeros((1, 2)))  # start from rest
        self._mayer, self._swings = band(0.08, 0.12, 1), band(0.01, 0.05, 3)
        self._spontaneous, self._local = band(0.01, 0.08, 3), band(0.01, 0.15, 2 * pairs)
        self._pace, self._wander = band(0.02, 0.2, 2), band(0.001, 0.005, pairs)
        self._cycles_hz = np.array([rng.uniform(1.0, 1.3), rng.uniform(0.2, 0.3)])
        self._phases = rng.uniform(0, 2 * np.pi, 2)
        self._light = np.where(_IS_LONG, 0.05, 1) * rng.uniform(0.5, 1.5, (2, pairs))
        self._shift, self._jolt = np.zeros((2, pairs))

    def advance(self, samples: int, activity: Floats) -> Floats:
        """(samples, channels) of intensity, for up to a second or so at a time.

        `activity` is the left and the right hemisphere's, 1 in a typical effort.
        """
        if not samples:
            return np.empty((0, self._light.size))
        um = self._cortex_um(samples, activity) + self._scalp_um(samples)
        density = self._density_per_um @ um * _DISTANCES_MM + self._coupling(samples)[:, None]
        # Shot noise: the less light, the larger its share.
        noise = 3e-4 * np.sqrt(self._light) * self._rng.standard_normal(density.shape)
        return (self._light * np.exp(-density) + noise).mT.reshape(samples, -1)

    def _cortex_um(self, samples: int, activity: Floats) -> Floats:
        """(samples, species, pairs). Spontaneous activity looks just like effort."""
        rise, undershoot = self._response.run(np.tile(activity, (samples, 1)))
        response = (rise - UNDERSHOOT_SHARE * undershoot) / (1 - UNDERSHOOT_SHARE)
        spontaneous = self._spontaneous.advance(samples)
        sides = response + 0.17 * spontaneous[:, :2] + 0.17 * spontaneous[:, 2:]
        return RESPONSE_UM * (sides[:, _SIDES] * self._cortex_share)[:, None]

    def _scalp_um(self, samples: int) -> Floats:
        """(samples, species, pairs). Arteries carry these waves, so they are mostly HbO."""
        cycles_hz = self._cycles_hz * (1 + 0.05 * self._pace.advance(samples))
        phases = self._phases + 2 * np.pi * cycles_hz.cumsum(axis=0) / self._rate_hz
        self._phases = phases[-1] % (2 * np.pi)
        heart, breath = phases.T[..., None]
        swings = self._swings.advance(samples)
        waves_um = (
            0.3 * (np.sin(heart) + 0.3 * np.sin(2 * heart))
            + 0.1 * np.sin(breath)
            + 0.25 * self._mayer.advance(samples)
            + 0.3 * swings[:, 2:]
            + 0.1 * swings[:, _SIDES]
        )
        local_um = self._local.advance(samples).reshape(samples, 2, -1) * [[0.05], [0.02]]
        return (waves_um * self._scalp_share)[:, None] * [[1], [0.08]] + local_um

    def _coupling(self, samples: int) -> Floats:
        """(samples, pairs) of density. A movement is a jolt that fades, and a shift that stays."""
        if self._rng.random() < self._movements_per_sample * samples:
            self._jolt += self._rng.normal(0, 0.15, len(self._jolt))
            self._shift += self._rng.normal(0, 0.03, len(self._shift))
        jolts = self._jolt * np.exp(-np.arange(samples + 1)[:, None] / (0.3 * self._rate_hz))
        self._jolt = jolts[-1]
        return 0.03 * self._drift * self._wander.advance(samples) + self._shift + jolts[:-1]


def _gamma(stages: int, lag_s: float, rate_hz: float) -> Floats:
    """Equal lags in a row, whose impulse response is a gamma density."""
    kept = np.exp(-1 / (lag_s * rate_hz))
    return np.tile([1 - kept, 0, 0, 1, -kept, 0], (stages, 1))
