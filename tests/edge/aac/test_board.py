"""The board's file, and the way through it."""

import pytest

from brainswitch.aac.board import LANGUAGES, is_urgent, load_board, message_of, routes
from brainswitch.aac.history import History
from brainswitch.aac.navigator import Action, BoardNavigator, Situation
from brainswitch.aac.priors import CALL_FLOOR, URGENT_FLOOR, board_shares
from brainswitch.aac.prompt import Answer, Prompt, Speller
from brainswitch.decoder.language.letters import to_letters, to_text
from brainswitch.decoder.selection.defaults import question_settings
from brainswitch.decoder.selection.option_tree import OptionTree
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.sound.clips import Phrase
from brainswitch.support.errors import InputError
from brainswitch.support.toml_file import read_toml
from tests.support.service import REPOSITORY, example_model

ENGLISH = load_board(None, "en")
GROUPS = ", ".join(f'{{label = "g{n}", choices = {list("abcdefghijklmnop")}}}' for n in range(16))
LARGE = ", ".join(f'{{label = "t{n}", choices = [{GROUPS}]}}' for n in range(4))


def visit(*picks, board=ENGLISH, names=(), steps_of=BoardNavigator.steps):
    """What a visit does, and the questions that it puts. After the picks the person rests."""
    done, asked, picks = [], [], iter(picks)

    def situation():
        return Situation(History(), 12, any(what == "call" for what, _ in done), names)

    steps, answer = steps_of(BoardNavigator(board, situation)), None
    while True:
        try:
            step = steps.send(answer)
        except StopIteration:
            assert next(picks, "all taken") == "all taken"
            return done, asked
        if isinstance(step, Prompt):
            step.prepare(lambda phrases: [1.0] * len(phrases))
            asked.append(step)
            if (pick := next(picks, None)) is None:
                answer = Answer(reason="no clear answer")
            elif isinstance(step, Speller):
                letters = to_letters(pick, board.language)
                assert set(letters) <= set(step.symbols)
                answer = Answer(text=to_text(letters))
            else:
                answer = Answer(step.options.index(pick), pick)
        elif isinstance(step, Action):
            done.append((step.what, step.words.text))


def test_a_message_is_its_own_words_or_the_way_to_it():
    done, _ = visit("Head", "Something else", "Too warm")
    assert done == [("say", "Pain: Head"), ("say", "I am too warm")]


def test_a_message_that_nobody_heard_can_be_followed_by_a_call():
    done, asked = visit("Toilet", "Call someone")
    assert [what for what, _ in done] == ["say", "call"]
    assert asked[-1].options == ("Something else", "Close the board")


@pytest.mark.parametrize("language", ["en", "de", "es", "fr"])
def test_breathing_suction_and_chest_pain_are_urgent_also_in_a_copy_of_version_1(
    tmp_path, language
):
    text = (LANGUAGES / f"{language}.toml").read_text().replace(", urgent = true", "")
    (path := tmp_path / "board.toml").write_text(text.replace("version = 2", "version = 1"))
    # A carer can change the language, which does not translate the board.
    for board in (load_board(None, language), *(load_board(path, x) for x in (language, "es"))):
        assert sum(map(is_urgent, routes(board.choices))) == 3
    assert visit("Chest")[0] == [("urgent", "Pain: Chest")]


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


@pytest.mark.parametrize("text", ["", 'choices = ["Tea"]'])
def test_taking_a_call_back_is_never_the_first_offer(tmp_path, text):
    (path := tmp_path / "board.toml").write_text(f"version = 2\n{text}")
    _, (_, after, again) = visit("Call someone", "Something else", board=load_board(path, "en"))
    assert after.options == ("Something else", "Close the board")
    command, settings = again.command, question_settings(example_model())
    tree = OptionTree(command.options, command.parents, command.weights, command.say_s)
    withdraw = tree.prefixes[command.options.index("Take my call back")]
    for seed in range(20):
        assert withdraw not in SequentialTest(tree, settings, {}, seed).next_offer()


def test_a_call_that_nobody_can_acknowledge_ends_only_by_two_answers():
    def done(*picks):
        return [what for what, _ in visit(*picks, steps_of=BoardNavigator.steps_about_call)[0]]

    assert done() == done("No") == done("Yes") == done("Yes", "Keep calling") == []
    assert done("Yes", "Take my call back") == ["withdraw all"]


def test_sleep_must_be_confirmed():
    assert visit("Go to sleep", "Go back", "Close the board")[0] == visit("Go to sleep")[0] == []
    assert [what for what, _ in visit("Go to sleep", "Go to sleep")[0]] == ["sleep"]


