"""Settings made at home: in force at once, kept through a restart, and given back."""

import json
from dataclasses import replace

import pytest

from brainswitch.decoder.events import Event
from brainswitch.runtime.home_settings import FILE, HOME_SETTINGS, in_force
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.mode.inputs import ChangeHome
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code
from tests.support.service import REPOSITORY


@pytest.fixture
def installers(tmp_path):
    return Settings(page="0", state_dir=tmp_path, night="22:00-07:00", keep_words=True)


def test_a_change_is_told_on_the_loop_kept_and_given_back(installers):
    inbox, told = Inbox(), []
    with LiveSettings(installers, inbox) as live:
        live.subscribe(lambda before, after: told.append((before.names, after.names)))
        live.change({"night": None, "names": ["Zoë"], "keep_words": False})
    assert live.current == replace(installers, night=None, names=("Zoë",), keep_words=False)
    assert not told
    consent, home, tell = inbox.take()
    tell()
    names = "keep_words", "keep_rounds", "raw", "flicker_consent", "flicker_to_call"
    assert consent == Event("consent", 0, dict.fromkeys(names, False))
    assert isinstance(home, ChangeHome)
    assert (home.home.night, home.home.keep_words) == (None, False)
    assert told == [((), ("Zoë",))]
    assert in_force(installers) == live.current

    with LiveSettings(installers, inbox) as restarted:
        assert restarted.current == live.current
        restarted.change({}, reset=["night", "names", "keep_words"])
    assert restarted.current == in_force(installers) == installers


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"outputs": ["gpio:4"]}, "cannot be set at home"),
        ({"night": "late"}, "as in 22:00-07:00"),
        ({"volume": 101}, "from 0 to 100"),
        ({"volume": None}, "a whole number"),
        ({"keep_words": 1}, "true or false"),
        ({"record": "off"}, "'decisions' or 'raw'"),
        ({"names": ["A\nB"]}, "is no name"),
        ({"names": "Ann"}, "a list"),
    ],
)
def test_a_refused_value_changes_nothing(installers, values, message):
    live = LiveSettings(installers, inbox := Inbox())
    with pytest.raises(InputError, match=message):
        live.change({"language": "de", **values})
    assert (live.current, list(inbox.take())) == (installers, [])


def test_a_change_of_speaker_never_stops_the_person_calling():
    live = LiveSettings(Settings(speaker="default"), Inbox())
    live.change({"speaker": None})
    assert live.current.person_opens_board


def test_a_lost_file_gives_no_consent_back(installers):
    (installers.state_dir / FILE).write_text("{")
    live = LiveSettings(installers, Inbox())
    assert (live.current.keep_words, live.problem.code) == (False, Code.STATE_UNREADABLE)


def test_a_value_that_cannot_be_used_is_passed_over_and_kept(installers):
    stored = {"record": "raw", "novelty": 1, "volume": 40}
    (path := installers.state_dir / FILE).write_text(json.dumps({"values": stored}))
    with LiveSettings(replace(installers, record="off"), Inbox()) as live:
        live.change({"language": "de"})
    assert (live.current.record, live.current.volume) == ("off", 40)
    assert json.loads(path.read_text())["values"] == {**stored, "language": "de"}


def test_every_row_is_a_setting():
    assert all(hasattr(Settings, name) for name in HOME_SETTINGS)


def test_the_stored_format_opens_whole():
    installers = Settings(state_dir=REPOSITORY / "tests/formats/v3")
    changed = {"night": "23:00-06:30", "volume": 70, "names": ("Zoë",), "record": "raw"}
    assert in_force(installers) == replace(installers, **changed)
