"""Fitting the EEG front end: each electrode's usual levels, and how the electrodes relate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from brainswitch.lab.features import Stage, relations
from brainswitch.lab.sensors import (
    FAST,
    FLAT_SHARE_OF_USUAL,
    MAINS,
    TIMES_USUAL,
    TOP,
    EegConditioner,
    Sensor,
    front_end_filters,
)
from brainswitch.lab.signals import HOP_S, Block, Floats, HopCutter, StreamInfo
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.methods.filters import TOP_SHARE_OF_RATE
from brainswitch_host.recording import Recording, Stream

# An electrode is dead in a hop if its level is under this share of the others' 90th percentile.
DEAD_SHARE_OF_OTHERS = 0.02
FAINT_SHARE_OF_OTHERS, FAINT_UV = 0.15, 0.2
"""It is also dead if under both of these. An unconnected input gives amplifier noise, not far under
quiet EEG.
"""
MIN_ALIVE_SHARE = 0.5  # An electrode that is alive in fewer of the hops is left out.
MAX_SURVEYED_S, BLOCK_S = 3600.0, 16.0
RELATED_HOPS = 300
"""How many hops of each recording are used to measure how its electrodes relate."""


def fit_eeg_sensor(
    recordings: Sequence[Recording], info: StreamInfo, top_hz: float
) -> tuple[Sensor, list[str]]:
    """The sensor, and the electrodes left out of it for being dead most of the time."""
    settings = {"top_hz": min(top_hz, TOP_SHARE_OF_RATE * info.rate_hz)}
    stage = Stage("eeg", settings, {"sos": front_end_filters(info.rate_hz)})
    surveys = [_survey(each, stage, info) for each in recordings]
    levels, covariances = map(np.concatenate, zip(*surveys, strict=True))
    fast_uv = levels[:, FAST]
    others_uv = np.quantile(fast_uv, 0.9, axis=1, keepdims=True)
    faint_uv = np.minimum(FAINT_SHARE_OF_OTHERS * others_uv, FAINT_UV)
    alive = fast_uv > np.maximum(DEAD_SHARE_OF_OTHERS * others_uv, faint_uv)
    kept = alive.sum(axis=0) > MIN_ALIVE_SHARE * len(alive)
    if not kept.any():
        raise InputError(
            f"{recordings[0].path}: every EEG electrode is flat. Check the amplifier and its "
            "reference, and record again."
        )
    usual_uv = np.nanmedian(np.where(alive[:, None], levels, np.nan)[..., kept], axis=0)
    names = np.array(info.channels)
    arrays = {
        "usual_uv": usual_uv,
        "usual_relations": _usual_relations(covariances[:, :, kept][..., kept], usual_uv),
        # Until there is a classifier to measure them with.
        "loss_costs": np.zeros((kept.sum(), kept.sum())),
    }
    sensor = Sensor(
        replace(info, channels=tuple(names[kept].tolist())),
        replace(stage, arrays={**stage.arrays, **arrays}),
    )
    return sensor, names[~kept].tolist()


def _survey(recording: Recording, stage: Stage, info: StreamInfo) -> tuple[Floats, Floats]:
    """Each hop's (3, channels) levels, zero where a channel stood still; some hops' covariances."""
    stream = recording.streams["eeg"]
    with errors_prefixed(recording.path):
        conditioner = EegConditioner(stage, info, stream.info)
    count = len(info.channels)
    stride = 1 + int(min(stream.duration_s, MAX_SURVEYED_S) / HOP_S / RELATED_HOPS)
    levels, covariances = [], []
    for index, hop in enumerate(_hops(stream)):
        if (conditioned := conditioner.step(hop)) and not conditioned.gap:
            _, lowest, highest, levels_uv, covariance, _ = conditioned.stats
            levels.append(levels_uv[:TOP] * (highest > lowest))
            if index % stride == 0:
                covariances.append(covariance.copy())
    return np.reshape(levels, (-1, 3, count)), np.reshape(covariances, (-1, 2, count, count))


def _hops(stream: Stream) -> Iterator[Block]:
    """All of a calibration, and the start of a recording of many hours."""
    cutter = HopCutter(stream.info)
    for start_s in np.arange(0, min(stream.duration_s, MAX_SURVEYED_S), BLOCK_S):
        yield from cutter.push(stream.between(start_s, start_s + BLOCK_S))


def _usual_relations(covariances: Floats, usual_uv: Floats) -> Floats:
    """(2, channels, channels): each pair's mean over the hops in which both were as usual."""
    times_usual = np.sqrt(covariances.diagonal(axis1=2, axis2=3)) / usual_uv[:MAINS]
    clean = ((times_usual > FLAT_SHARE_OF_USUAL) & (times_usual < TIMES_USUAL[:MAINS, None])).all(1)
    both = np.expand_dims(clean, 1) & np.expand_dims(clean, 2)
    sums = (np.array(relations(covariances)) * both).sum(axis=1)
    usual: Floats = sums / np.maximum(both.sum(axis=0), 1)
    return usual
