"""Questions, the board, standby and the call: the real loop and engine, on a simulated person."""

import json
import os
import shutil
import time
from dataclasses import replace
from datetime import datetime
from functools import partial

import pytest

from brainswitch.decoder.selection.defaults import question_settings
from brainswitch.decoder.selection.selection import MAX_UNHEARD
from brainswitch.outputs import OutputGroup
from brainswitch.runtime.logs.event_log import EventLog
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.calls import PAGELESS_CALL_S
from brainswitch.runtime.recordings.recorder import FlightRecorder
from brainswitch.sound.clips import Phrase, guess_s
from brainswitch.support.errors import InputError
from brainswitch_host import read_recording
from brainswitch_host.readers import open_recording
from tests.support.live import until
from tests.support.service import example_model, replayed, times
from tests.support.talking import Household, drained

SECRET = "Zanzibar"


def test_a_carer_gets_the_answer_that_was_meant_and_silence_is_none():
    def story(home):
        for meant in ("no", "yes", None):
            home.answerer.wants = meant
            assert (yield from home.ask()) == (meant, "" if meant else "no clear answer")
        assert [line.words.text for line in home.talk.lines] == ["no clear answer", "Yes", "No"]

    assert not Household().live(story).events("press")


@pytest.mark.parametrize("speaker", ["off", "alsa:no such card"])
def test_offers_that_reached_nobody_give_no_answer(speaker):
    def story(home):
        home.page_open, home.answerer.wants = False, "yes"
        assert (yield from home.ask()) == (None, "the offers could not be presented")

    home = Household(speaker=speaker, open_board=False).live(story)
    assert any("no speech" in reason for reason in home.heard.reasons) == (speaker != "off")


def test_silence_is_not_blamed_on_the_person_while_the_speaker_is_said_to_be_unheard():
    def story(home):
        home.inbox.send(inputs.SpeakerHeard(heard=False))
        assert (yield from home.ask()) == (None, "the offers could not be presented")

    assert len(Household().live(story).events("offer")) > MAX_UNHEARD


def test_a_pause_or_a_stop_ends_a_question_and_a_second_one_is_refused():
    def story(home):
        for interrupt, reason in [
            (home.talk.stop, "cancelled"),
            (partial(home.inbox.send, inputs.Pause()), "paused"),
        ]:
            asking = home.ask()
            while not home.talk.presenter.offer:
                yield next(asking)
            assert (yield from home.ask()) == (None, "another question is under way")
            interrupt()
            option, why = yield from asking
            assert (option, why.split()[0]) == (None, reason)
        assert (yield from home.ask()) == (None, "paused by the carer")

    Household().live(story)


@pytest.mark.parametrize(
    "options", [["one"], ["a", "a"], ["a", " "], ["a", "b\n"], ["a", "b" * 99]]
)
def test_a_question_that_cannot_be_offered_is_refused(options):
    def story(home):
        with pytest.raises(InputError):
            home.talk.question_of(options)
        yield

    Household().live(story)


@pytest.mark.slow
def test_the_person_alone_opens_the_board_speaks_takes_it_back_and_sleeps(monkeypatch):
    calls = []
    monkeypatch.setattr(OutputGroup, "call", lambda _: calls.append("call"))
    monkeypatch.setattr(OutputGroup, "end_call", lambda _: calls.append("end"))

    def story(home):
        home.answerer.wants = "open"
        yield from home.until(lambda: home.talk.visit)
        opened_s = home.time_s
        yield from home.choose("Turn me", "Something else")
        yield from home.choose("Call someone")
        assert home.mode.call_age_s(time.time()) is not None
        yield from home.choose("Something else", "Take my call back", "Take my call back")
        yield from home.choose("Go to sleep", "Go to sleep")
        yield from home.wait(1)
        assert [(each.words.text, each.withdrawn) for each in home.talk.lines] == [
            ("Please come. I need someone", True),
            ("Please turn me", False),
        ]
        assert (home.mode.standby_by, home.mode.call_age_s(time.time())) == ("person", None)
        assert not [each for each in home.events("press") if each.time_s > opened_s]
        states = [e.details["state"] for e in home.events("status") if e.time_s > opened_s]
        assert {*states} == {"standby"}  # It never says that it is ready between two questions.

    Household(open_board=True).live(story)
    assert calls == ["call", "end"]


def test_standby_is_silent_outlasts_a_restart_with_no_page_and_is_woken_alone(tmp_path):
    def evening(home):
        home.inbox.send(inputs.Standby("carer"))
        yield

    def night(home):
        yield from home.wait(60)
        assert not home.talk.presenter.sounded
        assert "cannot wake it: no speaker works" in home.heard.reasons[-1]
        home.answerer.wants = "wake"
        yield from home.until(lambda: home.events("awake"))
        assert not home.events("press")
        yield from home.wait(5)
        home.answerer.wants = "open"
        yield from home.until(lambda: home.events("press"))

    Household(state_dir=tmp_path).live(evening)
    Household(state_dir=tmp_path, page=None).live(night)
    assert not Household(state_dir=tmp_path).live(lambda home: home.wait(1)).events("standby")


