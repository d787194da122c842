"""Spelling at home: the real loop and engine on a simulated person, and the offers by ear."""

import json
import shutil

import numpy as np
import pytest

from brainswitch.aac import breaks
from brainswitch.aac.board import load_board
from brainswitch.aac.history import HistoryKeeper
from brainswitch.aac.prompt import Speller
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import AFTER_SAYING_S, QuestionSettings, ResponseModel
from brainswitch.decoder.selection.spelling import Spelling
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.recordings.recorder import FlightRecorder
from brainswitch.sound.clips import duration_s, speech
from brainswitch.sound.likeness import unclear_phrases
from brainswitch.support.errors import InputError
from brainswitch_host import read_recording
from tests.support.service import example_model, replayed
from tests.support.talking import Household, drained

needs_voice = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")


def begin_spelling(home, text):
    yield from home.wait(10)
    home.talk.open_board()
    yield from home.choose("Spell")
    home.answerer.wants = text


def test_a_word_is_spelt_and_its_raw_recording_replays_to_it(tmp_path):
    def story(home):
        yield from begin_spelling(home, "tea.")
        yield from home.until(lambda: home.talk.lines)
        yield

    with FlightRecorder(tmp_path, 10**9, raw=True) as recorder:
        home = Household(state_dir=tmp_path).live(story, recorder)
        drained(recorder)
    assert (home.talk.lines[0].kind, home.talk.lines[0].words.text) == ("message", "Tea")
    (path,) = tmp_path.glob("*.xdf")
    again = [
        each for each in replayed(example_model(), read_recording(path)) if each.event == "answer"
    ]
    assert [each.time_s for each in again] == [each.time_s for each in home.events("answer")]
    assert again[-1].details["option"] == "tea"
    assert not list(tmp_path.glob("words.json*"))


@pytest.mark.slow
@pytest.mark.parametrize("keep_words", [False, True])
def test_a_draft_outlasts_an_interruption_and_with_consent_a_restart(tmp_path, keep_words):
    def story(home):
        yield from begin_spelling(home, "my feet.")
        yield from home.until(lambda: home.talk.history.current.draft.startswith("my "))
        home.talk.stop()
        yield from home.until(lambda: not home.talk.question)
        assert home.talk.lines[0].kind == "unfinished"
        yield from begin_spelling(home, None)
        yield from home.until(lambda: home.talk.presenter.offer)
        assert home.events("offer")[-1].details["draft"].startswith("my ")

    Household(state_dir=tmp_path, keep_words=keep_words).live(story)
    later = HistoryKeeper(tmp_path, keep_words=True)
    assert later.current.draft.startswith("my ") == keep_words


def test_a_draft_outlasts_a_practice_that_begins_while_it_is_read_out():
    def story(home):
        home.talk.history.keep_draft("my feet ")
        yield from begin_spelling(home, None)
        home.inbox.send(inputs.CuesStarted("practice", works_outputs=True))
        yield from home.until(lambda: not home.talk.question)

    assert Household().live(story).talk.history.current.draft == "my feet "


@pytest.mark.slow
def test_a_guess_is_offered_next_and_needs_the_person_s_yes():
    def story(home):
        yield from begin_spelling(home, "no.")
        yield from home.until(lambda: home.talk.presenter.offer)
        with pytest.raises(InputError, match="cannot be spelt"):
            home.talk.guess_of("<b>")
        made = len(home.events("offer"))
        home.inbox.request(home.talk.guess_of(" Zebra"))
        yield from home.until(lambda: home.talk.lines)
        assert home.events("offer")[made].details["options"] == ["zebra ", "zebra."]
        assert home.talk.lines[0].words.text == "No"

    Household().live(story)


@pytest.mark.slow
def test_long_work_offers_a_break_and_goes_on_from_the_draft(monkeypatch):
    def story(home):
        yield from begin_spelling(home, "i am fine.")
        yield from home.until(lambda: "Take a break" in getattr(home.talk.question, "options", ()))
        monkeypatch.setattr(breaks, "BREAK_AFTER_S", 900)
        yield from home.choose("Go on spelling", "i am fine.")
        assert [each.words.text for each in home.talk.lines] == ["I am fine"]

    monkeypatch.setattr(breaks, "BREAK_AFTER_S", 20)
    Household().live(story)


