"""These check the board and the sound output, through which the person is asked."""

import threading
from collections.abc import Iterator

from brainswitch.aac.board import Board, levels
from brainswitch.aac.board_file import read_board_file
from brainswitch.aac.board_history import board_in_force
from brainswitch.aac.prompt import named_efforts
from brainswitch.decoder.language.letters import alphabet_of
from brainswitch.model import Model
from brainswitch.ops.doctor.finding import Finding
from brainswitch.runtime.settings import Settings
from brainswitch.sound.clips import Phrase
from brainswitch.sound.likeness import unclear_phrases
from brainswitch.sound.speaker import Speaker
from brainswitch.support.errors import InputError


def check_voice(
    settings: Settings, model: Model | None = None, *, aloud: bool
) -> Iterator[Finding]:
    path = board_in_force(settings.board, settings.state_dir)
    try:
        file = read_board_file(path, settings.language)
    except InputError as error:
        yield Finding("FAIL", "board", str(error))
        return
    board = file.board
    if path:
        origin = "" if path == settings.board else ". It was made on the page, and is in force"
        yield Finding("ok", "board", f"{path} can be used{origin}")
    yield from (Finding("warn", "board", note) for note in file.notes)
    if settings.speaker == "off":
        return
    efforts = named_efforts(model, settings.language)
    found = (unclear_phrases(options, efforts) for options in _questions(board))
    for unclear in dict.fromkeys(filter(None, found)):
        yield Finding("warn", "board", f"{unclear}. Reword the board, or spell it as it is said.")
    yield _check_speaker(settings, board, aloud)


def _questions(board: Board) -> Iterator[list[Phrase]]:
    """Yield each set of options that are offered together."""
    for level in levels(board.choices):
        added = [board.phrase("close")] if level is board.choices else []
        yield [*(Phrase(item.label, board.language) for item in level), *added]
        for item in level:
            letters = alphabet_of(item.letters, board.language)
            yield [board.letter_name(each) for each in letters]


def _check_speaker(settings: Settings, board: Board, aloud: bool) -> Finding:
    words, over = board.phrase("yes"), threading.Event()
    with Speaker(
        settings.speaker, board.phrase, volume=settings.volume, doppler=settings.doppler
    ) as speaker:
        speaker.play([words] if aloud else [])
        speaker.play([])  # If the first was late by chance, this one decides.
        speaker.submit(over.set)
        over.wait()
        failure, output, others = speaker.failure, speaker.output, speaker.outputs()
    cards = ", ".join(f'"{each.name}" for {each.label}' for each in others)
    if failure or not output:
        text = f"{failure}. In detail: {failure.technical}." if failure else "it was not tried."
        text += f" The speaker can be: {cards}." if cards else ""
        if settings.speaker:
            return Finding("FAIL", "sound", text)
        return Finding("warn", "sound", f"only an open page will speak: {text}")
    done = f"was sent {words.text!r}. Did you hear it?" if aloud else "takes sound."
    text = f"{output.label} {done}{'' if aloud else ' --press says a word.'}"
    if output.caution:
        return Finding("warn", "sound", f"{text} Listen to it, since {output.caution}.")
    return Finding("ok", "sound", text)
