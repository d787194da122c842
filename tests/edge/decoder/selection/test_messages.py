"""One posterior over whole messages: trees and spelling, on made-up readings."""

import itertools
import math

import numpy as np
import pytest

from brainswitch import InputError
from brainswitch.decoder.language.model import LanguageModel
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.selection.option_tree import OptionTree
from brainswitch.decoder.selection.posterior import RESTING, STOPPED, Posterior
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import QuestionSettings, ResponseModel
from brainswitch.decoder.selection.spelling import STOP_SUSPICION, Spelling, spoken

LIFT, CYCLE_S = 2.2, 6.0
SETTINGS = QuestionSettings({"eeg": ResponseModel(4, 2, 4, 6, 0, 1, LIFT, 0.4)})
TREE = {"Call": 10, "Pain": {"Head": 2, "Legs": {"Left": 1, "Right": 1}}, "Turn me": 30, "Itch": 1}


def tree_of(tree):
    command = EngineCommand.choosing(tree)
    return OptionTree(command.options, command.parents, command.weights, command.say_s), command


def english(**options):
    return Spelling(LanguageModel("en", **options))


def converse(test, meant, rng, level=lambda count: 0.0, until=lambda count: False):
    """The offers that were made, until the test ends. `meant` gives the message at each count."""
    offers = []
    while not (test.choice or test.is_futile or until(len(offers))):
        assert len(offers) < 1000
        deal = test.next_offer(offers[-1] if offers else ())
        offers.append(offer := deal.offer)
        effort = (meant(len(offers)) or "").startswith(offer)
        reading = level(len(offers)) + LIFT * effort + rng.normal()
        test.add(CYCLE_S * len(offers), deal, {"eeg": reading})
    return offers


def spell(text, rng, messages=None, **options):
    test = SequentialTest(messages or english(), SETTINGS, {})
    return test, converse(test, lambda _: text, rng, **options)


def test_once_the_person_may_have_stopped_a_spelling_offers_nearly_every_message():
    def offered_share(messages):
        test, last, count = SequentialTest(messages, SETTINGS, {}), (), 0
        while count <= 30 or test._posterior.probabilities[STOPPED] <= STOP_SUSPICION:
            deal, count = test.next_offer(last), count + 1
            effort = "my hands are dry.".startswith(last := deal.offer) and count <= 30
            test.add(CYCLE_S * count, deal, {"eeg": LIFT * effort})
        offer = test.next_offer(last).offer
        masses, symbols = test.masses(offer[0][:-1]), messages.children(offer[0][:-1])[0]
        return sum(masses[symbols.index(each[-1])] for each in offer)

    trusting = english()
    trusting.stop_suspicion = 1.0
    assert offered_share(english()) > 0.8 > offered_share(trusting)


def test_the_lazy_posterior_is_that_of_every_message_counted_out(rng):
    model = LanguageModel("xx", alphabet="ab")
    posterior, evidence = Posterior(Spelling(model), np.zeros(3)), []
    for offer in [("a",), ("ab", "a."), ("b",), ("aba ",), ("b.",)]:
        posterior.split(offer[0][:-1])
        posterior.log_odds += (gain := rng.normal()) * posterior.inside(offer)
        evidence.append((offer, gain))
    odds = np.exp(posterior.log_odds[:RESTING])
    counted = dict.fromkeys(posterior.frontier, 0.0)
    for symbols in itertools.product(model.symbols, repeat=5):
        whole = "".join(symbols)
        text = whole[: whole.index(".") + 1] if "." in whole else whole
        steps = [model.next_symbols(text[:n])[model.symbols.index(x)] for n, x in enumerate(text)]
        weight = math.prod(steps) / len(model.symbols) ** (5 - len(text))
        weight *= math.exp(sum(gain for offer, gain in evidence if text.startswith(offer)))
        counted[next(filter(text.startswith, counted))] += weight
    np.testing.assert_allclose(odds, list(counted.values()), atol=1e-12)


def test_every_leaf_can_be_chosen_and_a_likely_one_is_quicker(rng):
    tree, command = tree_of(TREE)
    counts = {}
    for index in set(range(len(command.options))) - set(command.parents):
        meant, tests = tree.prefixes[index], [SequentialTest(tree, SETTINGS, {}) for _ in range(12)]
        offers = [converse(each, lambda _, meant=meant: meant, rng) for each in tests]
        assert sum(each.choice == meant for each in tests) >= 10
        assert max(len(offer) for each in offers for offer in each) <= 3
        counts[command.options[index]] = np.mean([*map(len, offers)])
    assert counts["Turn me"] < 0.8 * counts["Left"]


@pytest.mark.parametrize(
    "tree",
    [
        {"a": 1000, "b": 1000, "rare": 1},
        {"a": 1, "b": {"c": {"rare": 1}}},
        {"a": {"b": 1, "rare": 1}},
    ],
)
def test_a_very_unlikely_option_or_one_alone_in_its_group_is_chosen_too(rng, tree):
    messages, command = tree_of(tree)
    meant, chosen = messages.prefixes[command.options.index("rare")], 0
    for _ in range(80):
        converse(test := SequentialTest(messages, SETTINGS, {}), lambda _: meant, rng)
        chosen += test.choice == meant
    assert chosen >= 72


@pytest.mark.parametrize("make", [english, lambda: tree_of(TREE)[0]])
def test_rest_gives_no_message_and_ends_within_minutes(rng, make):
    messages = make()
    ends = [spell(None, rng, messages) for _ in range(30)]
    assert not any(test.choice for test, _ in ends)
    assert np.median([len(offers) for _, offers in ends]) * CYCLE_S < 240


