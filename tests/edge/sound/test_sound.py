"""The device's own speech, captured from a virtual sound card."""

import re
import shutil

import pytest

from brainswitch.aac.board import load_board
from brainswitch.sound.clips import TUNES_HZ, Phrase, speech, tune
from brainswitch.sound.speaker import Speaker
from tests.support.talking import VirtualCard, drained, spoken


@pytest.fixture
def card(tmp_path, monkeypatch):
    card = VirtualCard(tmp_path)
    monkeypatch.setenv("ALSA_CONFIG_PATH", card.environment["ALSA_CONFIG_PATH"])
    return card


def test_a_tune_and_a_phrase_are_played_in_turn_in_the_language(card):
    with Speaker("default", phrase := load_board(None, "de").phrase) as speaker:
        speaker.play(["rest", phrase("rest")])
        drained(speaker)
    assert 0 <= card.played.find(tune(TUNES_HZ["rest"])) < card.played.find(spoken("Ruhe", "de"))
    assert speaker.works


@pytest.mark.parametrize(
    "text", ["--version", "-w x.wav", "$(touch x); `ls`", '<break time="9s"/>']
)
def test_text_is_no_option_command_or_markup(card, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    assert speech(Phrase(text, "en")) == spoken(text)
    assert not list(tmp_path.glob("x*"))


def test_text_is_no_phonemes_and_no_embedded_command(card):
    assert speech(Phrase("[[h@'loU]]", "en")) == spoken("[ [h@'loU]]") != spoken("[[h@'loU]]")
    assert speech(Phrase("\x010Ahello", "en")) == spoken(" 0Ahello") != spoken("\x010Ahello")


@pytest.mark.parametrize(
    ("name", "language", "path", "problem"),
    [
        ("alsa:absent", "en", None, "Check that it is plugged in"),
        ("alsa:default", "xx", None, "cannot speak 'xx'"),
        ("alsa:default", "en", "", "the voice is not installed"),
    ],
)
def test_what_did_not_get_out_is_not_taken_for_said(
    card, monkeypatch, caplog, name, language, path, problem
):
    played = []
    if path is not None:
        monkeypatch.setenv("PATH", path)
    with Speaker(name, load_board(None, "en").phrase) as speaker:
        speaker.play([Phrase("Yes", language)], lambda: played.append(True))
        drained(speaker)
    assert (played, speaker.works, card.played) == ([], False, b"")
    assert problem in str(speaker.problem)
    assert not re.search("aplay|espeak|main:|ALSA|--", str(speaker.problem))
    assert re.search("aplay|espeak", caplog.text)


def test_an_espeak_that_drops_its_last_byte_still_says_the_whole_word(card, tmp_path, monkeypatch):
    whole = spoken("No")
    (tmp_path / "espeak-ng").write_text(f'#!/bin/sh\nhead -c -1 | {shutil.which("espeak-ng")} "$@"')
    (tmp_path / "espeak-ng").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert speech(Phrase("No", "en")) == whole
