"""This makes the self-test's synthetic signal, the same on every platform and with every NumPy."""

import numpy as np

from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.sensors.reading import Signal
from brainswitch.decoder.streams import HOP_S, Floats

FUNDAMENTAL_HZ, FIRST_HARMONIC, HARMONICS = 70, 3, 16
"""These tones stand for Doppler audio of a flow that fills the spectrum up to a sharp edge."""


def raw_hop(sensor: Sensor, hop: int) -> Floats:
    """Return one hop (samples, channels), in the sensor's trained unit and at its rate."""
    info = sensor.trained
    noise = _uniform(info.rate_hz, len(info.channels), hop) - 0.5
    match info.kind:
        case "eeg":
            return 500 + 40 * noise
        case "envelope":
            return 50 + 20 * noise
        case "fnirs":
            return 1 + 0.01 * noise
    time_s = (info.samples_at(hop * HOP_S) + np.arange(len(noise))) / info.rate_hz
    # A sum of harmonics is a polynomial in their fundamental, which spares an exponential for each.
    fundamental = np.exp(2j * np.pi * FUNDAMENTAL_HZ * time_s)
    phases = np.exp(2j * np.pi * np.arange(HARMONICS) ** 2 / HARMONICS)
    sound = 0.02 * fundamental**FIRST_HARMONIC * np.polyval(phases[::-1], fundamental)
    parts = np.column_stack([sound.real, sound.imag])
    return parts[:, np.arange(len(info.channels)) % 2] + 0.002 * noise


def conditioned_hop(signal: Signal, hop: int) -> Floats:
    """Return one hop (samples, channels) that stands for a front end's output."""
    return 30 + 40 * _uniform(signal.rate_hz, len(signal.channels), hop)


def _uniform(rate_hz: float, channels: int, hop: int) -> Floats:
    """Return uniform noise from 0 to 1, made by hashing the samples' numbers."""
    start, stop = (round(each * HOP_S * rate_hz) for each in (hop, hop + 1))
    bits = np.arange(start * channels, stop * channels, dtype=np.uint32)
    for _ in range(3):
        bits ^= bits >> 15
        bits *= np.uint32(0x2C1B3C6D)
    return (bits / 2**32).reshape(-1, channels)
