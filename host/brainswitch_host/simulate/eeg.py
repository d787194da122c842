"""Scalp EEG as a mixture of cortical sources, with the things that spoil it."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import signal

from brainswitch.lab.signals import Floats
from brainswitch_host.simulate.noise import ColouredNoise, OrnsteinUhlenbeck

# Seen from above, in head radii: x to the right, y to the nose. The first eight suit a Cyton.
ELECTRODES = {
    "C3": (-0.4, 0.0),
    "C4": (0.4, 0.0),
    "Cz": (0.0, 0.0),
    "Fz": (0.0, 0.4),
    "P3": (-0.33, -0.42),
    "P4": (0.33, -0.42),
    "O1": (-0.25, -0.76),
    "O2": (0.25, -0.76),
    "F3": (-0.33, 0.42),
    "F4": (0.33, 0.42),
    "FC5": (-0.58, 0.22),
    "FC6": (0.58, 0.22),
    "CP5": (-0.58, -0.22),
    "CP6": (0.58, -0.22),
    "Pz": (0.0, -0.4),
    "Fp1": (-0.25, 0.76),
    "FC3": (-0.37, 0.22),
    "FC4": (0.37, 0.22),
    "FCz": (0.0, 0.2),
    "CP3": (-0.37, -0.22),
    "CP4": (0.37, -0.22),
    "CPz": (0.0, -0.2),
}
BACKGROUND_SOURCES = 24
MAINS_HZ = 50
FLICKER_UV = (3.0, 1.2)
"""The visual cortex's response to a watched flicker, at its frequency and at twice that."""
_HAND_AREAS = [(-0.38, 0.02), (0.38, 0.02)]
_CHANGED_AREAS = [(0.0, 0.25), (0.3, -0.3)]
_VISUAL_CORTEX, _EYES, _TEMPLES = (0.0, -0.72), (0.0, 1.0), [(-0.85, 0.1), (0.85, 0.1)]


