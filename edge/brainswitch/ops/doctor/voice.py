"""These check the board and the sound output, through which the person is asked."""

from collections.abc import Iterator

from brainswitch.aac.board import load_board
from brainswitch.ops.doctor.finding import Finding
from brainswitch.runtime.settings import Settings
from brainswitch.sound.clips import speech
from brainswitch.sound.player import Player
from brainswitch.support.errors import BrainswitchError, InputError


def check_voice(settings: Settings, *, aloud: bool) -> Iterator[Finding]:
    try:
        board = load_board(settings.board, settings.language)
    except InputError as error:
        yield Finding("FAIL", "board", str(error))
        return
    if settings.board:
        yield Finding("ok", "board", f"{settings.board} can be used")
    if settings.speaker == "off":
        return
    try:
        clip = speech(words := board.phrase("yes"))
        Player(settings.speaker or "default").play(clip if aloud else bytes(len(clip)))
    except BrainswitchError as error:
        if settings.speaker:
            yield Finding("FAIL", "sound", f"{error}.")
        else:
            yield Finding("warn", "sound", f"only an open page will speak: {error}.")
    else:
        done = f"said {words.text!r}" if aloud else "takes sound; --press says a word"
        yield Finding("ok", "sound", f"the speaker {done}")
