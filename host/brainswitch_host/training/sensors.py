"""Choosing the streams to train on, and setting up their front ends."""

from collections.abc import Sequence
from dataclasses import replace

from brainswitch.lab.features import Stage
from brainswitch.lab.sensors import Sensor
from brainswitch.lab.signals import MODALITY_NAMES, Modality, StreamInfo, match_channels
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.recording import Recording
from brainswitch_host.training.eeg_sensor import fit_eeg_sensor
from brainswitch_host.training.fnirs_sensor import fit_fnirs_sensor
from brainswitch_host.training.options import TrainOptions


def fit_sensors(
    recordings: Sequence[Recording], recipe: Recipe, options: TrainOptions
) -> tuple[dict[Modality, Sensor], list[str]]:
    """A sensor for each modality in use, laid out as in the first recording; and any warnings."""
    sensors: dict[Modality, Sensor] = {}
    warnings = []
    for modality in _modalities(recordings, recipe, options):
        info = recordings[0].streams[modality].info
        if modality == "eeg":
            with errors_prefixed(recordings[0].path):
                info = _as_at_home(info, options)
            top_hz = max(plan.top_hz for plan in recipe.branches["eeg"].features.values())
            sensors[modality], dead = fit_eeg_sensor(recordings, info, top_hz)
        elif modality == "fnirs":
            sensors[modality], dead = fit_fnirs_sensor(recordings, info, options.age_years)
        else:
            sensors[modality], dead = Sensor(info, Stage(modality)), []
        if dead:
            warnings.append(
                f"Left out, for giving no usable signal most of the time: {', '.join(dead)}."
            )
    return sensors, warnings


def _as_at_home(info: StreamInfo, options: TrainOptions) -> StreamInfo:
    columns = match_channels(options.channels or info.channels, info.channels)
    channels = tuple(info.channels[column] for column in columns)
    rate_hz = info.rate_hz if options.rate_hz is None else options.rate_hz
    info = replace(info, channels=channels, rate_hz=rate_hz)
    info.check_limits()
    return info


def _modalities(
    recordings: Sequence[Recording], recipe: Recipe, options: TrainOptions
) -> list[Modality]:
    readable = [each for each in MODALITY_NAMES if each in recipe.branches]
    present = [each for each in readable if any(each in one.streams for one in recordings)]
    wanted = [each for each in MODALITY_NAMES if each in (options.modalities or present)]
    if not wanted or not set(wanted) <= set(readable):
        raise InputError(
            f"{recordings[0].path}: the recipe {recipe.name} reads only "
            f"{' and '.join(MODALITY_NAMES[each] for each in readable)}. Choose another --recipe."
        )
    for modality in wanted:
        for recording in recordings:
            if modality not in recording.streams:
                raise InputError(
                    f"{recording.path} has no {MODALITY_NAMES[modality]}. Leave the file out, or "
                    "name the signals that every file has with --use."
                )
    return wanted
