from dataclasses import replace

import numpy as np
import pytest

from brainswitch import Engine
from brainswitch.decoder.selection.score_buffer import SETTLING_S
from brainswitch.decoder.streams import HOP_S
from brainswitch_host.simulate import SimulatedPerson
from brainswitch_host.simulate.respondent import Respondent
from brainswitch_host.training.questions import calibrate_questions
from brainswitch_host.training.response_models import TrialScores, fit_response_models
from tests.support.trained import EEG, trained

TIME_S = HOP_S * np.arange(1, 241)
IS_TASK = np.arange(200) % 2 == 0


def responses(noise, lift, from_s, to_s, lag_s=1.0):
    """Trials of 6 s. Each has one value of `noise` throughout, and a little more in each hop."""
    shape = lift * ((from_s < TIME_S) & (to_s >= TIME_S))
    jitter = np.random.default_rng(1).normal(0, 0.1, (len(noise), len(TIME_S)))
    scores = 5 + noise[:, None] + np.outer(IS_TASK, shape) + jitter
    return TrialScores(scores.tolist(), IS_TASK, 6.0, lag_s, 0.4)


def test_a_quick_response_gets_short_offers(rng):
    fitted = responses(rng.normal(size=200), 2, 1, 6).best()
    assert (fitted.offer_s, fitted.from_s, fitted.to_s, fitted.cycle_s) == (3, 1.5, 3, 5)
    assert fitted.rest_mean == pytest.approx(5, abs=0.2)
    assert fitted.effort_sd == pytest.approx(2, abs=0.4)


def test_a_slow_response_is_read_late_and_waited_out(rng):
    fitted = responses(rng.normal(size=200), 2, 8, 28, lag_s=8).best()
    assert (fitted.offer_s, fitted.from_s, fitted.to_s) == (6, 8, 9.5)
    assert 19 <= fitted.clear_s <= 21


def test_a_swing_below_rest_is_waited_out(rng):
    plain = responses(rng.normal(size=200), 2, 8, 12, lag_s=8)
    swing = np.outer(IS_TASK, -2 * ((TIME_S > 16) & (TIME_S <= 28)))
    fitted = replace(plain, scores=(plain.scores + swing).tolist()).best()
    assert 28 <= fitted.clear_s + fitted.to_s <= 31


def test_rest_with_a_long_upper_tail_is_trusted_less(rng):
    noise = rng.exponential(size=200)
    upper, lower = (responses(each, 2, 1, 6).best() for each in (noise, -noise))
    assert upper.rest_sd > 1.1 * lower.rest_sd


def test_noise_that_two_sensors_share_counts_once(rng):
    noise = rng.normal(size=(2, 200))
    apart = {name: responses(each, 1, 1, 6) for name, each in zip("ab", noise, strict=True)}
    alike = {name: responses(noise[0], 1, 1, 6) for name in "ab"}
    one = apart["a"].best().effort_sd ** 2
    together = [
        sum(
            each.effort_sd**2
            for each in fit_response_models(team, "ab").values()
            if not each.fallback_only
        )
        for team in (apart, alike)
    ]
    assert together[0] > 1.3 * one
    assert together[1] == pytest.approx(one, rel=0.05)


def test_a_slow_sensor_is_spare_beside_a_strong_quick_one(rng):
    quick = responses(rng.normal(size=200), 3, 1, 6)
    slow = responses(rng.normal(size=200), 1, 8, 20, lag_s=8)
    response_models = fit_response_models({"eeg": quick, "fnirs": slow}, ["eeg", "fnirs"])
    assert [name for name, each in response_models.items() if each.fallback_only] == ["fnirs"]


def test_a_slower_sensor_joins_a_middling_quick_one(rng):
    quick = responses(rng.normal(size=200), 1.7, 1, 6)
    slow = responses(rng.normal(size=200), 2, 5, 8, lag_s=4)
    response_models = fit_response_models({"eeg": quick, "doppler": slow}, ["eeg", "doppler"])
    assert [each.fallback_only for each in response_models.values()] == [False, False]


def test_an_effect_that_luck_could_give_makes_no_response_model(rng):
    noise = np.repeat(rng.normal(size=100), 2)
    assert responses(noise, 0.2, 1, 6).best() is None


def test_the_foretold_time_is_near_the_real_one():
    model = trained().model
    person = SimulatedPerson(3, EEG)
    respondent, took_s = Respondent(Engine(model, person.layout), person), []
    respondent.rest(SETTLING_S)  # Until then the resting level is in doubt.
    for choice in ["yes", "no"] * 6:
        respondent.rest(10)
        began_s = respondent.time_s
        assert respondent.answer(["yes", "no"], choice)[-1].details["option"] == choice
        took_s.append(respondent.time_s - began_s)
    assert np.median(took_s) == pytest.approx(model.training["questions"]["median_s"], rel=0.4)


def test_a_model_at_chance_answers_nothing_and_says_so():
    training = trained()
    questions, forecast = calibrate_questions(training.experiment, training.model, False)
    person = SimulatedPerson(3, EEG)
    engine = Engine(replace(training.model, questions=questions), person.layout)
    answer = Respondent(engine, person).answer(["yes", "no"], "yes")[-1]
    assert answer.details["reason"] == "the model cannot tell an effort from rest"
    assert str(forecast).startswith("none")