def test_a_model_that_could_not_be_woken_is_not_put_in_standby_by_the_clock(pass_time):
    weak = replace(example_model(), questions=None, training={"above_chance": False})

    def story(home):
        yield from home.wait(10)
        home.inbox.send(inputs.Wake("carer"))
        home.inbox.swap_model(weak)
        yield from home.until(lambda: home.events("engine"))
        pass_time((datetime(2100, 1, 1, 3) - datetime.now()).total_seconds())
        yield from home.wait(1)
        assert not home.mode.standby_by
        assert "no standby at night" in home.heard.reasons[-1]

    Household(night="02:00-04:00").live(story)


def test_a_question_and_standby_outlast_a_change_of_model():
    def story(home):
        home.inbox.send(inputs.Standby("carer"))
        yield from home.wait(10)
        home.inbox.swap_model(replace(example_model()))
        yield from home.wait(1)
        home.answerer.wants = "no"
        assert (yield from home.ask()) == ("no", "")
        yield from home.until(lambda: home.events("engine"))
        yield from home.wait(2)
        assert home.heard.decisions[-1].activity == "standby"
        assert (yield from home.ask()) == ("no", "")

    assert len(Household().live(story).events("answer")) == 2


def test_a_round_has_the_engine_decide_in_a_pause_and_standby_and_presses_nothing(tmp_path):
    def story(home):
        home.inbox.send(inputs.Standby("carer"))
        home.inbox.send(inputs.Pause())
        yield from home.wait(10)
        home.inbox.send(inputs.CuesStarted("check"))
        home.answerer.wants = "open"
        decided = home.heard.decisions
        yield from home.until(lambda: any(each.event == "press" for each in decided[-1].events))
        assert home.heard.reasons[-1].startswith("paused for the morning check")
        assert (yield from home.ask()) == (None, "paused for the morning check")
        assert json.loads((tmp_path / "controls.json").read_text())["paused"]
        home.inbox.send(inputs.CuesStopped())
        yield from home.wait(1)
        assert (decided[-1].state, decided[-1].activity) == ("paused", "standby")

    assert not Household(state_dir=tmp_path).live(story).events("press")


def test_the_healthy_output_is_vouched_for_only_while_the_person_can_be_heard(monkeypatch):
    vouched = []
    monkeypatch.setattr(OutputGroup, "heartbeat", lambda _: vouched.append(True))

    def story(home):
        send = home.inbox.send
        yield from home.wait(10)
        for change, is_healthy in [
            (partial(send, inputs.Pause()), False),
            (partial(send, inputs.Unpause()), True),
            (partial(send, inputs.Standby("carer")), False),  # No speaker, and no page.
            (lambda: setattr(home.talk.presenter, "page_seen_s", float("inf")), True),
        ]:
            change()
            yield from home.wait(1)
            vouched.clear()
            yield from home.wait(1)
            assert bool(vouched) == is_healthy

    Household().live(story)


@pytest.mark.parametrize("record", ["decisions", "raw"])
@pytest.mark.parametrize("keep_words", [False, True])
def test_words_are_stored_only_if_the_settings_ask(tmp_path, record, keep_words):
    def story(home):
        home.answerer.wants = SECRET
        assert (yield from home.ask("Elsewhere", SECRET)) == (SECRET, "")
        yield from home.wait(1)

    home = Household(record=record, keep_words=keep_words)
    with (
        EventLog(tmp_path, 10**6, keep_words=keep_words) as log,
        FlightRecorder(tmp_path, 10**9, raw=record == "raw", keep_words=keep_words) as recorder,
    ):
        home.live(story, log, recorder)
        drained(recorder)
    logged, (path,) = (tmp_path / "events.jsonl").read_text(), tmp_path.glob("*.xdf")
    assert (SECRET in logged, SECRET.encode() in path.read_bytes()) == (keep_words, keep_words)
    assert '"answered": true' in logged
    assert ('"index"' in logged or '"indices"' in logged) == keep_words
    if record == "raw":
        answers = [
            e for e in replayed(example_model(), read_recording(path)) if e.event == "answer"
        ]
        (live,) = home.events("answer")
        assert [(each.time_s, each.details["index"]) for each in answers] == [(live.time_s, 1)]
    else:
        assert (b'"ind' in path.read_bytes()) == keep_words
        # The evidence alone would tell which offers were taken up.
        asking_s = {each.time_s for each in home.heard.decisions if each.activity == "asking"}
        kept_s = {*times(open_recording(path).log, "decision")}
        assert kept_s
        assert kept_s & asking_s == (asking_s if keep_words else set())


def test_an_urgent_choice_calls_and_nothing_offers_to_take_it_back_at_once():
    def story(home):
        yield from home.wait(10)
        home.talk.open_board()
        yield from home.choose("Breathing")
        assert home.mode.urgent_messages == ("Please check my breathing",)
        assert home.talk.question.options == ("Something else", "Close the board")

    Household().live(story)


