"""Changes to the board: undone, kept through a restart, and refused without loss."""

import errno
import json
import os
import threading
from types import SimpleNamespace

import pytest

from brainswitch.aac import board_history
from brainswitch.aac.board_source import BoardSource
from brainswitch.ops.doctor.voice import check_voice
from brainswitch.runtime.settings import Settings
from brainswitch.setup_page.board_editor import BoardEditor
from brainswitch.setup_page.hearing import Hearing
from brainswitch.support.errors import BrainswitchError, InputError
from tests.support.service import REPOSITORY

INSTALLERS = """version = 1  # Theirs.
choices = [{ label = "Help", action = "call" }, { label = "Pain", choices = ["Chest"] }]
phrases.call = "Come to the bedroom"
"""
FIRST = ["Help", "Pain"]


class Home:
    def __init__(self, folder):
        self.path, self.state = folder / "board.toml", folder / "state"
        self.path.write_text(INSTALLERS)
        self.restart()

    def restart(self):
        self.boards = BoardSource(self.path, "en", self.state)
        self.routes = BoardEditor(self.boards, self.state).routes()
        return self.labels

    @property
    def labels(self):
        return [item.label for item in self.boards.current.choices]

    def look(self):
        return json.loads(self.routes.contents["/board"]().body)

    def post(self, verb, seen=None, **fields):
        version = (seen or self.look())["version"]
        self.routes.actions[f"/board/{verb}"].take({"version": version, **fields})
        return self.labels

    def add(self, item, seen=None):
        seen = seen or self.look()
        return self.post("save", seen, choices=[*seen["choices"], item])


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def test_a_change_keeps_all_else_and_can_be_undone_after_a_restart(home):
    before = home.boards.current
    assert home.add("Tea") == home.restart() == [*FIRST, "Tea"]
    assert home.boards.current.choices[:2] == before.choices  # Also version 1's implied urgency.
    assert home.boards.current.phrase("call").text == "Come to the bedroom"
    assert home.path.read_text() == INSTALLERS
    settings = Settings(board=home.path, state_dir=home.state, speaker="off")
    assert "made on the page" in str(next(check_voice(settings, aloud=False)))

    assert home.post("reset") == home.restart() == FIRST
    assert not home.look()["is_from_home"]
    assert home.post("undo") == [*FIRST, "Tea"]
    assert home.post("undo") == home.restart() == FIRST
    assert home.post("redo") == [*FIRST, "Tea"]
    assert home.add("Soup") == [*FIRST, "Tea", "Soup"]
    assert not home.look()["can_redo"]


def test_neither_another_phone_nor_the_installer_is_overwritten(home):
    seen = home.look()
    home.path.write_text(INSTALLERS.replace("Help", "Nurse"))
    with pytest.raises(InputError, match="somewhere else"):
        home.add("Tea", seen)
    seen = home.look()
    home.add("Soup", seen)
    for verb in ("save", "undo", "reset"):
        with pytest.raises(InputError, match="somewhere else"):
            home.post(verb, seen, choices=["Tea"])
    assert home.labels == ["Nurse", "Pain", "Soup"]


@pytest.mark.parametrize(
    ("item", "words"),
    [
        ("Help", "^'Help' is offered twice"),
        ({"label": "Eat", "choices": ["A", "A"]}, "^'A' is offered twice"),
        ("Go back", "added to the choices for you"),
        ({"label": "x" * 81}, "over 80"),
        ({"label": None}, "not text"),
        ("\ud800", "not text"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(home, item, words):
    with pytest.raises(InputError, match=words):
        home.add(item)
    assert (home.restart(), home.look()["can_undo"]) == (FIRST, False)


def test_the_way_to_call_cannot_be_removed(home):
    assert home.post("save", choices=["Tea"]) == home.restart() == ["Call someone", "Tea"]


def test_a_full_disk_loses_nothing_and_undo_still_works(home, monkeypatch):
    home.add("Tea")

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(BrainswitchError, match="as it was"):
        home.add("Soup")
    assert home.restart() == [*FIRST, "Tea"]
    assert home.post("undo") == FIRST


def test_a_damaged_board_gives_way_to_its_copy_and_old_changes_go(home, monkeypatch):
    monkeypatch.setattr(board_history, "KEPT_CHANGES", 2)
    for label in "ABC":
        home.add(label)
    older, latest = sorted((home.state / "boards").iterdir())
    latest.write_text("\0")
    assert (home.restart(), home.look()["is_refused"]) == ([*FIRST, *"ABC"], True)
    assert (home.post("undo"), home.boards.path) == ([*FIRST, *"AB"], older)


def test_the_stored_history_opens_whole():
    history = board_history.BoardHistory(REPOSITORY / "tests/formats/v3")
    assert history.in_force().name == "000002.toml"
    assert (len(history.done()), len(history.undone())) == (2, 1)
    assert BoardSource(history.in_force(), "en", None).current.choices[-1].label == "Tea"


def test_a_label_is_never_spoken_over_a_question(home):
    spoken, asking = [], threading.Event()
    speaker = SimpleNamespace(
        name=None,
        play=lambda sounds, on_played: (spoken.extend(sounds), on_played()),
        submit=lambda job: job() or True,
    )
    context = SimpleNamespace(inbox=SimpleNamespace(do=lambda job: job()), speaker=speaker)
    hear = Hearing(context, home.boards, asking.is_set).routes().actions["/hear"].take
    hear({"text": "Tea"})
    asking.set()
    with pytest.raises(InputError, match="being asked"):
        hear({"text": "Soup"})
    assert spoken == [("Tea", "en")]
