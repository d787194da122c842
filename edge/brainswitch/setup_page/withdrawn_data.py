"""What each consent lets the device store, and how to find and delete it once it is withdrawn."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from brainswitch.aac.history import FILE_NAME as WORD_HISTORY
from brainswitch.calibration.consent import delete_withdrawn_rounds, withdrawn_rounds
from brainswitch.runtime.logs.withdrawal import delete_withdrawn, holds_withdrawn
from brainswitch.runtime.settings import Settings


class Covered(NamedTuple):
    """The data under one consent. Its functions get the state folder, and may raise `OSError`."""

    words: str
    """What a deletion takes, for the carer."""
    is_stored: Callable[[Path, Settings], bool]
    delete: Callable[[Path, Settings], None]


def _word_history(state_dir: Path) -> list[Path]:
    """The person's word history, with any copy or draft of it."""
    return [*state_dir.glob(f"{WORD_HISTORY}*"), *state_dir.glob(f".{WORD_HISTORY}.*")]


def _holds_words(state_dir: Path, _settings: Settings) -> bool:
    return bool(_word_history(state_dir)) or holds_withdrawn(state_dir, keep_words=False, raw=True)


def _delete_words(state_dir: Path, _settings: Settings) -> None:
    for path in _word_history(state_dir):
        path.unlink(missing_ok=True)
    delete_withdrawn(state_dir, keep_words=False, raw=True)


COVERED: Mapping[str, Covered] = {
    "keep_words": Covered(
        "what the person has said, the words that spelling has learnt from them, and the "
        "recordings of their conversations",
        _holds_words,
        _delete_words,
    ),
    "keep_rounds": Covered(
        "the signal of earlier checks and practice",
        lambda _, settings: bool(withdrawn_rounds(settings)),
        lambda _, settings: delete_withdrawn_rounds(settings),
    ),
    "record": Covered(
        "the recordings of the brain signal",
        lambda state_dir, _: holds_withdrawn(state_dir, keep_words=True, raw=False),
        lambda state_dir, _: delete_withdrawn(state_dir, keep_words=True, raw=False),
    ),
}
"""By the setting's name. A consent that stores nothing needs no entry."""
