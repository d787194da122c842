"""Cautious settings for a model that was never calibrated for questions."""

from collections.abc import Mapping
from dataclasses import replace

from brainswitch.decoder.model import Model
from brainswitch.decoder.selection.settings import QuestionSettings, ResponseModel
from brainswitch.decoder.streams import Modality

# The settings of an uncalibrated model. All were chosen by judgement, to be slow and safe.
ERROR_RATE = 0.01
"""The share of questions that may end in a false answer."""
TIMES_S: Mapping[Modality, tuple[float, float, float, float]] = {
    "eeg": (4, 1.5, 4.5, 6.5),
    "doppler": (6, 4, 8, 12),
    "fnirs": (8, 6, 12, 22),
}
"""A `ResponseModel`'s `offer_s`, `from_s`, `to_s` and `clear_s`, for each sensor."""
JOINED_TIMES_S = (8.0, 4.0, 9.0, 14.0)
"""The same for EEG and blood flow in one branch, where both show only while the effort lasts."""
FOLLOWED_OFFSET_SD, UNFOLLOWED_OFFSET_SD = 0.4, 2.0
"""How far rest may lie from training's, in its deviations, with drift tracking and without."""
MIN_EFFORT_SD, MAX_EFFORT_SD = 1.0, 2.0
"""The range of effect sizes that is assumed, in deviations of rest."""

SPAN_SD = 13.0
"""The width of a fusion table in deviations: training's scores, and four more on either side."""


def question_settings(model: Model) -> QuestionSettings:
    """The model's calibration, or defaults that take an offer to be as noisy as one hop."""
    if model.questions is not None:
        return model.questions
    if model.training.get("above_chance") is False:
        return QuestionSettings({})
    responses = _default_responses(model)
    if "eeg" in responses and "fnirs" in responses:
        responses["fnirs"] = replace(responses["fnirs"], fallback_only=True)
    return QuestionSettings(responses, ERROR_RATE)


def switch_responses(model: Model) -> dict[str, ResponseModel]:
    """The response of every branch that can press, whether or not it can answer questions."""
    return {**_default_responses(model), **question_settings(model).responses}


def _default_responses(model: Model) -> dict[str, ResponseModel]:
    spans = {
        name: span
        for rule in model.rules
        for term in rule.terms
        for name, span in zip(term.branches, term.spans, strict=True)
    }
    groups = range(len(model.groups))
    return {
        name: replace(
            _default_response(model, name, *span),
            lifts=tuple(float(each == model.group_of(name)) for each in groups),
        )
        for name, span in spans.items()
    }


def _default_response(model: Model, name: str, lowest: float, highest: float) -> ResponseModel:
    branch = model.branches[name]
    first, *others = {modality for modality, _ in branch.inputs}
    times_s = JOINED_TIMES_S if others else TIMES_S[first]
    if branch.drift:
        effort_sd = min(max(branch.drift.effort_sd, MIN_EFFORT_SD), MAX_EFFORT_SD)
        rest_sd = max(branch.drift.effort_sd / MAX_EFFORT_SD, 1)
        return ResponseModel(*times_s, 0.0, rest_sd, effort_sd, FOLLOWED_OFFSET_SD)
    sd = (highest - lowest) / SPAN_SD
    return ResponseModel(*times_s, (lowest + highest - sd) / 2, sd, 1.5, UNFOLLOWED_OFFSET_SD)