def test_a_stalled_draft_brings_a_break_and_a_slow_speller_then_gets_longer():
    timer = breaks.BreakTimer()

    def due_s(draft_at):
        timer.begin(0)
        return next(time_s for time_s in range(9999) if timer.is_due(draft_at(time_s), time_s))

    assert due_s(lambda time_s: "co" if time_s < 100 else "col") == 400
    assert due_s(lambda _: "col") == 600
    assert due_s(lambda _: "col") == 900
    assert due_s(lambda time_s: "c" * (time_s // 200) + " ") == 900


def test_someone_who_has_stopped_rests_through_the_break_and_is_back_at_the_board(monkeypatch):
    def story(home):
        yield from begin_spelling(home, "i am fine.")
        yield from home.until(lambda: getattr(home.talk.question, "draft", ""))
        home.answerer.wants = None
        yield from home.until(lambda: "Take a break" in getattr(home.talk.question, "options", ()))
        yield from home.until(lambda: "Suction" in getattr(home.talk.question, "options", ()))
        assert home.talk.history.current.draft

    monkeypatch.setattr(breaks, "FIRST_STALL_S", 45)
    Household().live(story)


def test_letters_that_cannot_be_spelt_with_end_the_question_at_once_and_say_why(tmp_path):
    text = 'version = 1\nchoices = [{label = "Spell", letters = ["A a"]}]'
    (board := tmp_path / "board.toml").write_text(text)

    def story(home):
        yield from begin_spelling(home, None)
        yield from home.until(lambda: home.talk.lines, within_s=2)
        assert home.talk.lines[0].words.text == "the choices could not be used"
        assert not home.speaker.internal_error

    Household(board=board).live(story)


def test_what_is_learnt_follows_the_consent_and_a_message_taken_back_is_unlearnt(tmp_path):
    with HistoryKeeper(tmp_path, keep_words=False) as history:
        history.note_spelt("secret")
        history.set_consent(True)
        history.note_spelt("Ask Xiomara")
        history.note_spelt("wrong")
        history.forget_last()
        history.set_consent(False)
        assert not history.current.words
        history.note_spelt("secret")
    assert json.loads((tmp_path / "words.json").read_text())["words"] == {"Ask": 1, "Xiomara": 1}


def prepared(language):
    speller = Speller(board=load_board(None, language), alphabet="", own_words={})
    speller.prepare(lambda phrases: [duration_s(speech(each)) for each in phrases])
    return speller


@needs_voice
@pytest.mark.parametrize("language", ["en", "de", "es", "fr"])
def test_no_two_letters_sound_the_same(language):
    speller = prepared(language)
    assert not unclear_phrases(map(speller.board.letter_name, speller.symbols[:-2]))


@needs_voice
@pytest.mark.parametrize(
    ("language", "text"), [("en", "open the window."), ("de", "mir ist kalt.")]
)
def test_every_offer_has_the_time_that_the_voice_takes(language, text):
    speller, rng, lengths_s = prepared(language), np.random.default_rng(0), {}
    messages = Spelling(speller.command.language_model(), speller.command.say_s)
    settings = QuestionSettings({"eeg": ResponseModel(4, 2, 4, 6, 0, 1, 2.5, 0.4)})
    test, last = SequentialTest(messages, settings, {}), ()
    while not test.choice:
        offer = (deal := test.next_offer(last)).offer
        said = speller.wording({"options": offer, "draft": "", "likeliest": []}).said
        lengths_s |= {each: duration_s(speech(each)) for each in said if each not in lengths_s}
        took_s = sum(lengths_s[each] + 0.2 for each in said) - 0.2
        assert took_s <= messages.saying_s(offer, last) + AFTER_SAYING_S / 2, said
        test.add(0, deal, {"eeg": 2.5 * text.startswith(offer) + rng.normal()})
        last = offer
    assert test.choice == text
