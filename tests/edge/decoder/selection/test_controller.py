"""Questions and standby in time, on made-up scores that follow the efforts exactly."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brainswitch.decoder.events import NoAnswer
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.selection.controller import SelectionController
from brainswitch.decoder.selection.settings import QuestionSettings, ResponseModel
from brainswitch.decoder.streams import HOP_S

QUICK = ResponseModel(4, 1, 4, 6, 0, 1, 2, 0.4)
SLOW = ResponseModel(8, 3, 8, 20, 0, 1, 2, 0.4)
YES_NO = EngineCommand("ask", ("yes", "no"))


class Scene:
    def __init__(self, **responses):
        self.controller = SelectionController(QuestionSettings(responses or {"eeg": QUICK}))
        self.working, self.paused = list(responses or ["eeg"]), False
        self.time_s, self.events, self.offer = 0.0, [], None

    def run(self, seconds, choice=None, *, until=None, score=None):
        """`score` gives each hop's, in place of a person who takes up their choice."""
        for _ in range(round(seconds / HOP_S)):
            self.time_s += HOP_S
            offer = self.offer
            effort = bool(offer) and offer["start_s"] < self.time_s <= offer["end_s"]
            value = score(self.time_s) if score else 2.0 * (effort and choice in offer["options"])
            scores = dict.fromkeys(self.working, value)
            events = self.controller.step(self.time_s, scores, self.paused)
            self.events += events
            self.offer = next((e.details for e in events if e.event == "offer"), offer)
            if ending := next((each for each in events if each.event == until), None):
                return ending
        return None

    def ask(self, choice, request=YES_NO, **how):
        self.controller.request(request)
        return self.run(120 * len(request.options), choice, until="answer", **how).details

    def named(self, name):
        return [each for each in self.events if each.event == name]


def trying(time_s):
    return 2.0 * (time_s % 10 < 4)


@pytest.mark.parametrize("choice", ["yes", "no", None])
def test_the_answer_is_the_choice_and_silence_is_none(choice):
    assert Scene().ask(choice)["option"] == choice


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from([QUICK, SLOW]), st.integers(2, 4))
def test_whatever_the_scores_offers_keep_their_distance_and_questions_end(seed, response, count):
    rng, scene = np.random.default_rng(seed), Scene(eeg=response)
    say_s = tuple(rng.uniform(0, 5, count).tolist())
    request = EngineCommand("ask", tuple("abcd"[:count]), say_s)
    scene.controller.request(request)
    scene.run(rng.integers(1, 20))
    scene.controller.request(EngineCommand("cancel"))
    scene.run(HOP_S)
    scene.ask(None, request, score=lambda time_s: rng.choice([1.0, rng.normal(1, 3), np.nan]))
    offers = scene.named("offer")
    assert len(scene.named("answer")) == 2
    for offer in offers:
        saying_s = sum(say_s[each] for each in offer.details["indices"])
        assert offer.details["start_s"] >= offer.time_s + max(2, saying_s)
    for last, offer in pairwise(offers):
        assert offer.details["start_s"] >= last.details["end_s"] + 2
        assert offer.details["start_s"] >= last.details["start_s"] + response.clear_s


@pytest.mark.parametrize(("response", "least_s", "most_s"), [(QUICK, 120, 180), (SLOW, 220, 240)])
def test_evidence_that_stays_in_doubt_is_given_up_within_the_limit(response, least_s, most_s):
    scene = Scene(eeg=replace(response, effort_sd=0.2))
    assert scene.ask("yes", score=lambda time_s: 0.1)["reason"] == "no clear answer"
    assert least_s < scene.time_s <= most_s


def test_a_spoilt_offer_is_made_again():
    scene = Scene()
    scene.controller.request(YES_NO)
    scene.run(1)
    scene.working = []
    scene.run(14)
    scene.working = ["eeg"]
    assert scene.run(100, "no", until="answer").details["option"] == "no"
    assert [each.details["options"] for each in scene.named("offer")[:3]] == [["yes"]] * 3


def test_without_signal_a_question_ends_and_says_why():
    scene = Scene()
    scene.working = []
    assert scene.ask("yes") == {"option": None, "index": None, "reason": "the signal was too poor"}


def test_an_effort_in_offers_that_were_not_presented_is_no_answer():
    scene = Scene(eeg=replace(QUICK, effort_sd=3))
    scene.controller.request(YES_NO)
    while not scene.named("answer"):
        scene.run(1, "yes")
        scene.controller.request(EngineCommand("unheard"))
    assert scene.named("answer")[0].details["reason"] == "the offers could not be presented"


def test_what_rose_just_before_a_fault_was_found_does_not_count():
    scene = Scene()
    scene.controller.request(YES_NO)
    while not scene.named("answer"):
        scene.run(HOP_S, "yes")
        if scene.offer["end_s"] - scene.time_s == 0.5:
            scene.controller.note_fault_change()
    assert scene.named("answer")[0].details["reason"] == "the signal was too poor"


def test_a_pause_ends_a_question_at_once():
    scene = Scene()
    scene.paused = True
    assert scene.ask("yes")["reason"] == "paused by the carer"
    assert [each.event for each in scene.events] == ["answer"]


def test_each_question_gets_its_own_answer_when_another_replaces_it_or_the_signal_ends():
    controller = Scene().controller
    controller.request(YES_NO)
    controller.request(YES_NO)
    reasons = [each.details["reason"] for each in controller.finish(0)]
    assert reasons == ["cancelled", "the signal has ended"]


