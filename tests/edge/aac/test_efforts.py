"""How an offer that deals its options among efforts is said, shown and printed."""

import json

import pytest

from brainswitch.aac.board import load_board
from brainswitch.aac.prompt import Choices, Speller
from brainswitch.commands.ask import _follow
from brainswitch.sound.clips import Phrase
from brainswitch.web.ask_server import _offer_line

LABELS = "Drinks", "Tea", "Milk", "Water"


def phrases(*texts):
    return tuple(Phrase(each, "en") for each in texts)


def texts(words):
    return [each.text for each in words]


def drinks(in_use=None, **dealt):
    question = Choices(options=LABELS, words=phrases(*LABELS), parents=(-1, 0, 0, 0))
    offer = {"indices": sorted(set().union(*dealt.values())), "effort_indices": dealt}
    return question.wording(offer, phrases(*in_use or dealt))


@pytest.mark.parametrize(
    ("dealt", "said"),
    [
        ({"left": [2], "right": [1, 3]}, "Drinks left Milk right Tea Water"),
        ({"left": [], "right": [1]}, "Drinks right Tea"),
        ({"left": [1], "feet": [2], "right": [1]}, "Drinks left right Tea feet Milk"),
        ({"left": [1, 2], "right": [1, 2]}, "Drinks Tea Milk"),
        ({"in_use": ["right"], "left": [], "right": [1]}, "Drinks Tea"),
    ],
)
def test_an_effort_is_named_before_its_options_unless_any_will_do(dealt, said):
    assert texts(drinks(**dealt).said) == said.split()


def test_spelling_says_the_stem_once_and_then_each_effort_with_its_endings():
    speller = Speller(board=load_board(None, "en"), alphabet="", own_words={})
    dealt = {"left": ["ha", "hb", "hc", "hd", "he"], "right": ["hi"]}
    offer = {
        "options": dealt["left"] + dealt["right"],
        "efforts": dealt,
        "draft": "",
        "likeliest": [],
    }
    wording = speller.wording(offer, phrases(*dealt))
    assert texts(wording.said) == ["H", "left", "A", "to", "E", "right", "I"]
    assert [texts(share.shown) for share in wording.shares] == [["A to E"], ["I"]]


def test_ask_prints_each_effort_with_its_options(capsys):
    line = _offer_line(drinks(left=[2], right=[1, 3]), "now")
    assert _follow([line, json.dumps({"answer": "Tea"})]) == "Tea"
    assert capsys.readouterr().err == "Now:  left: Milk; right: Tea, Water\n"
