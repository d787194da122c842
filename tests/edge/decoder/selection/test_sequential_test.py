"""The sequential test on made-up readings, whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from brainswitch.decoder.selection import likelihood as module
from brainswitch.decoder.selection.dealing import Deal
from brainswitch.decoder.selection.likelihood import BaselineEstimate
from brainswitch.decoder.selection.option_tree import OptionTree
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import (
    DEFAULT_ERROR_RATE,
    QuestionSettings,
    ResponseModel,
)

LIFT, OFFSET_SD, CYCLE_S = 1.8, 0.4, 6.0
RESPONSE = ResponseModel(4, 2, 4, 6, 0, 1, LIFT, OFFSET_SD)


def listed(options):
    """A flat list, in which the prefix of option i is chr(i)."""
    return OptionTree([str(each) for each in range(options)])


def hold(
    takes_up, noise, options=2, error_rate=0.02, carried_prior=None, branches=("eeg",), time_s=0
):
    """One question, with a reading's noise from each row. Gives the test and its offers."""
    settings = QuestionSettings(dict.fromkeys(branches, RESPONSE), error_rate)
    test, offers = SequentialTest(listed(options), settings, carried_prior or {}), []
    for row in np.reshape(noise, (len(noise), -1)):
        offers.append(offered := test.next_offer().offer)
        readings = dict(zip(branches, row + LIFT * takes_up(offered), strict=True))
        test.add(time_s + CYCLE_S * len(offers), Deal(offered), readings)
        if test.choice is not None or test.is_futile:
            break
    return test, offers


def resting(offered):
    return False


def wanting(option):
    return lambda offered: chr(option) in offered


def test_the_ratios_are_those_of_gaussians_with_a_shared_offset(rng, monkeypatch):
    monkeypatch.setattr(module, "OFFSET_MEMORY_S", np.inf)
    monkeypatch.setattr(module, "EFFECT_CHANGE", 0)
    likelihood = module.BranchLikelihood(RESPONSE, None, 3)
    efforts = rng.integers(2, size=(9, 3)).astype(float)
    readings = rng.uniform(0, 2, 9)
    log_ratios = 0
    for index, reading in enumerate(readings):
        likelihood.observe(index, reading, np.full(3, 1 / 3))
        log_ratios += likelihood.weigh(efforts[index, :, None])
    noise = stats.multivariate_normal(cov=module.FIRST_NOISE * np.eye(9) + OFFSET_SD**2)
    by_strength = [noise.pdf(readings - each * LIFT * efforts.T) for each in module.EFFECT_SCALES]
    expected = np.log(module.FIRST_EFFECT_PROBS @ by_strength) - noise.logpdf(readings)
    np.testing.assert_allclose(log_ratios, expected, rtol=1e-9)


@pytest.mark.parametrize("error_rate", [0.02, 0.1])
def test_rest_is_answered_no_more_often_than_stated(rng, error_rate):
    noise = rng.normal(size=(500, 40)) + OFFSET_SD * rng.normal(size=(500, 1))
    answered = sum(hold(resting, each, 2, error_rate)[0].choice is not None for each in noise)
    assert answered <= error_rate * len(noise)


@pytest.mark.parametrize("kind", ["offset", "noisier", "heavy tails", "slow waves"])
def test_a_day_unlike_training_brings_few_false_answers(rng, kind):
    noise = {
        "offset": rng.normal(1.0, 1, 6000),
        "noisier": rng.normal(0, 1.6, 6000),
        "heavy tails": rng.standard_t(3, 6000) * 0.75,
        "slow waves": signal.lfilter([0.95], [1, -0.3], rng.normal(size=6000)),
    }[kind]
    carried_prior, answered = {}, 0
    for index, each in enumerate(noise.reshape(150, 40)):
        test, _ = hold(resting, each, 2, DEFAULT_ERROR_RATE, carried_prior, time_s=240 * index)
        carried_prior, answered = test.carried_prior(), answered + (test.choice is not None)
    assert answered <= 0.05 * 150


@pytest.mark.parametrize("options", [1, 2, 6, 30])
def test_the_option_that_is_taken_up_is_chosen(rng, options):
    meant = rng.integers(options, size=30).tolist()
    held = [hold(wanting(each), rng.normal(size=20 * options + 20), options) for each in meant]
    chosen = [test.choice and ord(test.choice) for test, _ in held]
    assert sum(np.equal(chosen, meant)) >= 26
    assert sum(each not in (None, truth) for each, truth in zip(chosen, meant, strict=True)) <= 1
    assert max(len(each) for _, offers in held for each in offers) <= 3