def test_a_spare_sensor_is_waited_for_only_when_the_quick_one_is_lost():
    scene = Scene(eeg=QUICK, doppler=replace(SLOW, fallback_only=True))
    scene.run(60)
    assert scene.ask("no")["option"] == "no"
    assert scene.offer["end_s"] - scene.offer["start_s"] == 4
    scene.working = ["doppler"]
    assert scene.ask("yes")["option"] == "yes"
    assert scene.offer["end_s"] - scene.offer["start_s"] == 8


@pytest.mark.parametrize(
    ("action", "word", "ending"), [("standby", "wake", "awake"), ("listen", "open", "summoned")]
)
def test_a_run_of_efforts_brings_a_challenge_that_can_be_passed(action, word, ending):
    scene = Scene()
    scene.controller.request(EngineCommand(action))
    assert scene.run(200, until="offer") is None
    assert scene.run(60, until="offer", score=trying).details["options"] == [word]
    assert scene.run(60, word, until=ending)
    assert scene.controller.activity == "switch"


def test_efforts_alone_do_not_wake():
    scene = Scene()
    scene.controller.request(EngineCommand("standby"))
    scene.run(100)
    scene.run(60, until="offer", score=trying)
    assert scene.run(240, until="lapsed")
    assert scene.controller.activity == "standby"


def test_a_challenge_that_lapsed_makes_the_next_take_more_efforts():
    scene, took_s = Scene(), []
    scene.controller.request(EngineCommand("standby"))
    for _ in range(3):
        scene.run(100 - scene.time_s % 10)
        began_s = scene.time_s
        took_s.append(scene.run(120, until="offer", score=trying).time_s - began_s)
        scene.run(240, until="lapsed")
    assert took_s[2] > took_s[0] + 5


def test_one_disturbance_or_a_lost_signal_brings_no_prompt():
    scene = Scene()
    scene.controller.request(EngineCommand("standby"))
    scene.run(100)
    scene.run(2, score=lambda time_s: 50.0)
    scene.run(100)
    scene.working = []
    scene.run(600)
    assert not scene.events


def test_standby_goes_on_after_a_question_and_cannot_be_left_while_paused():
    scene = Scene()
    scene.controller.request(EngineCommand("standby"))
    assert scene.ask("yes")["option"] == "yes"
    scene.paused = True
    assert scene.run(120, until="offer", score=trying) is None
    assert scene.controller.activity == "standby"


@pytest.mark.parametrize("options", [("yes", "no"), ("water", "turn me", "pain")])
def test_each_option_is_as_often_the_first_to_be_offered(options):
    scene = Scene()
    for _ in range(300):
        scene.controller.request(EngineCommand("ask", options))
        scene.run(6)
    firsts = Counter(one for each in scene.named("offer") for one in each.details["options"])
    shares = [firsts[each] / firsts.total() for each in options]
    assert shares == pytest.approx([1 / len(options)] * len(options), abs=0.08)


def test_the_offers_depend_on_neither_the_words_nor_the_clock():
    def offered(options, clock_s):
        scene = Scene()
        scene.time_s = clock_s
        for _ in range(20):
            scene.controller.request(EngineCommand("ask", options))
            scene.run(6)
        return [each.details["indices"] for each in scene.named("offer")]

    assert offered(("yes", "no"), 0) == offered(("#1", "#2"), 1234.25)


def prompted(scene):
    """Try to wake it, and return the seconds until a confirmation begins."""
    scene.run(100 - scene.time_s % 10)
    began_s = scene.time_s
    return scene.run(120, until="offer", score=trying).time_s - began_s


def test_a_challenge_that_was_not_presented_says_so_and_makes_the_next_no_harder():
    scene, took_s = Scene(), []
    scene.controller.request(EngineCommand("standby"))
    for _ in range(4):
        took_s.append(prompted(scene))
        while not scene.run(1, until="lapsed"):
            scene.controller.request(EngineCommand("unheard"))
    assert max(took_s) <= took_s[0] + 2
    reasons = [each.details["reason"] for each in scene.named("lapsed")]
    assert reasons == [NoAnswer.NOT_PRESENTED] * 4
    assert {type(each) for each in reasons} == {str}


def test_a_challenge_that_runs_out_of_time_on_lost_offers_blames_them():
    scene = Scene(eeg=replace(QUICK, clear_s=30))
    scene.controller.request(EngineCommand("standby"))
    prompted(scene)
    while not scene.run(1, "wake", until="lapsed"):
        if len(scene.named("offer")) % 3:
            scene.controller.request(EngineCommand("unheard"))
    assert scene.named("lapsed")[0].details["reason"] == NoAnswer.NOT_PRESENTED


def test_a_challenge_leaves_the_same_time_to_say_wake_and_rest():
    scene = Scene()
    scene.controller.request(EngineCommand("prompt_time", say_s=(6.0,)))
    scene.controller.request(EngineCommand("resume"))
    scene.controller.request(EngineCommand("standby"))
    prompted(scene)
    assert scene.run(240, "wake", until="awake")
    offers = scene.named("offer")
    assert {tuple(each.details["options"]) for each in offers} == {("wake",), ()}
    assert {each.details["start_s"] - each.time_s for each in offers} == {7.0}


def test_the_prompt_time_ends_no_question():
    scene = Scene()
    scene.controller.request(YES_NO)
    scene.run(1)
    scene.controller.request(EngineCommand("prompt_time", say_s=(6.0,)))
    assert scene.run(240, "no", until="answer").details["option"] == "no"
