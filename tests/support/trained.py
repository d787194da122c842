"""Small simulated sessions and their models, made once in each test process."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from brainswitch_host import Stream, replay, train
from brainswitch_host.simulate import Setup, simulate

EXAMPLE = Path(__file__).parents[2] / "models" / "example.bsw"
EEG = Setup(modalities=("eeg",), eeg_effect=2)
BOTH = Setup(eeg_effect=2, flow_effect=2)


@cache
def session(setup=EEG, seed=0, trials=24):
    return simulate(seed=seed, trials=trials, setup=setup)


@cache
def trained(setup=EEG, recipe="auto"):
    return train_on(session(setup), recipe=recipe)


def train_on(*recordings, **options):
    return train(recordings, task=["task"], rest=["rest"], **options)


def samples(recording, modality="eeg"):
    stream = recording.streams[modality]
    return np.array(stream.read(0, stream.samples))


def with_samples(recording, data, modality="eeg", **info):
    stream = Stream.from_array(replace(recording.streams[modality].info, **info), data)
    return replace(recording, streams={**recording.streams, modality: stream})


def event_times(decisions, kind="press"):
    return [event.time_s for each in decisions for event in each.events if event.event == kind]


def evidence(model, recording):
    return np.array([each.score for each in replay(model, recording)], dtype=float)
