"""A mistake in the board's file, at the start and while running."""

import shutil
from types import SimpleNamespace

import pytest

from brainswitch.aac import board_source
from brainswitch.aac.board_source import BoardSource
from brainswitch.support.problems import Code
from tests.support.live import until

GOOD = 'version = 2\nchoices = [{ label = "Help", action = "call" }, "Tea"]'


def labels(boards):
    return [item.label for item in boards.current.choices]


@pytest.mark.parametrize("bad", [GOOD + '"', GOOD.replace("Tea", "Tea" * 40), "\0"])
def test_a_bad_board_gives_way_to_the_last_good_one_or_the_default(tmp_path, bad):
    (path := tmp_path / "board.toml").write_text(bad)
    first = BoardSource(path, "en", tmp_path)
    assert labels(first)[0] == "Call someone"
    assert (first.problem.code, first.problem.subject) == (Code.BOARD_REFUSED, "the default board")
    path.write_text(GOOD)
    assert not BoardSource(path, "en", tmp_path).problem
    path.write_text(bad)
    later = BoardSource(path, "en", tmp_path)
    assert (labels(later), later.problem.subject) == (["Help", "Tea"], "the last good board")
    assert path.read_text() == bad


def test_a_changed_file_is_taken_up_and_its_unclear_choices_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(board_source, "_LOOK_S", 0)
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    (path := tmp_path / "board.toml").write_text(GOOD)
    with BoardSource(path, "en", None) as boards:
        path.write_text(GOOD.replace('"Tea"', '"Tea", "Tee"'))
        problem = until(lambda: boards.on_tick() or boards.problem)
    assert labels(boards) == ["Help", "Tea", "Tee"]
    assert problem.detail == '"Tea" and "Tee" sound the same'


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_choice_that_sounds_like_an_effort_is_named_while_offers_say_that_name(tmp_path):
    def problem_with(*groups):
        with BoardSource(path, "en", None) as boards:
            boards.on_start(SimpleNamespace(model=SimpleNamespace(groups=groups)))
            until(lambda: boards.revision)
        return boards.problem

    (path := tmp_path / "board.toml").write_text(GOOD.replace("Tea", "Write"))
    assert problem_with(["left"], ["right"]).detail == '"Write" sounds like the name of an effort'
    assert problem_with(["left", "right"]) is None