@pytest.mark.parametrize("speaker", [None, "alsa:no such card"])
def test_with_no_working_speaker_it_says_that_the_person_cannot_call(monkeypatch, speaker):
    def story(home):
        home.page_open = False
        yield from home.until(lambda: drained(home.speaker) or home.mode.speaker_works is False)
        yield from home.wait(10)
        assert "the person cannot call: no speaker works" in home.heard.reasons[-1]

    monkeypatch.setenv("ALSA_CONFIG_PATH", os.devnull)
    home = Household(speaker=speaker, open_board=True).live(story)
    told = [(each.details["able"], each.details["code"]) for each in home.events("can call")]
    assert told == [(False, "signal_unusable"), (False, "no_way_to_offer")]


def test_an_offer_of_rest_sounds_like_any_other_and_a_long_prompt_gets_its_time(tmp_path):
    wake = "Would you like to wake the switch up now, if you please?"
    (board := tmp_path / "board.toml").write_text(f'version = 1\nphrases.wake = "{wake}"')
    tunes = {}

    def story(home):
        home.inbox.send(inputs.Standby("carer"))
        yield from home.until(lambda: drained(home.speaker) or home.mode.prompt_s)
        home.answerer.wants = "wake"
        while not home.events("awake"):
            if (offer := home.talk.presenter.offer) and offer.phase == "now":
                tunes[offer.is_rest] = home.talk.presenter.sounded[-1].sounds
            yield

    home = Household(board=board).live(story)
    assert tunes == {False: ("go",), True: ("go",)}
    offers = [each for each in home.events("offer") if each.details["options"]]
    assert min(each.details["start_s"] - each.time_s for each in offers) > guess_s(
        Phrase(wake, "en")
    )


def test_a_question_that_is_stopped_or_cut_short_by_a_restart_is_said_to_be(tmp_path):
    def said(home):
        return home.talk.presenter.sounded[-1].sounds[-1].text

    def before(home):
        asking = home.ask()
        while not home.talk.presenter.offer:
            yield next(asking)
        until(lambda: json.loads((state / "standing.json").read_text())["question_pending"])
        shutil.copytree(state, tmp_path / "cut", ignore=shutil.ignore_patterns(".*"))
        home.talk.stop()
        yield from asking
        assert said(home) == "Stopped"

    (state := tmp_path / "state").mkdir()
    (state / "standing.json").write_text('{"question_pending": false}')
    Household(state_dir=state).live(before)
    home = Household(state_dir=tmp_path / "cut").live(lambda home: home.wait(1))
    assert said(home).startswith("The device has restarted")
    assert home.talk.lines[0].words.text == "the device restarted"


def test_a_board_that_poor_signal_closes_says_so():
    def story(home):
        yield from home.wait(10)
        home.talk.open_board()
        yield from home.until(lambda: home.talk.presenter.offer)
        advance = home._person.advance
        home._person.advance = lambda *args: {"eeg": 0 * advance(*args)["eeg"]}
        yield from home.until(lambda: not home.talk.visit)

    home = Household().live(story)
    assert home.talk.presenter.sounded[-1].sounds[-1].text == "The signal is too poor. Stopped"


def test_choices_that_sound_the_same_are_named():
    def story(home):
        with pytest.raises(InputError, match='"right" and "write" sound the same'):
            home.talk.question_of(["right", "write", "left"])
        yield

    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    Household(speaker="alsa:null").live(story)


def test_with_no_page_a_call_is_made_and_spoken_again_after_a_power_cut(tmp_path):
    def before(home):
        home.inbox.send(inputs.Call())
        yield

    Household(state_dir=tmp_path, page=None).live(before)
    home = Household(state_dir=tmp_path, page=None).live(lambda home: home.wait(1))
    assert [event.details["by"] for event in home.events("call")] == ["restart"]
    assert home.talk.presenter.sounded[0].sounds[0] == "call"


def test_with_no_page_the_person_is_asked_whether_someone_came(pass_time):
    def story(home):
        home.talk.presenter.page_seen_s = float("inf")
        home.inbox.send(inputs.Call())
        home.inbox.send(inputs.Call("Pain: Chest"))
        yield from home.wait(10)
        pass_time(2 * PAGELESS_CALL_S)
        yield from home.until(lambda: home.talk.question, within_s=5)
        assert home.talk.presenter.sounded[-1].sounds[-1].text == "Has someone come?"
        yield from home.choose("Yes", "Take my call back")

    home = Household(page=None).live(story)
    assert (home.mode.calls, len(home.events("call withdrawn"))) == ((), 1)


def test_standby_is_not_healthy_once_only_a_sensor_too_weak_to_wake_it_is_left():
    settings = question_settings(example_model())
    only_doppler = {"doppler": settings.responses["doppler"]}  # The household has EEG alone.
    model = replace(example_model(), questions=replace(settings, responses=only_doppler))

    def story(home):
        home.talk.presenter.page_seen_s = float("inf")
        home.inbox.send(inputs.Standby("carer"))
        yield from home.wait(20)
        assert not home.mode.confirmation_problem
        home.inbox.swap_model(model)
        yield from home.until(lambda: home.mode.confirmation_problem, within_s=150)
        yield
        assert "cannot wake it: it needs the sensor that has failed" in home.heard.reasons[-1]

    Household().live(story)
