"""Says things in turn, from a thread of its own, and knows whether they were played."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from brainswitch.runtime.worker import Worker
from brainswitch.sound.clips import (
    RATE_HZ,
    TUNES_HZ,
    Phrase,
    duration_s,
    guess_s,
    speech,
    tune,
)
from brainswitch.sound.player import Player
from brainswitch.support.errors import BrainswitchError
from brainswitch.support.problems import Code, Problem

Sound = Phrase | str
"""A phrase, or the name of a tune."""

_MAX_WAITING = 8
_RETRY_S, _CHECK_S = 30.0, 600.0
_BREATH = bytes(2 * (RATE_HZ // 5))


class Speaker(Worker):
    """The device's voice. `name` is as in the settings; with None, it tries the default output."""

    def __init__(self, name: str | None, phrase: Callable[[str], Phrase]) -> None:
        super().__init__(max_bytes=_MAX_WAITING)
        self.works = False
        """Whether its latest sound, or silent trial, got out."""
        self.tried = name == "off"
        self._name, self._phrase = name, phrase
        self._player = None if name == "off" else Player(name or "default")
        self._speech = lru_cache(maxsize=16)(speech)
        self._failure = ""
        self._tried_s = -math.inf
        self._stops = 0

    def __exit__(self, *_: object) -> None:
        self.stop()
        super().__exit__()

    @property
    def problem(self) -> Problem | None:
        """A failure to speak, if the settings name a speaker."""
        is_missed = self._failure and self._name
        return Problem(Code.NO_SPEECH, detail=self._failure) if is_missed else None

    def play(self, sounds: Sequence[Sound], on_played: Callable[[], None] = lambda: None) -> None:
        """`on_played` is called, on the speaker's thread, only if all of it got out."""
        if self._player:
            self._tried_s = time.monotonic()
            self.submit(partial(self._play, self._player, sounds, on_played, self._stops), 1)

    def measure(self, texts: Sequence[Phrase], on_measured: Callable[[list[float]], None]) -> None:
        """Give the seconds that each takes to say, once all that is waiting has been played."""
        self.submit(lambda: on_measured([self._length_s(words) for words in texts]))

    def stop(self) -> None:
        """Stop, and drop what is waiting."""
        self._stops += 1
        if self._player:
            self._player.stop()

    def check(self) -> None:
        """Now and then play silence, so that a failure is known before a question needs speech."""
        if time.monotonic() - self._tried_s >= (_CHECK_S if self.works else _RETRY_S):
            self.play([])

    def on_tick(self) -> None:
        if self._name:
            self.check()

    def _play(
        self, player: Player, sounds: Sequence[Sound], on_played: Callable[[], None], stops: int
    ) -> None:
        try:
            clip = _BREATH.join(map(self._render, sounds)) if sounds else self._trial()
            if stops != self._stops or not player.play(clip):
                return
        except BrainswitchError as error:
            self.works, self.tried, self._failure = False, True, str(error)
            return
        # Tones can get out while speech cannot.
        if not sounds or any(isinstance(sound, Phrase) for sound in sounds):
            self.works, self.tried, self._failure = True, True, ""
        on_played()

    def _length_s(self, words: Phrase) -> float:
        with contextlib.suppress(BrainswitchError):
            if self.works:
                return max(duration_s(self._speech(words)), guess_s(words))
        return guess_s(words)

    def _render(self, sound: Sound) -> bytes:
        return self._speech(sound) if isinstance(sound, Phrase) else tune(TUNES_HZ[sound])

    def _trial(self) -> bytes:
        speech(self._phrase("yes"))
        return _BREATH
