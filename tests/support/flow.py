"""Doppler audio made in ways that share nothing with the product's simulator."""

import numpy as np
from scipy import signal

HZ_PER_CM_S = 4e6 / 156_000


def pulse(times_s, peak_cm_s, beats_per_s=1.15):
    """A fast rise and a straight fall to 40 % of the peak."""
    return peak_cm_s * np.interp(times_s * beats_per_s % 1, [0, 0.1, 0.5, 1], [0.4, 1, 0.6, 0.4])


def noise(rng, samples, rate_hz, cm_s, snr_db):
    """White noise, `snr_db` under flow of unit power within the band up to `cm_s`."""
    spread = rate_hz / 2 / (np.mean(cm_s) * HZ_PER_CM_S)
    return rng.normal(size=samples) * np.sqrt(spread) * 10 ** (-snr_db / 20)


def brick_wall(rng, cm_s, rate_hz):
    """Noise of unit power that is flat from 100 Hz up to the envelope."""
    size = 2 * round(rate_hz * 0.016)
    hz, times_s, spectra = signal.stft(rng.normal(size=len(cm_s)), rate_hz, nperseg=size)
    top_hz = np.interp(times_s * rate_hz, np.arange(len(cm_s)), cm_s) * HZ_PER_CM_S
    spectra *= (hz[:, None] > 100) & (hz[:, None] < top_hz)
    audio = signal.istft(spectra, rate_hz)[1][: len(cm_s)]
    return audio / audio.std()


def scatterers(rng, cm_s, rate_hz, count=100):
    """A sum of cells across a parabolic profile, each fading in and out. Unit power."""
    phase = 2 * np.pi * np.cumsum(cm_s) * HZ_PER_CM_S / rate_hz
    knots = np.arange(0, len(cm_s) + rate_hz, rate_hz / 20)
    audio = np.zeros(len(cm_s))
    for fraction in np.linspace(0.05, 1, count):
        strength = np.interp(np.arange(len(cm_s)), knots, rng.normal(size=len(knots)))
        audio += strength * np.cos((fraction * phase + rng.uniform(0, 7)).astype(np.float32))
    return audio / audio.std()


def band_limited(audio, rate_hz, top_hz=2500):
    """As from a unit that samples at twice `top_hz`, played into a faster sound card."""
    return signal.oaconvolve(audio, signal.firwin(101, top_hz, fs=rate_hz), "same")
