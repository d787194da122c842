"""Cued rounds made of scores alone, and tunings for the example model."""

from dataclasses import replace

import numpy as np

from brainswitch.decoder.events import Decision
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.tuning.day import BranchTuning, DayTuning, model_key
from brainswitch.decoder.tuning.estimation import CuedTrial, RoundScores
from tests.support.service import example_model


def example_tuning(age_s=0.0, **branch):
    branch = {"level_sd": -1.0, "switch_spread": 0.85, "question_spread": 1.2} | branch
    return DayTuning(model_key(example_model()), {"eeg": BranchTuning(**branch)}, age_s)


def resting_sd(rng, hops):
    """Noise of unit deviation, as smooth as a score from a window of two seconds."""
    return np.convolve(rng.normal(size=hops + 7), np.ones(8) / 8**0.5, "valid")


def round_decisions(seed=0, *, noise=1.0, level=0.0, effect=3.0, trials=20, quality=Quality()):  # noqa: B008
    """The example model's EEG scores over a round, and its trials. Sizes are in training's SD."""
    rng, drift = np.random.default_rng(seed), example_model().branches["eeg"].drift
    kinds = rng.permutation(np.arange(trials) % 2 == 0).tolist()
    cued = [CuedTrial(kind, 10.0 + 11 * n, 16.0 + 11 * n) for n, kind in enumerate(kinds)]
    times_s = np.arange(HOP_S, cued[-1].end_s + 4, HOP_S)
    trying = sum((times_s > on) & (times_s <= end) for kind, on, end, _ in cued if kind)
    response = np.convolve(trying, np.ones(8) / 8)[: len(times_s)]
    scores_sd = level + effect * response + noise * resting_sd(rng, len(times_s))
    scores = (drift.rest_mean + drift.rest_sd * scores_sd).tolist()
    return [
        Decision(time_s, 0.0, 1.0, False, "ready", "", {"eeg": score}, {"eeg": quality}, ())
        for time_s, score in zip(times_s.tolist(), scores, strict=True)
    ], cued


def scored_round(seed=0, **day):
    """The same round, as `RoundScores` and trials."""
    (decisions, trials), model = round_decisions(seed, **day), example_model()
    # This noise is rougher than a real score's, so the tracker must not judge by that.
    eeg = model.branches["eeg"]
    eeg = replace(eeg, drift=replace(eeg.drift, roughness=0.0))
    scores = RoundScores(replace(model, branches={**model.branches, "eeg": eeg}))
    for decision in decisions:
        scores.hear(decision)
    return scores, trials