@pytest.mark.parametrize(
    ("language", "letters", "chosen", "said"),
    [
        ("tr", "A C I \u0130 K L", "ACI", "Ac\u0131"),
        ("ko", "ㅁ ㅜ ㄹ", "ㅁㅜㄹ", "물"),
        ("eu", "U R A", "URA", "Ura"),
    ],
)
def test_a_board_s_own_letters_spell_its_language(tmp_path, language, letters, chosen, said):
    text = (
        f'version = 1\nchoices = [{{label = "Abc", letters = ["{letters}"]}}]\nphrases.delete = "x"'
    )
    (path := tmp_path / "board.toml").write_text(text, "utf-8")
    assert visit("Abc", chosen, board=load_board(path, language))[0] == [("spelt", said)]


def test_a_name_adds_only_letters_to_spelling_however_it_was_typed():
    names = ("O'Brien", "Anne-Marie", "Dr. Zoë (GP)", "\u202aAnna\u202c", "Mum \u2764\ufe0f")
    speller = visit("Spell", "obrien", names=names)[1][1]
    assert " ".join(speller.own_words) == "OBrien Anne Marie Dr Zoë GP Anna Mum"
    assert speller.symbols == "abcdefghijklmnopqrstuvwxyzë ."


@pytest.mark.parametrize(
    ("language", "message"),
    [("th", "น้ำ"), ("cmn", "水水" + "".join(map(chr, range(0x4E00, 0x4E00 + 200))))],
    ids=["marks", "too many letters"],
)
def test_with_no_word_list_the_board_s_messages_give_the_letters(tmp_path, language, message):
    choices = f'[{{label = "1", say = "{message}"}}, {{label = "2", action = "spell"}}]'
    (path := tmp_path / "board.toml").write_text(f"version = 2\nchoices = {choices}", "utf-8")
    board = load_board(path, language)
    assert visit("2", message[:2], board=board)[0] == [("spelt", message[:2])]


def test_with_no_word_list_a_latin_script_has_all_its_letters(tmp_path):
    choices = '[{label = "Dŵr"}, {label = "Sillafu", action = "spell"}]'
    (path := tmp_path / "board.toml").write_text(f"version = 2\nchoices = {choices}", "utf-8")
    assert visit("Sillafu", "jŵ", board=load_board(path, "cy"))[0] == [("spelt", "Jŵ")]


def test_a_draft_outlasts_a_change_to_a_language_that_lacks_its_letters():
    speller = Speller(title="Spell", board=ENGLISH, alphabet="", own_words={}, draft="zoë übt")
    speller.prepare(lambda phrases: [1.0] * len(phrases))
    assert speller.command.text == "zoë übt"
    assert {*"ëüxyz"} < {*speller.symbols}


def test_with_the_english_board_the_person_still_spells_in_the_home_s_language():
    assert visit("Spell", "ból", board=load_board(None, "pl"))[0] == [("spelt", "Ból")]


def test_after_a_rest_in_spelling_the_board_is_offered_again():
    assert visit("Spell", None, "Suction")[0] == [("urgent", "I need suction")]


def test_learning_follows_the_time_of_day_and_never_buries_a_call():
    leaves, history = list(routes(ENGLISH.choices)), History()
    for _ in range(500):
        history = history.with_message("I have an itch", 3).with_message("Thank you", 15)

    def shares(hour):
        return dict(zip(map(message_of, leaves), board_shares(leaves, history, hour), strict=True))

    night, day = shares(3), shares(15)
    assert sum(night.values()) == pytest.approx(1)
    assert night["I have an itch"] > 2 * night["Thank you"] > 0.1
    assert day["Thank you"] > 2 * day["I have an itch"]
    assert (night["Call someone"], night["Pain: Chest"]) == (CALL_FLOOR, URGENT_FLOOR)


@pytest.mark.parametrize("path", sorted(LANGUAGES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_language_has_every_phrase(path):
    assert read_toml(path)["phrases"].keys() == ENGLISH.phrases.keys()


def test_what_is_not_translated_keeps_an_english_voice(caplog):
    board = load_board(REPOSITORY / "tests/formats/v2/board.toml", "nl")
    assert (board.phrase("yes"), board.phrase("rest")) == (Phrase("Ja", "nl"), Phrase("Rest", "en"))
    assert "will be in English" in caplog.text
    assert visit("Thee", board=board)[0] == [("say", "Een kopje thee, graag")]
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
        ('choices = [{label = "a", weight = 0}]', "weight of 'a' must be"),
        (f"choices = [{LARGE}]", "Keep the board to 1000"),
        ('phrases = {yess = "Ja"}', "Did you mean 'yes'"),
        ('phrases = {yes = "No"}', "must differ"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_a_board_is_named(tmp_path, text, message):
    (path := tmp_path / "board.toml").write_text(f"version = 1\n{text}")
    with pytest.raises(InputError, match=message) as refusal:
        load_board(path, "en")
    assert str(path) in str(refusal.value)
