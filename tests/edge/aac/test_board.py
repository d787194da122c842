"""The board's file, and the way through it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brainswitch.aac.board import LANGUAGES, is_urgent, load_board, routes
from brainswitch.aac.navigator import Action, BoardNavigator, Select
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.sound.clips import Phrase
from brainswitch.support.errors import InputError
from brainswitch.support.toml_file import read_toml
from tests.support.service import REPOSITORY

ENGLISH = load_board(None, "en")


def visit(*picks, board=ENGLISH):
    """What a visit does, with None for no clear answer. After the picks the person rests."""
    done, picks = [], iter(picks)
    walk = BoardNavigator(board, lambda: any(what == "call" for what, _ in done))
    steps, answer = walk.steps(), None
    while True:
        try:
            step = steps.send(answer)
        except StopIteration:
            assert next(picks, "all taken") == "all taken"
            return done, "".join(walk.draft)
        answer = None
        if isinstance(step, Select) and (pick := next(picks, None)):
            answer = [words.text for words in step.options].index(pick)
        elif isinstance(step, Action):
            done.append((step.what, step.words.text))


def test_a_message_is_its_own_words_or_the_way_to_it():
    done, _ = visit("Pain", "Head", "Something else", "Comfort", "Too warm")
    assert done == [("say", "Pain: Head"), ("say", "I am too warm")]


@pytest.mark.parametrize("language", ["en", "de", "es", "fr"])
def test_breathing_suction_and_chest_pain_are_urgent_also_in_a_copy_of_version_1(
    tmp_path, language
):
    text = (LANGUAGES / f"{language}.toml").read_text().replace(", urgent = true", "")
    (path := tmp_path / "board.toml").write_text(text.replace("version = 2", "version = 1"))
    for board in (load_board(None, language), load_board(path, language)):
        assert sum(map(is_urgent, routes(board.choices))) == 3
    assert visit("Pain", "Chest")[0] == [("urgent", "Pain: Chest")]


def test_a_board_of_format_2_opens():
    board = load_board(REPOSITORY / "tests/formats/v3/board.toml", "nl")
    assert visit("Benauwd", board=board)[0] == [("urgent", "Ik ben benauwd")]


def test_a_board_with_no_way_to_call_is_given_one(tmp_path):
    (path := tmp_path / "board.toml").write_text('version = 1\nchoices = ["Tea", "Coffee"]')
    assert visit("Call someone", board=load_board(path, "en"))[0][0][0] == "call"


def test_taking_a_call_back_must_be_confirmed():
    asked = ["Call someone", "Something else", "Take my call back"]
    for last, done in [("Keep calling", []), (None, []), ("Take my call back", ["withdraw"])]:
        assert [what for what, _ in visit(*asked, last)[0]] == ["call", *done]


def test_one_unclear_answer_is_forgiven_and_two_close_the_board():
    assert visit("Pain", None, "Head")[0] == [("say", "Pain: Head")]
    assert visit("Pain", None, None)[0] == []


def test_sleep_must_be_confirmed():
    assert visit("Go to sleep", "Go back", "Close the board")[0] == visit("Go to sleep")[0] == []
    assert [what for what, _ in visit("Go to sleep", "Go to sleep")[0]] == ["sleep"]


def test_spelling_can_be_corrected_and_an_unfinished_word_is_not_said():
    first, second = "A, B, C, D, E", "F, G, H, I, J"
    spelt = ["Spell", second, "H", first, "Go back", first, "A", "Delete", second, "I"]
    assert visit(*spelt) == ([], "HI")
    assert visit(*spelt, "Space", first, "B", "Say it") == ([("say", "Hi b")], "")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(LANGUAGES.glob("*.toml"))), st.lists(st.integers(-1, 99), min_size=9))
def test_any_answers_lead_only_to_questions_that_the_engine_takes(path, picks):
    steps, answer = BoardNavigator(load_board(None, path.stem)).steps(), None
    picks = iter(picks)
    for _ in range(1000):
        try:
            step, answer = steps.send(answer), None
        except StopIteration:
            return
        if isinstance(step, Select):
            EngineCommand("ask", tuple(words.text for words in step.options))
            answer = None if (pick := next(picks, -1)) < 0 else pick % len(step.options)
    raise AssertionError("silence did not close the board")


@pytest.mark.parametrize("path", sorted(LANGUAGES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_language_has_every_phrase(path):
    assert read_toml(path)["phrases"].keys() == ENGLISH.phrases.keys()


def test_what_is_not_translated_keeps_an_english_voice(caplog):
    board = load_board(REPOSITORY / "tests/formats/v2/board.toml", "nl")
    assert (board.phrase("yes"), board.phrase("rest")) == (Phrase("Ja", "nl"), Phrase("Rest", "en"))
    assert "will be in English" in caplog.text
    assert visit("Drinken", "Thee", board=board)[0] == [("say", "Een kopje thee, graag")]
    assert load_board(None, "de-AT").phrase("no") == Phrase("Nein", "de-AT")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('choices = ["a", "a"]', "offered twice"),
        ('choices = [""]', "is empty"),
        ("choices = [3]", "must be a table"),
        ('choices = ["a\\u0001"]', "control character"),
        ('choices = ["Close the board"]', "added to the choices for you"),
        ('choices = [{label = "a", choices = ["Go back"]}]', "added to the choices for you"),
        ('choices = [{label = "a", say = "b", action = "call"}]', "only one of"),
        ('choices = [{label = "a", action = "cal"}]', "Did you mean 'call'"),
        ('choices = [{label = "a", letters = ["ABC"]}]', "A B C D"),
        ('choices = [{label = "a", choices = []}]', "has no choices"),
        (f"choices = {list('abcdefghijklmnopq')}", "too many"),
        ("choices = [" + '{label = "a", choices = [' * 9 + '"b"' + "]}" * 9 + "]", "deep"),
        ('phrases = {yess = "Ja"}', "Did you mean 'yes'"),
        ('phrases = {yes = "No"}', "must differ"),
    ],
)
def test_a_mistake_in_a_board_is_named(tmp_path, text, message):
    (path := tmp_path / "board.toml").write_text(f"version = 1\n{text}")
    with pytest.raises(InputError, match=message) as refusal:
        load_board(path, "en")
    assert str(path) in str(refusal.value)
