"""Transcranial Doppler audio with a known envelope.

Blood cells cross the beam at fixed fractions of the centre-line velocity, so their summed echo is
one random function of the distance that the centre line has travelled. That function is drawn once
for each side, some 20 s of flow long, and is read round and round at the speed of the moment.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, signal

from brainswitch.lab.signals import Floats

HZ_PER_CM_S = 2 * 2e6 / 156_000  # a 2 MHz probe at angle 0
WALL_FILTER_HZ = 120
ECHO_POINTS = 2**19
ECHO_POINTS_PER_CYCLE = 16  # of the highest Doppler shift
BEAT_POINTS = 64


class DopplerSimulator:
    """Pulsatile flow in one artery for each channel, as a 2 MHz unit's audio output gives it.

    `snr_db` compares flow and noise within the band up to the mean resting envelope. `gain` is the
    flow's RMS in full scale; what exceeds full scale is clipped. With `iq`, each channel is a pair
    of columns, I then Q. The same seed and flow give the same audio however it is cut into calls.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        rate_hz: float,
        channels: int = 2,
        snr_db: float = 20,
        gain: float = 0.04,
        iq: bool = False,
        artefacts_per_min: float = 6,
    ) -> None:
        self._rng = rng.spawn(1)[0]
        self._rate_hz, self._channels, self._gain, self._iq = rate_hz, channels, gain, iq
        self._artefacts_per_s = artefacts_per_min / 60
        self._circulation = _Circulation(self._rng, channels)
        self._echo = np.concatenate([_echo(self._rng, iq) for _ in range(channels)])
        self._echo_starts = np.arange(channels)[:, None] * (ECHO_POINTS + 1)
        self._travelled = np.zeros((channels, 1))  # in points of the echo
        self._wall = signal.butter(2, WALL_FILTER_HZ, "highpass", fs=rate_hz)
        self._wall_state = np.zeros((channels, 2), dtype=self._echo.dtype)
        band_hz = self._circulation.mean_cm_s * HZ_PER_CM_S
        self._noise_rms = np.sqrt(rate_hz / (1 if iq else 2) / band_hz) * 10 ** (-snr_db / 20)
        self._resting_cm_s = np.empty((channels, 0))
        self._noise = np.empty((channels, 0), dtype=self._echo.dtype)

    def advance(self, samples: int, flow_gain: ArrayLike = 1.0) -> tuple[Floats, Floats]:
        """The next audio (samples, columns) and its true envelope (samples, channels) in cm/s.

        `flow_gain` holds a factor on each channel's resting velocity.
        """
        if not samples:
            return np.empty((0, self._channels * (1 + self._iq))), np.empty((0, self._channels))
        resting_cm_s, noise = self._take(samples)
        envelope = resting_cm_s * np.reshape(flow_gain, (-1, 1))
        steps = envelope * (HZ_PER_CM_S * ECHO_POINTS_PER_CYCLE / self._rate_hz)
        travelled = steps.cumsum(axis=1) + self._travelled
        self._travelled = travelled[:, -1:] % ECHO_POINTS
        whole = travelled.astype(np.intp)
        points = (whole & (ECHO_POINTS - 1)) + self._echo_starts
        before = self._echo.take(points)
        echo = before + (self._echo.take(points + 1) - before) * (travelled - whole)
        audio, self._wall_state = signal.lfilter(*self._wall, echo + noise, zi=self._wall_state)
        audio = np.multiply(audio.T, self._gain, order="C").view(np.float64)
        return audio.clip(-1, 1, out=audio), envelope.T

    def _take(self, samples: int) -> tuple[Floats, NDArray[np.inexact]]:
        """Resting flow and noise, (channels, samples), which are drawn a heartbeat at a time."""
        if (missing := samples - self._noise.shape[1]) > 0:
            flows, noises = [self._resting_cm_s], [self._noise]
            while missing > 0:
                flows.append(self._circulation.beat(self._rate_hz))
                noises.append(self._draw_noise(flows[-1].shape[1]))
                missing -= flows[-1].shape[1]
            self._resting_cm_s, self._noise = np.hstack(flows), np.hstack(noises)
        taken = self._resting_cm_s[:, :samples], self._noise[:, :samples]
        self._resting_cm_s, self._noise = self._resting_cm_s[:, samples:], self._noise[:, samples:]
        return taken

    def _draw_noise(self, samples: int) -> NDArray[np.inexact]:
        """Receiver noise, with broadband bursts as from a knock on the probe or an embolus."""
        shape = self._channels, samples * (1 + self._iq)
        noise = self._rng.standard_normal(shape, dtype=np.float32).view(self._echo.dtype)
        rms = np.repeat(self._noise_rms[:, None], samples, axis=1)
        for _ in range(self._rng.poisson(self._artefacts_per_s * samples / self._rate_hz)):
            length = round(self._rng.uniform(0.01, 0.12) * self._rate_hz)
            start = self._rng.integers(samples - length)
            burst = self._rng.uniform(1.5, 5) * np.hanning(length)
            rms[self._rng.integers(self._channels), start : start + length] += burst
        noise *= rms / np.sqrt(1 + self._iq)
        return noise