class EegSimulator:
    """1/f background, mu and beta rhythms over each hand area, and occipital alpha, in microvolts.

    Blinks, jaw clenches, electrode pops, mains and electrode offsets come on top. Each rhythm
    waxes and wanes over seconds, and `drift` is how far (as the SD of a log-amplitude) rhythms
    and, a quarter as much, electrode gains wander over tens of minutes. `anatomy` draws what stays
    with a person from day to day, and `rng` the rest. `change`, from 0 to 1, moves the rhythms that
    answer to an effort away from the hand areas, as weeks of use or of illness may.
    """

    def __init__(
        self,
        anatomy: np.random.Generator,
        rng: np.random.Generator,
        rate_hz: float,
        channels: Sequence[str],
        *,
        drift: float = 0.15,
        pops_per_min: float = 0.2,
        change: float = 0.0,
    ) -> None:
        self._rng, self._rate_hz, self._drift = rng, rate_hz, drift
        self._positions = np.array([ELECTRODES[name] for name in channels])
        self._samples = 0
        self._background = ColouredNoise(rng, _pink_sections(rate_hz), BACKGROUND_SOURCES)
        places = anatomy.uniform(-0.9, 0.9, (BACKGROUND_SOURCES, 2))
        self._background_uv = 7 * self._spread(places, width=0.35)
        mu_hz = anatomy.uniform(9.5, 11.5)
        self._rhythms = [
            ColouredNoise(rng, signal.butter(2, band, "bandpass", fs=rate_hz, output="sos"), count)
            for band, count in [((mu_hz - 1.5, mu_hz + 1.5), 2), ((17, 25), 2), ((8.5, 11), 1)]
        ]
        areas = np.array(_HAND_AREAS) + change * np.subtract(_CHANGED_AREAS, _HAND_AREAS)
        places = np.array([*areas, *areas, _VISUAL_CORTEX])
        self._rhythms_uv = np.array([[8], [8], [4], [4], [10]]) * self._spread(places, width=0.25)
        self._visual_spread = self._spread(np.array([_VISUAL_CORTEX]), width=0.35)
        self._waning = OrnsteinUhlenbeck(rng, 5, time_s=3)
        self._rhythm_drift = OrnsteinUhlenbeck(rng, 5, time_s=1200)
        self._gain_drift = OrnsteinUhlenbeck(rng, len(channels), time_s=1200)
        self._offset_uv = rng.uniform(-20_000, 20_000, len(channels))
        self._mains_uv = rng.uniform(2, 12, len(channels))
        self._artefacts = [(10, self._blink), (0.3, self._clench), (pops_per_min, self._pop)]
        self._coming_uv = np.zeros((0, len(channels)))

    def advance(
        self, samples: int, rhythm_gain: Floats, flickers: Mapping[float, float] | None = None
    ) -> Floats:
        """(samples, channels), for up to a second or so at a time.

        `rhythm_gain` scales the left and right hand area's rhythms: below 1 they desynchronise.
        `flickers` holds the strength of the response to each flicker, by its frequency in Hz.
        """
        seconds = samples / self._rate_hz
        time_s = (self._samples + np.arange(samples))[:, None] / self._rate_hz
        self._samples += samples
        gains = np.exp(
            0.18 * self._waning.advance(seconds) + self._drift * self._rhythm_drift.advance(seconds)
        )
        gains[:4] *= np.tile(rhythm_gain, 2)
        rhythms = np.hstack([rhythm.advance(samples) for rhythm in self._rhythms])
        brain_uv = self._background.advance(samples) @ self._background_uv
        brain_uv += (rhythms * gains) @ self._rhythms_uv
        for hz, strength in (flickers or {}).items():
            waves = np.sin(2 * np.pi * hz * time_s * [1, 2]) @ FLICKER_UV
            brain_uv += strength * waves[:, None] * self._visual_spread
        brain_uv *= np.exp(self._drift / 4 * self._gain_drift.advance(seconds))
        return (
            brain_uv
            + self._artefacts_uv(samples)
            + self._mains_uv * np.sin(2 * np.pi * MAINS_HZ * time_s)
            + self._rng.normal(self._offset_uv, 1.0, brain_uv.shape)
        )

    def _spread(self, places: Floats, width: float) -> Floats:
        """(sources, channels): the skull's blur of a source at each place."""
        distances = np.linalg.norm(places[:, None] - self._positions, axis=2)
        return (1 + (distances / width) ** 2) ** -1.5

    def _artefacts_uv(self, samples: int) -> Floats:
        starting = [
            make()
            for per_min, make in self._artefacts
            if self._rng.random() < per_min / 60 * samples / self._rate_hz
        ]
        total_uv = np.zeros(
            (max(samples, *map(len, [self._coming_uv, *starting])), len(self._positions))
        )
        for artefact_uv in [self._coming_uv, *starting]:
            total_uv[: len(artefact_uv)] += artefact_uv
        self._coming_uv = total_uv[samples:]
        return total_uv[:samples]

    def _blink(self) -> Floats:
        shape = np.hanning(round(self._rng.uniform(0.25, 0.4) * self._rate_hz))[:, None]
        return self._rng.uniform(150, 300) * shape * self._spread(np.array([_EYES]), width=0.5)

    def _clench(self) -> Floats:
        shape = np.hanning(round(self._rng.uniform(0.5, 1.5) * self._rate_hz))[:, None]
        reach = self._spread(np.array(_TEMPLES), width=0.6).sum(axis=0)
        return 80 * shape * reach * self._rng.standard_normal((len(shape), len(reach)))

    def _pop(self) -> Floats:
        """One electrode's half-cell potential jumps, and creeps back."""
        time_s = np.arange(round(3 * self._rate_hz)) / self._rate_hz
        pop_uv = np.zeros((len(time_s), len(self._positions)))
        step_uv = self._rng.choice([-1, 1]) * self._rng.uniform(200, 1500)
        pop_uv[:, self._rng.integers(len(self._positions))] = step_uv * np.exp(-time_s / 0.3)
        return pop_uv


def _pink_sections(rate_hz: float) -> Floats:
    """Poles and zeros in turn, an octave apart, make power fall as 1/f from 0.5 Hz up."""
    corners = np.exp(-2 * np.pi * 0.5 * 2.0 ** np.arange(8) / rate_hz)
    return signal.zpk2sos(corners[1::2], corners[::2], 1)
