"""These synthetic signals pass the quality checks, so that every decision does all of its work.

They show no effort and need only NumPy. The lab's simulator is for everything but timing.
"""

import numpy as np

from brainswitch.decoder.hops import HopCutter
from brainswitch.decoder.native.montage import Relations
from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.sensors.doppler import open_envelope
from brainswitch.decoder.sensors.eeg_bands import FAST
from brainswitch.decoder.streams import Block, Floats, Modality, StreamInfo
from brainswitch.model import Model

Hops = list[dict[Modality, Block]]
"""This holds every stream's samples, a quarter of a second at a time."""

# The synthetic Doppler audio. These were chosen by judgement.
HEART_HZ = 1.1
FLOW_OVER_NOISE = 10
"""The flow's spectrum has this many times the noise's amplitude."""
FRAME_S = 0.02

# The synthetic EEG.
FAST_BAND_HZ = 25
"""This is the width of the front end's fast band, whose usual level the EEG is given."""


def hops_for(model: Model, duration_s: float) -> Hops:
    cut = {
        modality: HopCutter(sensor.trained).push(_signal(sensor, duration_s))
        for modality, sensor in model.sensors.items()
    }
    return [dict(zip(cut, blocks, strict=True)) for blocks in zip(*cut.values(), strict=False)]


def noise(info: StreamInfo, duration_s: float) -> Floats:
    """Return white noise (samples, channels) with unit variance."""
    shape = round(duration_s * info.rate_hz), len(info.channels)
    return np.random.default_rng(0).standard_normal(shape)


def doppler_audio(info: StreamInfo, duration_s: float) -> Block:
    """Make Doppler audio: noise up to the shift of a pulsing flow, over a weaker floor."""
    envelope = open_envelope(info)
    half = round(FRAME_S * info.rate_hz / 2)
    samples = round(duration_s * info.rate_hz)
    frames = samples // half + 2
    edge_hz = velocity_cm_s(np.arange(frames) * half / info.rate_hz) / envelope.cm_s_per_hz
    bins_hz = np.fft.fftfreq(2 * half, 1 / info.rate_hz)
    in_flow = (bins_hz > 0) & (bins_hz < np.minimum(edge_hz, 0.4 * info.rate_hz)[:, None])
    gains = np.where(in_flow, FLOW_OVER_NOISE, 1) * np.sqrt(2 * half) / 100
    taper = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half))
    rng, columns = np.random.default_rng(0), []
    for _ in range(envelope.arteries):
        pieces = taper * np.fft.ifft(gains * np.exp(2j * np.pi * rng.random(gains.shape)))
        sound = (pieces[:-1, half:] + pieces[1:, :half]).ravel()[:samples]
        columns += [sound.real, sound.imag][: len(info.channels) // envelope.arteries]
    return np.column_stack(columns).astype(np.float32)


def velocity_cm_s(time_s: Floats) -> Floats:
    beat = 2 * np.pi * HEART_HZ * time_s
    return 60 + 18 * np.sin(beat) + 6 * np.sin(2 * beat)


def _spreading(sensor: Sensor) -> Floats:
    """Return a mixing matrix that correlates the channels as the scalp did in training.

    Otherwise the quality checks would take them for noise.
    """
    correlations = np.full((len(sensor.trained.channels),) * 2, 0.7)
    if "usual_relations" in sensor.stage.arrays:
        correlations = Relations(*sensor.stage.arrays["usual_relations"]).correlations.copy()
    np.fill_diagonal(correlations, 1)
    variances, axes = np.linalg.eigh(correlations)
    return np.asarray(np.sqrt(variances.clip(min=0))[:, None] * axes.T)


def _signal(sensor: Sensor, duration_s: float) -> Block:
    info = sensor.trained
    if info.kind == "doppler":
        return doppler_audio(info, duration_s)
    white = noise(info, duration_s)
    match info.kind:
        case "eeg":
            usual_uv = sensor.stage.arrays["usual_uv"][FAST]
            return white @ _spreading(sensor) * usual_uv * np.sqrt(info.rate_hz / 2 / FAST_BAND_HZ)
        case "envelope":
            return white + velocity_cm_s(np.arange(len(white)) / info.rate_hz)[:, None]
        case _:
            return 1 + 1e-6 * white