class _Circulation:
    """One heart, with breathing and slow waves that are mostly common to all arteries."""

    def __init__(self, rng: np.random.Generator, channels: int) -> None:
        self._rng = rng
        self.mean_cm_s = rng.uniform(52, 64) * rng.uniform(0.95, 1.05, channels)
        self._beat_s = 60 / rng.uniform(60, 78)
        self._breath_hz = rng.uniform(0.2, 0.3)
        self._breath = rng.uniform(0, 2 * np.pi)
        self._phases = np.linspace(0, 1, BEAT_POINTS + 1)
        self._pulse = _pulse(self._phases, pulsatility=rng.uniform(0.75, 0.95))
        # Resonances near 0.1 Hz (Mayer waves) and 0.025 Hz (B waves); column 0 is the common one.
        self._poles = np.array([[-0.1 + 0.63j], [-0.05 + 0.16j]])
        self._waves = self._draw_waves(channels)
        self._level = self._next_level(0)

    def beat(self, rate_hz: float) -> Floats:
        """(channels, samples): the centre-line velocity in cm/s through the next heartbeat."""
        variation = 0.04 * np.sin(self._breath) + 0.02 * self._rng.standard_normal()
        samples = round(self._beat_s * (1 + variation) * rate_hz)
        start, self._level = self._level, self._next_level(samples / rate_hz)
        beats = np.linspace(start, self._level, len(self._phases), axis=1) * self._pulse
        phases = np.arange(samples) / samples
        return np.array([np.interp(phases, self._phases, beat) for beat in beats])

    def _next_level(self, elapsed_s: float) -> Floats:
        self._breath += 2 * np.pi * self._breath_hz * elapsed_s
        decay = np.exp(self._poles * elapsed_s)
        fresh = np.sqrt(1 - abs(decay) ** 2) * self._draw_waves(len(self.mean_cm_s))
        self._waves = decay * self._waves + fresh
        waves = self._waves.real.sum(axis=0)
        common = 0.025 * waves[0] + 0.015 * np.sin(self._breath)
        return self.mean_cm_s * (1 + common + 0.008 * waves[1:])

    def _draw_waves(self, channels: int) -> NDArray[np.complex128]:
        return self._rng.standard_normal((2, 2 * (1 + channels))).view(np.complex128)


def _pulse(phases: Floats, pulsatility: float) -> Floats:
    """A beat with a mean of 1: a steep upstroke, a dicrotic wave, and a run-off to its start."""
    upstroke = np.sin(np.pi / 2 * np.minimum(phases / 0.12, 1)) ** 2
    dicrotic = 0.1 * np.exp(-(((phases - 0.45) / 0.07) ** 2))
    shape = upstroke * (np.exp(-2.2 * phases) - np.exp(-2.2) * phases) + dicrotic
    return 1 + pulsatility * (shape - shape.mean()) / np.ptp(shape)


def _echo(rng: np.random.Generator, iq: bool) -> NDArray[np.inexact]:
    """One period of the cells' summed echo with unit power, and its first point again."""
    fractions = np.arange(1.1 * ECHO_POINTS / ECHO_POINTS_PER_CYCLE) * (
        ECHO_POINTS_PER_CYCLE / ECHO_POINTS
    )
    # A blunt profile puts most cells near the top speed; their short transit blurs that edge.
    power = (0.3 + fractions) / (1 + np.exp((fractions - 1) / 0.008))
    lines = np.sqrt(power) * rng.standard_normal(2 * len(power)).view(np.complex128)
    lines = lines.astype(np.complex64)
    # Forward flow is I - jQ, so I + jQ turns backwards.
    echo = fft.fft(lines, ECHO_POINTS) if iq else fft.irfft(lines, ECHO_POINTS)
    return np.append(echo, echo[0]) / echo.std()
