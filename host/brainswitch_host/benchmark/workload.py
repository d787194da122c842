"""The standard workload's simulated recordings and trained models, each made once in a run."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from brainswitch.lab.benchmark import AUDIO, EEG, WINDOW_S
from brainswitch.lab.recordings import XdfWriter
from brainswitch.lab.signals import Modality
from brainswitch_host.methods.recipes import DEFAULT, load_recipe
from brainswitch_host.readers import read_recording
from brainswitch_host.recording import Recording
from brainswitch_host.simulate import Session, Setup
from brainswitch_host.training.trainer import Training, train

TRIAL_S = 10
FEW_TRIALS, MANY_TRIALS = 20, 100
FNIRS_TRIALS = 12
"""Fewer than for EEG: the pauses are long, and each window's recurrence plots are costly."""
WITH_DOPPLER: tuple[Modality, ...] = ("eeg", "doppler")
DAISY_RATE_HZ = 125
HOME = Setup(modalities=("eeg",), eeg_channels=len(EEG.channels), eeg_rate_hz=DAISY_RATE_HZ)
"""A Cyton with a Daisy."""
REPEATED_S = 600


@cache
def recording_file(
    folder: Path, trials: int, modalities: tuple[Modality, ...] = WITH_DOPPLER
) -> Path:
    setup = Setup(
        modalities=modalities,
        eeg_channels=len(EEG.channels),
        eeg_rate_hz=EEG.rate_hz,
        audio_rate_hz=AUDIO.rate_hz,
    )
    path = folder / f"{trials}-{'-'.join(modalities)}.xdf"
    # The lead-in grows with the trials, so that ten times the trials is ten times the signal.
    Session(trials=trials, trial_s=TRIAL_S, lead_in_s=trials / 4, setup=setup).write(path)
    return path


def recipe_file(folder: Path, name: str) -> Path:
    """A built-in recipe, with the workload's window for its EEG and Doppler features."""
    lines = [f'base = "{name}"']
    for modality, branch in load_recipe(name).branches.items():
        if modality in WITH_DOPPLER:
            lines += [
                f"{modality}.features.{each}.window_s = {WINDOW_S}" for each in branch.features
            ]
    path = folder / f"{name}.toml"
    path.write_text("\n".join(lines))
    return path


def trained(folder: Path, recipe: str, recordings: list[Recording]) -> Training:
    return train(recordings, task=["task"], rest=["rest"], recipe=recipe_file(folder, recipe))


@cache
def model_file(folder: Path, recipe: str, trials: int = FEW_TRIALS) -> Path:
    """On EEG and Doppler, or on EEG and fNIRS for a recipe that reads no Doppler."""
    if "doppler" in load_recipe(recipe).branches:
        source = recording_file(folder, trials)
    else:
        source = recording_file(folder, FNIRS_TRIALS, ("eeg", "fnirs"))
    path = folder / f"{recipe}-{trials}.bsw"
    trained(folder, recipe, [read_recording(source)]).save(path, allow_weak=True)
    return path


def home_model_file(folder: Path) -> Path:
    """The default recipe as it is, on a Cyton with a Daisy and Doppler from a sound card."""
    setup = replace(HOME, modalities=WITH_DOPPLER, audio_rate_hz=AUDIO.rate_hz)
    recording = Session(trials=FEW_TRIALS, setup=setup).record()
    path = folder / "home.bsw"
    train([recording], task=["task"], rest=["rest"], recipe=DEFAULT).save(path, allow_weak=True)
    return path


@cache
def day_file(folder: Path, day: int) -> Path:
    """A calibration of the usual length, with EEG alone."""
    path = folder / f"day-{day}.xdf"
    Session(seed=day, setup=HOME).write(path)
    return path


@cache
def day_model_file(folder: Path) -> Path:
    """The default recipe as it is, on the first day's calibration."""
    path = folder / "day.bsw"
    train([read_recording(day_file(folder, 0))], task=["task"], rest=["rest"]).save(path)
    return path


def idle_file(folder: Path, hours: float) -> Path:
    """Ten minutes of rest, over and over: simulating it all would take longer than training."""
    rest = Session(trials=0, lead_in_s=REPEATED_S, setup=HOME).record().streams["eeg"]
    path = folder / "idle.xdf"
    with path.open("wb") as file, XdfWriter(file, HOME.layout, simulated=True) as writer:
        for start_s in range(0, round(hours * 3600), TRIAL_S):
            writer.write("eeg", rest.between(start_s % REPEATED_S, start_s % REPEATED_S + TRIAL_S))
    return path
