"""Which rounds to train on, and whether the model that they give is to be used."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from brainswitch.lab.calibration import RetrainResult, answer_warning
from brainswitch.model import Model
from brainswitch_host.calibration.refresh.abilities import lost_ability, warning_about
from brainswitch_host.calibration.refresh.comparison import (
    Evaluation,
    compare_models,
    training_sets,
)
from brainswitch_host.calibration.refresh.config import RetrainConfig
from brainswitch_host.recording import Recording
from brainswitch_host.training.evaluation.fingerprints import was_trained_on

log = logging.getLogger("brainswitch")

RECENT_TRIALS = 40
"""The models are compared on the fewest of the latest rounds that have this many."""
CANDIDATE_SIGNAL_MIN = 45
"""Trial models are trained on about this much signal. What is older has little weight."""
# How far above chance a round's efforts must rank, in standard errors: p of 0.1, 0.025 and 0.002.
KEPT_Z, CLEAR_Z, UNCONFIRMED_Z = 1.28, 1.96, 2.88

_UNCLEAR = "Efforts could not be told from rest. Check the electrodes, and do another round."
_SCARCE = "There are too few tries of {name} to learn from. Do another round."


class RetrainDecision(NamedTuple):
    """What a refresh came to, and the new model if it was accepted."""

    outcome: RetrainResult
    model: Model | None = None
    """The one to take into use, if any."""


def first_model(config: RetrainConfig, rounds: Sequence[Recording]) -> RetrainDecision:
    training = config.train(rounds)
    held_out = training.performance
    detail = f"In its test it caught {held_out.hits} of {held_out.attempts} efforts."
    if not training.above_chance:
        return RetrainDecision(RetrainResult("failed", f"No model was made. {_UNCLEAR}"))
    return RetrainDecision(
        RetrainResult(
            "calibrated", "The first model is made.", detail, answer_warning(training.model)
        ),
        training.model,
    )


def next_model(old: Model, config: RetrainConfig, rounds: Sequence[Recording]) -> RetrainDecision:
    """Retrain, and accept the new model unless it does worse than the old one.

    `rounds` are oldest first. One that an earlier refresh left out stays out.
    """
    seen = [was_trained_on(old, each) for each in rounds]
    known = [each for each, was_seen in zip(rounds, seen, strict=True) if was_seen]
    new = rounds[max((index + 1 for index, each in enumerate(seen) if each), default=0) :]
    if not new:
        return _kept("It has learnt from the latest round already.")
    if not known and len(config.timeline(new).trials) < RECENT_TRIALS:
        return _kept("One round is too little to learn from. Do another.")

    recent = _latest(known, CANDIDATE_SIGNAL_MIN - _minutes(new) / 2)
    for recordings in training_sets(config, recent, new):
        if name := config.scarce_effort(recordings):
            return _kept(_SCARCE.format(name=name))

    evaluations = compare_models(old, config, recent, new)
    for recording, (before, after) in zip(new, evaluations, strict=True):
        log.info("%s: in use, %s; new, %s", recording.path.name, before, after)
    if all(after.z <= CLEAR_Z for _, after in evaluations):
        return _kept(_UNCLEAR)
    clear = [
        index for index, both in enumerate(evaluations) if max(each.z for each in both) > KEPT_Z
    ]
    before, after = _recent([evaluations[index] for index in clear])
    detail = (
        f"On {after.attempts} recent efforts that neither had seen, the new model caught "
        f"{after.hits} and the old one {before.hits}. Presses with no effort: "
        f"{after.false_presses} by the new, {before.false_presses} by the old."
    )
    if clear[-1] < len(new) - 1:
        detail += " The latest round was unclear, and was left out."
    if refusal := _refusal(before, after, config.options.false_per_min):
        return _kept(refusal, detail)
    if name := config.scarce_effort(usable := [*known, *(new[index] for index in clear)]):
        return _kept(_SCARCE.format(name=name), detail)
    training = config.train(usable)
    if not training.above_chance:
        return _kept(_UNCLEAR, detail)
    if lost := lost_ability(old, training.model):
        return _kept(lost, detail)
    warning = warning_about(old, training.model)
    return RetrainDecision(
        RetrainResult("refreshed", "The model is updated.", detail, warning), training.model
    )


def _minutes(rounds: Sequence[Recording]) -> float:
    return sum(each.duration_s for each in rounds) / 60


def _latest(rounds: Sequence[Recording], minutes: float) -> Sequence[Recording]:
    while len(rounds) > 1 and _minutes(rounds[1:]) >= minutes:
        rounds = rounds[1:]
    return rounds


def _recent(evaluations: Sequence[tuple[Evaluation, Evaluation]]) -> tuple[Evaluation, Evaluation]:
    for first in reversed(range(len(evaluations))):
        before, after = map(Evaluation.pooled, zip(*evaluations[first:], strict=True))
        if len(after.is_task) >= RECENT_TRIALS:
            break
    return before, after


def _refusal(before: Evaluation, after: Evaluation, false_per_min: float) -> str:
    """Why the new model is rejected, or an empty string if it is accepted."""
    # Rounds that mean nothing to the old model are a changed person's, or else are wrong. It is no
    # feat to beat it on those, so luck must be ruled out more firmly.
    if before.z <= CLEAR_Z and (after.z <= UNCONFIRMED_Z or after.corrected_tpr <= 0):
        return "The person's signal seems to have changed. Do another round, to be sure."
    if after.exceeds_budget(false_per_min) and after.false_presses > before.false_presses:
        return "The new one pressed by itself too often."
    if after.score < before.score:
        return "The new one did less well, counting both its right presses and its false ones."
    return ""


def _kept(why: str, detail: str = "") -> RetrainDecision:
    return RetrainDecision(RetrainResult("kept", f"The model stays as it was. {why}", detail))
