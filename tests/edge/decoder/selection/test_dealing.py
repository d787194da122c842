"""Questions to someone with several efforts, on made-up readings."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from brainswitch.decoder.effort import Effort
from brainswitch.decoder.language.model import LanguageModel
from brainswitch.decoder.selection import likelihood
from brainswitch.decoder.selection.command import EngineCommand, without_words
from brainswitch.decoder.selection.controller import SelectionController
from brainswitch.decoder.selection.dealing import Deal
from brainswitch.decoder.selection.option_tree import OptionTree
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import QuestionSettings, ResponseModel
from brainswitch.decoder.selection.spelling import Spelling, spoken

RESPONSE = ResponseModel(4, 2, 4, 6, 0, 1, 3.0, 0.4)
YES_NO, SIX, WAKE = OptionTree(["yes", "no"]), OptionTree([*"abcdef"]), OptionTree(["wake"])


def settings_of(lifts):
    """`lifts` is (branches, groups)."""
    rows = enumerate(np.asarray(lifts, float).tolist())
    return QuestionSettings({f"eeg-{n}": replace(RESPONSE, lifts=tuple(row)) for n, row in rows})


ONE, THREE = settings_of([[1]]), settings_of(np.eye(3))


def converse(messages, settings, respond, rng, max_offers=60, carried=None):
    """`respond` gives the group whose effort is made in an offer, or None.

    `carried` is a dictionary that passes on what one question has learnt to the next.
    """
    carried = {} if carried is None else carried
    test, deals = SequentialTest(messages, settings, carried, int(rng.integers(999))), []
    while not (test.choice or test.is_futile) and len(deals) < max_offers:
        deals.append(deal := test.next_offer(deals[-1].offer if deals else ()))
        group = respond(deal)
        readings = {
            name: rng.normal() + (0 if group is None else each.effort_sd * each.lifts[group])
            for name, each in settings.responses.items()
        }
        test.add(0.0, deal, readings)
    carried |= test.carried_prior()
    return test.choice, deals


def meaning(message, groups=(0, 1, 2)):
    return lambda deal: next((g for g in groups if message.startswith(deal.options_of(g))), None)


def test_the_ratios_are_those_of_gaussians_with_each_efforts_own_mean(rng, monkeypatch):
    for name, value in ("OFFSET_MEMORY_S", np.inf), ("EFFECT_CHANGE", 0), ("WANDER_PER_OFFER", 0):
        monkeypatch.setattr(likelihood, name, value)
    response = replace(RESPONSE, lifts=(1.0, -0.5))
    branch = likelihood.BranchLikelihood(response, None, 4)
    efforts, readings = np.eye(3)[rng.integers(3, size=(7, 4))][..., :2], rng.uniform(-2, 2, 7)
    log_ratios = 0
    for index, reading in enumerate(readings):
        branch.observe(index, reading, np.full(4, 1 / 4))
        log_ratios += branch.weigh(efforts[index])
    noise = stats.multivariate_normal(cov=likelihood.FIRST_NOISE * np.eye(7) + 0.4**2)
    means = 3.0 * (efforts @ response.lifts).T
    by_strength = [noise.pdf(readings - each * means) for each in likelihood.EFFECT_SCALES]
    expected = np.log(likelihood.FIRST_EFFECT_PROBS @ by_strength) - noise.logpdf(readings)
    np.testing.assert_allclose(log_ratios, expected, rtol=1e-9)


@pytest.mark.parametrize("lifts", [np.eye(3), [[1, 0.3], [0.8, 1]], [[1, 0], [0.5, 0.6]]])
def test_a_yes_or_no_asks_both_at_once(lifts):
    slow_to_say = OptionTree(["yes", "no"], say_s=[2.0, 2.0])
    naming_s = [1.0] * len(lifts[0])
    first = SequentialTest(slow_to_say, settings_of(lifts), {}, naming_s=naming_s).next_offer()
    assert first.offer == tuple(YES_NO.prefixes)
    assert len(set(first.groups)) == 2


def test_no_effort_stands_for_every_option_however_much_the_stronger_it_is(rng):
    lopsided, alphabet = settings_of([[1, 0.1]]), "abcdefgh"
    for messages, count in (YES_NO, 2), (Spelling(LanguageModel("xx", alphabet=alphabet)), 8):
        deals = converse(messages, lopsided, lambda _: None, rng)[1]
        assert len(deals) > 1
        assert max(len(each.options_of(0)) for each in deals) < count


def test_efforts_that_read_alike_are_not_set_against_each_other(rng):
    alike = settings_of([[1, 1]])
    results = [converse(YES_NO, alike, meaning(YES_NO.prefixes[1]), rng) for _ in range(20)]
    assert sum(choice == YES_NO.prefixes[1] for choice, _ in results) >= 19
    assert YES_NO.prefixes[0] not in [choice for choice, _ in results]


def test_a_long_list_takes_fewer_offers_than_with_one_effort(rng):
    options, counts = OptionTree([*"abcdefghijkl"]), []
    for settings in ONE, THREE:
        talk, meant = (
            partial(converse, options, settings, rng=rng, carried={}),
            options.prefixes * 3,
        )
        results = [talk(meaning(each)) for each in meant]
        assert sum(choice == each for (choice, _), each in zip(results, meant, strict=True)) >= 34
        assert max(len(deal.offer) for _, deals in results for deal in deals) <= 3
        counts.append(np.mean([len(deals) for _, deals in results]))
    assert counts[1] < counts[0]


def test_spelling_is_quicker_and_stays_easy_to_follow(rng):
    messages, counts = Spelling(LanguageModel("xx", alphabet="abcdefghijklmnop")), []
    for settings in ONE, THREE:
        choice, deals = converse(messages, settings, meaning("pick a fig."), rng, 300)
        assert choice == "pick a fig."
        counts.append(len(deals))
    parts = [own for deal in deals for own in (deal.offer, *map(deal.options_of, range(3))) if own]
    runs = [spoken(each, ()).endings for each in parts if len(each) > 3]
    assert runs
    assert all(each in "abcdefghijklmnop" for each in runs)
    assert counts[1] < 0.9 * counts[0]


@pytest.mark.parametrize("messages", [YES_NO, SIX, WAKE], ids=["yes or no", "six", "wake"])
@pytest.mark.parametrize(
    "person", ["rests", "reacts alike", "reacts at random", "takes any option"]
)
def test_someone_who_is_not_answering_is_seldom_answered(rng, messages, person):
    respond = {
        "rests": lambda _: None,
        "reacts alike": lambda _: 1,
        "reacts at random": lambda _: rng.integers(3),
        "takes any option": lambda deal: rng.choice(deal.groups or 3),
    }[person]
    answers = [converse(messages, THREE, respond, rng)[0] for _ in range(30)]
    assert sum(each is not None for each in answers) <= 2


def test_someone_who_stops_part_way_is_not_answered(rng):
    for meant in SIX.prefixes * 3:
        responses = [meaning(meant)]

        def respond(deal, responses=responses):
            return responses.pop()(deal) if responses else None

        assert converse(SIX, THREE, respond, rng)[0] is None


@pytest.mark.parametrize("group", range(3))
def test_any_effort_passes_a_confirmation(rng, group):
    results = [converse(WAKE, THREE, meaning(WAKE.prefixes[0], [group]), rng) for _ in range(10)]
    assert sum(choice is not None for choice, _ in results) >= 9
    assert not any(deal.groups for _, deals in results for deal in deals)


def test_one_missed_offer_does_not_end_the_question():
    test = SequentialTest(YES_NO, THREE, {})
    test.add(6.0, test.next_offer(), dict.fromkeys(THREE.responses, -2.0))
    assert not test.is_futile


def test_an_offer_leaves_time_to_name_each_effort_that_it_uses():
    tree = OptionTree(["a", "b", "c"], say_s=[0.5, 0.75, 1.0])
    deal = Deal(tuple(tree.prefixes), (2, 0, 2))
    assert deal.saying_s(tree, (), [1.0, 10.0, 2.0]) == 2.25 + 3


def first_offer(*commands):
    efforts = [Effort("left"), Effort("feet", group=None), Effort("right", group=1), Effort("hum")]
    controller = SelectionController(settings_of(np.eye(2)), efforts)
    for each in commands:
        controller.request(each)
    [offer] = controller.step(0.0, {}, paused=False)
    return offer


def test_an_offer_names_every_effort_with_its_options():
    offer = first_offer(EngineCommand("ask", ("yes", "no")))
    efforts = offer.details["efforts"]
    assert list(efforts) == ["left", "feet", "right", "hum"]
    assert (efforts["feet"], efforts["hum"]) == ([], efforts["left"])
    assert {*efforts["left"], *efforts["right"]} == {*offer.details["options"]} == {"yes", "no"}
    assert "yes" not in without_words(offer).to_json()


def test_the_device_can_give_the_time_that_naming_takes():
    question = EngineCommand("ask", ("yes", "no"), say_s=(1.0, 1.0))
    offer = first_offer(EngineCommand("naming_time", say_s=(0.25, 9, 0.5, 0.25)), question)
    used = {name for name, options in offer.details["efforts"].items() if options}
    naming_s = 0.5 * len(used & {"left", "right"})
    assert offer.details["start_s"] == len(offer.details["options"]) + naming_s + 1
