"""From fitted branches to the device's: their feature sets, and their classifiers as ONNX."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brainswitch.lab.decoding import Branch
from brainswitch.lab.features import Stage
from brainswitch.lab.signals import Floats, Modality
from brainswitch_host.training.branch import BranchFit
from brainswitch_host.training.linear import Scaling, to_onnx


class _Input(NamedTuple):
    """One feature set's part in a classifier. The arrays are (windows, the stage's features)."""

    modality: Modality
    stage: Stage
    mean: Floats
    scale: Floats
    weights: Floats


def export_branches(chosen: Sequence[tuple[BranchFit, str]]) -> list[Branch]:
    """A branch, without drift, for each fit and the name of its candidate.

    The fits must be to the same measurements. They get one stage for each feature set, which the
    device then computes once.
    """
    inputs: list[list[_Input]] = [[] for _ in chosen]
    for index in range(len(chosen[0][0].data.features)):
        for own, each in zip(inputs, _shared_input(chosen, index), strict=True):
            own += [each] if each else []
    branches = []
    for own, (fit, name) in zip(inputs, chosen, strict=True):
        mean, scale, weights = (
            np.concatenate([getattr(each, part).ravel() for each in own])
            for part in ("mean", "scale", "weights")
        )
        graph = to_onnx(Scaling(mean, scale), weights, fit.candidates[name].intercept)
        branches.append(Branch(tuple((each.modality, each.stage) for each in own), graph))
    return branches


def _shared_input(chosen: Sequence[tuple[BranchFit, str]], index: int) -> list[_Input | None]:
    """What each classifier reads of one feature set; None if it reads nothing."""
    data = chosen[0][0].data
    measured, context_s = list(data.features.values())[index], data.recipe.context_s
    read = [(fit, *fit.read_from(index, name)) for fit, name in chosen]
    uses = [(fit.learners[index], selected) for fit, selected, _ in read if len(selected)]
    if not uses:
        return [None] * len(chosen)
    stage, width, places = measured.plan.export(measured.stage, uses)
    if context_s:
        stage = replace(stage, settings={**stage.settings, "context_s": list(context_s)})
    inputs: list[_Input | None] = []
    for fit, selected, own_weights in read:
        if not len(selected):
            inputs.append(None)
            continue
        (columns, gains), scaling = places.pop(0), fit.scalings[index]
        mean, weights = np.zeros((2, len(own_weights), width))
        scale = np.ones_like(mean)
        mean[:, columns] = scaling.mean[selected] / gains
        scale[:, columns] = scaling.scale[selected] / gains
        weights[:, columns] = own_weights
        inputs.append(_Input(measured.plan.modality, stage, mean, scale, weights))
    return inputs
