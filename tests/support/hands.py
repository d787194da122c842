"""A simulated person whose left and right hand are easily told apart, and their model."""

from dataclasses import replace
from functools import cache

from brainswitch_host import train
from brainswitch_host.simulate import Setup, simulate

PERSON = Setup(
    modalities=("eeg",),
    electrodes=("C3", "C4", "Cz", "FCz", "CP4"),
    eeg_rate_hz=125,
    eeg_effect=2.5,
    pops_per_min=0,
)
LAB_LABELS = {"left": "T1", "right": "T2", "rest": "T0"}


@cache
def hands_round(seed, trials=24, change=0.0):
    """A round as the device keeps it: half is rest, and the efforts go by their names."""
    labels = ("left", "rest", "right", "rest")
    return simulate(seed=seed, trials=trials, labels=labels, setup=replace(PERSON, change=change))


def relabelled(recording, labels):
    markers = [replace(m, label=labels.get(m.label, m.label)) for m in recording.markers]
    return replace(recording, markers=tuple(markers))


@cache
def hands_training():
    """Trained under a lab's own labels, which are not the efforts' names."""
    recording = relabelled(hands_round(0, 48), LAB_LABELS)
    return train([recording], task={"left": ["T1"], "right": ["T2"]}, rest=["T0"])


def hands_model():
    return hands_training().model