def test_reacting_to_every_offer_is_seldom_an_answer(rng):
    held = [hold(lambda offered: True, rng.normal(size=40))[0] for _ in range(200)]
    assert sum(each.choice is not None for each in held) <= 0.15 * len(held)


def test_a_choice_shows_against_a_resting_level_that_has_jumped():
    assert hold(wanting(1), np.full(40, LIFT))[0].choice == chr(1)


def test_a_jump_that_has_since_been_caught_up_with_is_not_trusted(rng):
    carried_prior = {"eeg": BaselineEstimate(-LIFT, 0.05, 1.0, 0.0)}
    held = [hold(resting, rng.normal(size=40), carried_prior=carried_prior)[0] for _ in range(100)]
    assert sum(each.choice is not None for each in held) <= 5


def test_weak_efforts_are_not_taken_for_a_low_resting_level():
    carried_prior = {}
    for index in range(10):
        test, _ = hold(
            lambda offered: 0.7 * (chr(0) in offered),
            np.zeros(40),
            carried_prior=carried_prior,
            time_s=240 * index,
        )
        carried_prior = test.carried_prior()
        assert test.choice == chr(0)
    assert carried_prior["eeg"].offset > -0.05


def test_efforts_of_half_the_trained_size_are_answered_and_then_sooner():
    settings = QuestionSettings({"eeg": replace(RESPONSE, effort_sd=3)})
    carried_prior, offers = {}, []
    for _ in range(4):
        test, made = SequentialTest(listed(2), settings, carried_prior), 0
        while test.choice is None and not test.is_futile:
            offered, made = test.next_offer().offer, made + 1
            test.add(0, Deal(offered), {"eeg": 1.5 * (chr(1) in offered)})
        assert test.choice == chr(1)
        carried_prior, offers = test.carried_prior(), [*offers, made]
    assert offers[-1] < offers[0]


@pytest.mark.parametrize("share_of_efforts", [0.0, 0.5, 1.0])
def test_the_noise_is_learnt_however_many_offers_are_taken_up(rng, share_of_efforts):
    likelihood, sure = module.BranchLikelihood(replace(RESPONSE, effort_sd=3), None, 1), np.ones(1)
    noises = []
    for effort in rng.random(300) < share_of_efforts:
        likelihood.observe(0.0, 2.7 * effort + rng.normal(0, 2), sure)
        likelihood.weigh(np.full((1, 1), float(effort)))
        likelihood.follow_noise(sure)
        noises.append(likelihood.carry_over(sure).noise)
    assert np.mean(noises[100:]) == pytest.approx(4, rel=0.25)


def test_a_challenge_is_not_passed_without_an_offer_of_rest():
    test, offers = hold(wanting(0), np.zeros(20), options=1)
    assert test.choice == chr(0)
    assert () in offers


def test_one_huge_reading_is_no_answer():
    for position in range(4):
        noise = np.zeros((40, 2))
        noise[position] = 1e6
        assert hold(resting, noise, branches=("eeg", "doppler"))[0].choice is None


def test_a_second_sensor_shortens_a_question(rng):
    alone = [len(hold(wanting(1), rng.normal(size=40))[1]) for _ in range(60)]
    both = [
        len(hold(wanting(1), rng.normal(size=(40, 2)), branches=("eeg", "doppler"))[1])
        for _ in range(60)
    ]
    assert np.mean(both) < 0.75 * np.mean(alone)


def test_reacting_to_nearly_every_tone_passes_under_one_challenge_in_ten(rng):
    """Real reactions are uneven, and a tone of rest that brings none looks like a choice."""
    held = [
        hold(lambda offered: rng.random() < 0.9, rng.normal(size=40), 1, DEFAULT_ERROR_RATE)[0]
        for _ in range(300)
    ]
    assert sum(each.choice is not None for each in held) < 0.1 * len(held)


@pytest.mark.parametrize("options", [2, 5, 12])
def test_no_option_gains_from_its_place_in_the_list(options):
    settings, offered = QuestionSettings({"eeg": RESPONSE}), np.zeros(options)
    for seed in range(400):
        test = SequentialTest(listed(options), settings, {}, seed)
        offered[[*map(ord, test.next_offer().offer)]] += 1
    assert stats.chisquare(offered).pvalue > 0.001
