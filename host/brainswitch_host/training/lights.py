"""The flickering light that each effort looks at, if any, and the features that follow it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from brainswitch.lab.cues import PROTOCOLS
from brainswitch.lab.decoding import HIGHEST_LIGHT_HZ, LOWEST_LIGHT_HZ
from brainswitch.support.errors import InputError
from brainswitch_host.methods.cca import CcaPlan
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.recording import label_key
from brainswitch_host.training.effort_labels import EffortLabels
from brainswitch_host.training.evaluation.flicker import light_hz, lines, shows_light
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.scalp_rows import rearmost

_CUES_HZ = {cue.label: cue.flicker_hz for cues in PROTOCOLS.values() for cue in cues}


def find_lights(
    timeline: Timeline,
    channels: Sequence[str],
    efforts: EffortLabels,
    given_hz: Mapping[str, float],
) -> dict[str, float]:
    """Each flicker effort's frequency.

    It is the one that is given, where 0 is none. Else it is the one that the effort's labels
    suggest, provided that the EEG bears out some such label. Else it is a line in the EEG.
    """
    if unknown := sorted(given_hz.keys() - efforts.keys()):
        raise InputError(
            f"a light is given for {unknown[0]!r}, which is no effort. Name one from --effort."
        )
    lights_hz: dict[str, float | None] = dict.fromkeys(efforts)
    if channels and (found := lines(timeline, rearmost(channels))):
        hints_hz = {name: hz for name, labels in efforts.items() if (hz := _suggested_hz(labels))}
        lights_hz |= {name: light_hz(found, labels) for name, labels in efforts.items()}
        if any(shows_light(found, efforts[name], hz) for name, hz in hints_hz.items()):
            lights_hz |= hints_hz
    return {name: float(hz) for name, hz in {**lights_hz, **given_hz}.items() if hz}


def light_warnings(
    efforts: EffortLabels, lights_hz: Mapping[str, float], given_hz: Mapping[str, float]
) -> list[str]:
    """A warning for each effort whose light was not found, when others have one."""
    return [
        f"No flickering light shows in the trials of {name}, so the device will show none for it. "
        f"If it had one, give its frequency: --light {name}=HZ."
        for name in efforts
        if lights_hz and name not in {*lights_hz, *given_hz}
    ]


def with_lights(recipe: Recipe, lights_hz: Mapping[str, float], channels: Sequence[str]) -> Recipe:
    """The recipe with canonical correlations among its EEG's features, if it follows lights."""
    if not (lights_hz and channels and (eeg := recipe.branches["eeg"]).follow_lights):
        return recipe
    plan = CcaPlan(
        window_s=eeg.settle_s,
        lights_hz=tuple(sorted({*lights_hz.values()})),
        electrodes=tuple(rearmost(channels)),
    )
    eeg = replace(eeg, features={**eeg.features, "cca": plan})
    return replace(recipe, branches={**recipe.branches, "eeg": eeg})


def _suggested_hz(labels: Sequence[str]) -> float | None:
    """The frequency that all these labels state, as "15 Hz" does, or that `record` gives them."""
    stated = {
        float(match[1]) if (match := re.search(r"(\d+(\.\d+)?) ?hz\b", key)) else _CUES_HZ.get(key)
        for key in map(label_key, labels)
    }
    hz = stated.pop() if len(stated) == 1 else None
    return hz if hz and LOWEST_LIGHT_HZ <= hz <= HIGHEST_LIGHT_HZ else None
