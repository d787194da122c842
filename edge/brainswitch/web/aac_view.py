"""The conversation, as a page shows and speaks it."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from brainswitch.aac.controller import AacController
from brainswitch.aac.presenter import OfferPlayback
from brainswitch.aac.prompt import Choices, Speller
from brainswitch.aac.visit import Utterance
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.language.letters import to_text
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.sound.clips import TUNES_HZ, Phrase
from brainswitch.sound.speaker import Sound, Speaker
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.status_text import no_answer

_SOUND_FRESH_S = 1.5


class AacView(PagePlugin):
    """Builds the conversation's share of /state, and takes a page's receipts for offers."""

    def __init__(self, aac: AacController, speaker: Speaker, mode: ModeRunner) -> None:
        self._aac, self._presenter, self._speaker, self._mode = aac, aac.presenter, speaker, mode
        self._time_s = 0.0

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"shown": self._shown}

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s

    def view(self) -> dict[str, Any]:
        aac, now_s = self._aac, time.monotonic()
        question, offer = aac.question, self._presenter.offer
        options = question.top_level if isinstance(question, Choices) else []
        speller = question if isinstance(question, Speller) else None
        sounded = [each for each in self._presenter.sounded if now_s - each.at_s < _SOUND_FRESH_S]
        return {
            "talk": {
                "question": question
                and {
                    "by": question.by,
                    "title": question.title,
                    "options": [words._asdict() for words in options],
                    "spells": speller is not None,
                },
                "offer": offer and self._offer(offer),
                "is_confirming": self._presenter.is_confirming,
                "draft": to_text(aac.history.current.draft),
                "likeliest": [*map(to_text, speller.likeliest)] if speller else [],
                "said": [_line(line, now_s) for line in aac.lines],
                "sounds": [
                    {"number": each.number, "parts": [*map(_sound, each.sounds)]}
                    for each in sounded
                ],
                "device_is_silent": self._device_is_silent,
            }
        }

    @property
    def _device_is_silent(self) -> bool:
        """The speaker has failed, or it plays but a carer has said that it cannot be heard."""
        has_failed = self._speaker.tried and not self._speaker.works
        return has_failed or self._mode.current.saved.speaker_unheard

    def _offer(self, offer: OfferPlayback) -> dict[str, Any]:
        gone = (self._time_s - offer.start_s) / (offer.end_s - offer.start_s)
        return {
            "number": offer.number,
            "purpose": offer.purpose,
            "words": [words._asdict() for words in offer.words],
            "shares": [
                {
                    "efforts": [each.text for each in share.efforts],
                    "words": [words._asdict() for words in share.shown],
                }
                for share in offer.wording.shares
            ],
            "context": offer.wording.context,
            "is_rest": offer.is_rest,
            "phase": offer.phase,
            "gone": round(max(gone, 0), 3),
        }

    def _shown(self, number: Any) -> None:
        """Take a page's receipt for an offer. With 0, it only says that it is open."""
        if type(number) is not int:
            raise InputError("the request: shown must be the number of an offer.")
        self._presenter.page_seen_s = time.monotonic()
        self._presenter.shown(number)


def _line(line: Utterance, now_s: float) -> dict[str, Any]:
    text, note = no_answer(line.words.text) if line.kind == "none" else (line.words.text, "")
    return {
        "kind": line.kind,
        "text": text,
        "language": line.words.language,
        "note": note,
        "withdrawn": line.withdrawn,
        "age_s": now_s - line.at_s,
    }


def _sound(sound: Sound) -> dict[str, Any]:
    return sound._asdict() if isinstance(sound, Phrase) else {"notes_hz": TUNES_HZ[sound]}