def test_a_message_is_spelt_by_offers_that_a_listener_can_follow(rng):
    test, offers = spell("my feet are cold.", rng)
    assert test.choice == "my feet are cold."
    assert len(offers) < 9 * len(test.choice)
    for offer in offers:
        assert len({each[:-1] for each in offer}) == 1
        assert len(offer) <= 3 or spoken(offer, ()).endings in "abcdefghijklmnopqrstuvwxyz"


def test_a_name_can_be_spelt_and_is_quicker_once_it_is_known(rng):
    unknown, known = (spell("xiomara.", rng, english(own_words=w)) for w in ([], [("Xiomara", 5)]))
    assert unknown[0].choice == known[0].choice == "xiomara."
    assert len(known[1]) < 0.7 * len(unknown[1])


def test_a_wrong_turn_mends_itself(rng):
    test = SequentialTest(english(), SETTINGS, {})
    converse(test, lambda count: "tea." if count > 10 else "water.", rng)
    assert test.choice == "tea."


def test_the_draft_outlasts_a_rest_and_saves_its_efforts(rng):
    text = "please open the window."
    first, offers = spell(text, rng, until=lambda count: count == 70)
    draft = first.draft
    converse(first, lambda _: None, rng)
    assert first.choice is None
    assert len(draft) >= 8
    assert first.draft[: len(draft) - 1] == text[: len(draft) - 1]
    second = SequentialTest(english(), SETTINGS, {})
    second.favour((first.draft,), 0.9)
    resumed = converse(second, lambda _: text, rng)
    assert second.choice == text
    assert len(resumed) < len(spell(text, rng)[1]) - len(offers) / 2


def test_a_single_slip_does_not_end_a_message_early():
    meant = "thank you very much."
    clear = QuestionSettings({"eeg": ResponseModel(4, 2, 4, 6, 0, 1, 3, 0.4)})
    test, last, slips = SequentialTest(english(), clear, {}), (), 0
    while not (test.choice or test.is_futile):
        deal = test.next_offer(last)
        last = deal.offer
        is_early_end = len(last) == 1 and last[0].endswith(".") and last[0] != meant
        slips += (is_slip := is_early_end and not slips)
        test.add(0.0, deal, {"eeg": 5.0 if is_slip else 3.0 * meant.startswith(last)})
    assert (test.choice, slips) == (meant, 1)


@pytest.mark.parametrize("meant", ["my hands are dry.", "thank you.", "yes."])
def test_a_spelling_does_not_end_on_efforts_alone(meant):
    test, offers = SequentialTest(english(), SETTINGS, {}), [()]
    while not (test.choice or test.is_futile):
        deal = test.next_offer(offers[-1])
        offers.append(deal.offer)
        test.add(0.0, deal, {"eeg": LIFT * meant.startswith(deal.offer)})
    named = [at for at, offer in enumerate(offers) if meant in offer]
    assert test.choice == meant
    assert not all(map(meant.startswith, offers[named[-2] :]))


@pytest.mark.parametrize("slip_at", range(5))
def test_one_slip_by_someone_with_a_clear_signal_picks_no_wrong_option(slip_at):
    clear = QuestionSettings({"eeg": ResponseModel(4, 2, 4, 6, 0, 1, 4.0, 0.4)})
    six = OptionTree([*"abcdef"])
    for meant in six.prefixes:
        test, count = SequentialTest(six, clear, {}), 0
        while not (test.choice or test.is_futile):
            deal = test.next_offer()
            test.add(0.0, deal, {"eeg": 4.0 * ((meant in deal.offer) != (count == slip_at))})
            count += 1
        assert test.choice in (meant, None)


def test_a_guess_alone_brings_no_answer(rng):
    for _ in range(20):
        test = SequentialTest(english(), SETTINGS, {})
        test.favour(("water.",), 0.9)
        converse(test, lambda _: None, rng)
        assert test.choice is None


@pytest.mark.parametrize(
    "level",
    [lambda n: n / 100, lambda n: -n / 200, lambda n: LIFT * (n > 40)],
    ids=["rising", "falling", "a jump"],
)
def test_a_level_that_moves_during_long_work_puts_no_words_in_the_person_s_mouth(rng, level):
    chosen = [spell("i am too warm.", rng, level=level)[0].choice for _ in range(4)]
    assert set(chosen) <= {"i am too warm.", None}
    assert chosen.count(None) <= 1


def test_the_language_model_is_a_distribution_that_knows_its_words():
    model = LanguageModel("en")
    for text in ("", "q", "i need wat", "zzzz", "x" * 60, "a" * 200):
        assert model.next_symbols(text).sum() == pytest.approx(1)
    assert model.symbols[model.next_symbols("i need wate").argmax()] == "r"
    assert model.symbols[model.next_symbols("q").argmax()] == "u"
    assert not model.next_symbols("two ")[-2:].any()


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ({}, "is empty"),
        ({"a": 1}, "from 2"),
        ({"a": 1, "b": {}}, "'b' is empty"),
        *(({"a": 1, "b": bad}, "positive") for bad in (0, -1, math.nan, math.inf, "3", True, None)),
        ({"a": 1e-300, "b": 1}, "too unlikely"),
        ({"a": 1, 2: 1}, "not text"),
        ({str(a): {str(b): 1 for b in range(40)} for a in range(40)}, "too large"),
        ([("a", 1)], "no mapping"),
    ],
)
def test_a_bad_tree_is_refused(tree, message):
    with pytest.raises(InputError, match=message):
        EngineCommand.choosing(tree)


@pytest.mark.parametrize("language", ["xx", "", "../en", "zh", None])
def test_a_language_with_no_list_and_no_letters_is_refused(language):
    with pytest.raises(InputError, match="language"):
        EngineCommand("spell", language=language)
