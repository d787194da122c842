"""The cues through the device's speaker."""

from types import SimpleNamespace

import pytest

from brainswitch.aac.board import load_board
from brainswitch.calibration.schedule import Plan
from brainswitch.calibration.session import Session
from brainswitch.calibration.spoken_cues import SpokenCues
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S
from brainswitch.sound.clips import TUNES_HZ


def started(heard, language="en"):
    played, session = [], Session(Plan(trials=4, rest_s=1, seed=0), None)
    speaker = SimpleNamespace(works=True, play=played.append, stop=list, check=list)
    spoken = SpokenCues(speaker, session, load_board(None, language))
    spoken.heard = heard
    session.start()
    spoken.follow()
    return session, spoken, speaker, played


def run_to_the_end(session, spoken, played):
    """Return the sounds of the go signals."""
    go_signals, time_s = [], 0.0
    while step := session.step:
        if session.awaiting_page and step.is_trial:
            go_signals += played[-1:]
        session.shown(session.number, time_s)
        session.add(Hop(time_s := time_s + HOP_S, {}))
        spoken.follow()
    return go_signals


def test_each_step_sounds_once_and_effort_and_rest_share_a_go_signal():
    session, spoken, _, played = started(heard=True)
    assert run_to_the_end(session, spoken, played) == [["high_beep"]] * 4
    assert len(played) == session.number + 1
    words = [sound.text for sounds in played for sound in sounds[1:]]
    assert (words.count("Effort"), words.count("Rest"), words[-1]) == (2, 2, "Finished")
    assert {sounds[0] for sounds in played} <= TUNES_HZ.keys()


def test_the_device_and_the_page_give_the_cues_in_the_home_s_language():
    session, spoken, _, played = started(heard=True, language="de")
    spoken.play_sample()
    run_to_the_end(session, spoken, played)
    words = {sounds[1] for sounds in played if sounds[1:]}
    assert {each.language for each in words} == {"de"}
    assert {"Anstrengung", "Ruhe", "Fertig"} < {each.text for each in words}
    assert spoken.for_page(Plan.tasks)["task"] == {"text": "Anstrengung", "language": "de"}


@pytest.mark.parametrize("heard", [None, False])
def test_a_speaker_that_nobody_heard_leaves_the_cues_to_the_page(heard):
    session, spoken, _, played = started(heard)
    run_to_the_end(session, spoken, played)
    assert (played, spoken.on_device) == ([], False)


def test_a_speaker_that_fails_pauses_the_round_and_the_page_takes_over():
    session, spoken, speaker, _ = started(heard=True)
    speaker.works = False
    spoken.follow()
    assert (session.phase, "speaker" in session.reason) == ("paused", True)
    session.start()
    spoken.follow()
    assert (session.phase, spoken.on_device) == ("running", False)
