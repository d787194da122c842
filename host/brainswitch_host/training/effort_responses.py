"""Response models for several groups of efforts: how each moves every reading, and what noise the
readings share.

A sensor's readings of one offer are taken as Gaussian, with a mean for rest, one for each group,
and one covariance. That single model holds every pairwise problem: each effort against rest, and
each against each other. Whitening makes its readings independent, which the device's test needs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from pyriemann.geometry.base import invsqrtm

from brainswitch.lab.decoding import HIGHEST_SD, ResponseModel, mean_score
from brainswitch.lab.signals import Floats, Indices
from brainswitch_host.training.effort_rules import branch_name, sensor_of
from brainswitch_host.training.response_models import (
    MIN_TRIALS_FOR_QUESTIONS,
    TrialScores,
    fit_response_models,
)

REST, UNUSED = -1, -2
"""The kinds of trial that are of no group: rest, and an effort that does not show."""
SHRINKAGE = 0.1
"""The share by which covariances between readings are reduced. Chosen by judgement."""
MAX_EFFORT_SD = 4.0
"""The cap on a reading's lift, in deviations of its noise.

On six people's flicker training files, 4 answered sooner than 3 with no more errors.
"""
MIN_EFFORT_SD = 0.01  # A response model needs some lift, however small.


def fit_effort_responses(
    trial_scores: Mapping[str, TrialScores], kinds: Indices, together: Sequence[str]
) -> dict[str, ResponseModel]:
    """A response model for every branch of each sensor that shows efforts.

    `kinds` is each trial's group, `REST` or `UNUSED`. `together` are the best rule's branches.
    """
    by_sensor = {
        sensor: [branch_name(sensor, group) for group in range(kinds.max() + 1)]
        for sensor in sorted({*map(sensor_of, trial_scores)})
    }
    stacked = {
        sensor: _stacked([trial_scores[name] for name in names], kinds)
        for sensor, names in by_sensor.items()
    }
    responses: dict[str, ResponseModel] = {}
    for sensor, timing in fit_response_models(stacked, sorted({*map(sensor_of, together)})).items():
        responses |= _whitened(
            {name: trial_scores[name] for name in by_sensor[sensor]}, kinds, timing
        )
    waited_for = [name for name, each in responses.items() if not each.fallback_only]
    alone = [names for names in by_sensor.values() if {*names} <= responses.keys() - {*waited_for}]
    for names in filter(None, [waited_for, *alone]):
        responses |= _widened({name: responses[name] for name in names}, trial_scores, kinds)
    return responses


def trial_readings(
    responses: Mapping[str, ResponseModel], trial_scores: Mapping[str, TrialScores]
) -> dict[str, Floats]:
    """Each branch's reading of every trial, as the device would take it."""
    readings = {}
    for name, response in responses.items():
        mixing = response.mixing or {name: 1.0}
        means = sum(
            weight * _means(trial_scores[each], response) for each, weight in mixing.items()
        )
        readings[name] = (np.asarray(means) - response.rest_mean) / response.rest_sd
    return readings


def lifts_sd(responses: Mapping[str, ResponseModel]) -> Floats:
    """(groups, branches): how far each group's efforts move each reading."""
    return np.array([np.multiply(each.effort_sd, each.lifts) for each in responses.values()]).T


def _means(trials: TrialScores, timing: ResponseModel) -> Floats:
    return np.array([mean_score(each, timing.from_s, timing.to_s) for each in trials.scores])


def _stacked(branches: Sequence[TrialScores], kinds: Indices) -> TrialScores:
    """A sensor's branches as one, each with its own group as the task, to share one timing."""
    return replace(
        branches[0],
        scores=[trial for each in branches for trial in each.scores],
        is_task=np.concatenate([kinds == group for group in range(len(branches))]),
    )


def _whitened(
    branches: Mapping[str, TrialScores], kinds: Indices, timing: ResponseModel
) -> dict[str, ResponseModel]:
    """The response models of one sensor's branches; none if some kind of trial is too rare."""
    values = np.column_stack([_means(each, timing) for each in branches.values()])
    valid = ~np.isnan(values).any(axis=1)
    by_kind = [values[valid & (kinds == kind)] for kind in range(REST, len(branches))]
    if min(map(len, by_kind)) < MIN_TRIALS_FOR_QUESTIONS:
        return {}
    residuals = np.concatenate([each - each.mean(axis=0) for each in by_kind])
    deviations = np.sqrt((residuals**2).sum(axis=0) / (len(residuals) - len(by_kind)) + 1e-12)
    correlations = np.nan_to_num(np.corrcoef(residuals.T)) * (1 - SHRINKAGE)
    np.fill_diagonal(correlations, 1)
    # Of all whiteners, the symmetric one keeps each reading nearest to its own branch.
    weights = invsqrtm(correlations) / deviations
    rest, *efforts = (weights @ each.mean(axis=0) for each in by_kind)
    responses = {}
    for index, (name, lifts) in enumerate(zip(branches, (efforts - rest).T, strict=True)):
        size = max(float(np.abs(lifts).max()), MIN_EFFORT_SD)
        rest_sd = max(size / MAX_EFFORT_SD, 1.0)
        responses[name] = replace(
            timing,
            rest_mean=float(rest[index]),
            rest_sd=rest_sd,
            effort_sd=min(size, MAX_EFFORT_SD),
            lifts=tuple((lifts / size).tolist()),
            mixing=dict(zip(branches, weights[index].tolist(), strict=True)),
        )
    return responses


def _widened(
    responses: Mapping[str, ResponseModel], trial_scores: Mapping[str, TrialScores], kinds: Indices
) -> dict[str, ResponseModel]:
    """Widen the noise until the likelihood ratios of wrong efforts have a mean of at most one.

    That is what the test's error rate asks of them. It allows for heavy tails, and for noise that
    different sensors share.
    """
    used = kinds != UNUSED
    readings = np.column_stack([*trial_readings(responses, trial_scores).values()])[used]
    means = np.vstack([lifts_sd(responses), np.zeros(len(responses))])  # `REST` is the last.
    wrong, wider = np.arange(len(means) - 1) != kinds[used, None], 1.0
    while wider < 10:
        bounded = np.minimum(readings, means.max(axis=0) + HIGHEST_SD * wider)
        fits = -np.nansum((bounded[:, None] - means) ** 2, axis=2) / (2 * wider**2)
        log_ratios = fits[:, :-1] - np.take_along_axis(fits, kinds[used, None], axis=1)
        if np.exp(log_ratios[wrong]).mean() <= 1:
            break
        wider *= 1.02
    return {
        name: replace(each, rest_sd=each.rest_sd * wider, effort_sd=each.effort_sd / wider)
        for name, each in responses.items()
    }
