"""Brings offers to the person by the speaker and any open page. One that fails is made void."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

from brainswitch.aac.frames import Frames
from brainswitch.aac.prompt import Wording
from brainswitch.decoder.events import Event
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.streams import HOP_S
from brainswitch.runtime.mode.inputs import LightsDrawn, OfferPresented
from brainswitch.runtime.observer import Inbox
from brainswitch.sound.clips import Phrase
from brainswitch.sound.speaker import Sound, Speaker

RECEIPT_TIMEOUT_S = 1.25
"""By this long after an offer's start, its tone must have been played or a page have shown it."""
_PAGE_GONE_S = 5.0


@dataclass
class OfferPlayback:
    """An offer on its way to the person."""

    number: int
    purpose: str
    wording: Wording
    is_rest: bool
    start_s: float
    end_s: float
    phase: Literal["coming", "now"] = "coming"
    by_speaker: bool = True
    """The speaker has it. It then counts only if spoken in time, since late speech misleads."""
    judged: bool = False
    receipts: set[str] = field(default_factory=set)
    """What is known to have got out: "words", "tone" or "shown". Other threads add to it."""
    frames: Frames | None = None
    """For an offer with flickering lights. It counts only if they were drawn."""

    @property
    def words(self) -> tuple[Phrase, ...]:
        return self.wording.shown

    @property
    def presented(self) -> bool:
        return self.receipts >= ({"words", "tone"} if self.by_speaker else {"shown"})

    @property
    def lacked_lights(self) -> bool:
        """Whether an offer that does not count was let down by the screen, and not the speaker."""
        return bool(self.frames and (self.frames.failed or self.presented or not self.by_speaker))

    def verdict(self, time_s: float) -> bool | None:
        """Whether the offer counts. None while it is too soon to tell.

        It is known a hop before the end at the latest, since the engine may then read the offer.
        """
        is_last_hop = time_s >= self.end_s - HOP_S
        if self.frames and self.frames.failed:
            return False
        if not is_last_hop and time_s < self.start_s + RECEIPT_TIMEOUT_S:
            return None
        if not (self.presented and self.frames):
            return self.presented
        if not self.frames.drawn_s:
            return False
        return self.frames.were_drawn if is_last_hop else None


class PlayedCue(NamedTuple):
    """Sounds that the device has made, or would have made with a speaker."""

    number: int
    at_s: float
    sounds: tuple[Sound, ...]


class Presenter:
    """Plays each offer. It keeps time by the hops, so a tone marks the very signal that counts."""

    def __init__(self, speaker: Speaker, inbox: Inbox, on_void: Callable[[], None]) -> None:
        self.offer: OfferPlayback | None = None
        self.sounded: deque[PlayedCue] = deque(maxlen=6)
        """The latest cues, for a page to play too."""
        self.is_confirming = False
        """A wake confirmation is under way, even if it is between two offers."""
        self.page_seen_s = -math.inf
        self._speaker, self._inbox, self._on_void = speaker, inbox, on_void
        self._offers = self._sounds = 0

    @property
    def has_page(self) -> bool:
        return time.monotonic() - self.page_seen_s < _PAGE_GONE_S

    def sound(self, *sounds: Sound, receipt: str = "") -> None:
        self._sounds += 1
        self.sounded.append(PlayedCue(self._sounds, time.monotonic(), sounds))
        if not (receipt and self.offer):
            self._speaker.play(sounds)
        elif self.offer.by_speaker:
            self._speaker.play(sounds, partial(self.offer.receipts.add, receipt))

    def begin(self, event: Event, wording: Wording, *, has_lights: bool = False) -> None:
        self.step(event.time_s)
        self._offers += 1
        details = event.details
        span_s = details["start_s"], details["end_s"]
        self.is_confirming = details["purpose"] != "question"
        is_rest = not details["options"]
        self.offer = OfferPlayback(self._offers, details["purpose"], wording, is_rest, *span_s)
        self.offer.frames = Frames(span_s[1] - span_s[0]) if has_lights else None
        speaker = self._speaker
        self.offer.by_speaker = speaker.works or not (speaker.tried or self.has_page)
        self.sound(*wording.said, receipt="words")

    def shown(self, number: int) -> None:
        """Note that a screen had this offer up from before its start. Any thread may call it."""
        if (offer := self.offer) and offer.number == number:
            offer.receipts.add("shown")

    def step(self, time_s: float) -> None:
        if not (offer := self.offer):
            return
        if offer.phase == "coming" and time_s >= offer.start_s:
            offer.phase = "now"
            # Rest has the same tones, or a startle at the tone would pass for a choice.
            self.sound("go", receipt="tone")
        if time_s >= offer.end_s:
            self.offer = None
            self.sound("rest")
        elif (counts := offer.verdict(time_s)) is not None:
            if not offer.judged:
                offer.judged = True
                is_unlit = not counts and offer.lacked_lights
                self._inbox.send(LightsDrawn(drawn=False) if is_unlit else OfferPresented(counts))
            if not counts:
                self.void_offer(time_s)

    def void_offer(self, time_s: float) -> None:
        """Tell the engine that the offer does not count, so that it makes it again."""
        self._inbox.request(EngineCommand("unheard"))
        self._on_void()
        self.end(time_s)

    def end(self, time_s: float) -> None:
        """Stop presenting the offer, since its question is over or it is void."""
        if self.offer and time_s < self.offer.end_s:
            self._speaker.stop()
            self.offer = None
        self.step(time_s)
