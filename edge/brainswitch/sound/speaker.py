"""Says things in turn, from a thread of its own, and knows whether they were played in time."""

import contextlib
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from brainswitch.runtime.worker import Worker
from brainswitch.sound.cards import CARD_NAME, SoundOutput, sound_outputs
from brainswitch.sound.clips import (
    FULL_VOLUME,
    TUNES_HZ,
    Phrase,
    at_volume,
    duration_s,
    guess_s,
    silence,
    speech,
    tune,
)
from brainswitch.sound.errors import SoundError, SpeakerFaultError
from brainswitch.sound.player import REPLUG, Player
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem

logger = logging.getLogger("brainswitch")

Sound = Phrase | str
"""A phrase, or the name of a tune."""

LATE_S = 0.65
"""Any later than this, an offer's tone can miss the time by which it must have been played."""
_LATE_CLIPS, _JUDGED_CLIPS = 2, 4
"""A speaker has failed while this many of its latest clips were late. One may be chance."""
_MAX_WAITING = 8
_MAX_MEASURED = 40
_RETRY_S, _CHECK_S = 10.0, 20.0
_BREATH_S, _TRIAL_S = 0.2, 0.05


class Speaker(Worker):
    """The device's voice. `name` and `doppler` are as in the settings; None finds a speaker."""

    def __init__(
        self,
        name: str | None,
        phrase: Callable[[str], Phrase],
        *,
        volume: int = FULL_VOLUME,
        doppler: str | None = None,
    ) -> None:
        super().__init__(max_bytes=_MAX_WAITING)
        self.name = self._first_name = name
        self.volume = _checked_volume(volume)
        self.works = False
        """Whether its latest sound, or silent trial, got out in time."""
        self.tried = name == "off"
        self.failure: SoundError | None = None
        """Why it does not work."""
        self._phrase, self._doppler = phrase, doppler
        self._player = None if name == "off" else Player(name, doppler)
        self._speech = lru_cache(maxsize=64)(speech)
        self._lengths_s: dict[Phrase, float] = {}
        self._were_late: deque[bool] = deque(maxlen=_JUDGED_CLIPS)
        self._is_expected = name is not None
        self._tried_s = -math.inf
        self._stops = 0

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.submit(self._close_player)
        super().__exit__()

    @property
    def problem(self) -> Problem | None:
        """A failure to speak, unless no speaker is named and none was ever found."""
        failure = self.failure
        if failure and (self._is_expected or isinstance(failure, SpeakerFaultError)):
            return Problem(Code.NO_SPEECH, detail=str(failure))
        return None

    @property
    def output(self) -> SoundOutput | None:
        """Where its sound goes, once it has been tried."""
        player = self._player
        return player.output if player else None

    def outputs(self) -> list[SoundOutput]:
        """The cards that are plugged in. `choose` takes their names, and "default" and "off"."""
        return sound_outputs(self._doppler)

    def choose(self, name: str | None) -> None:
        """Change to another speaker, and try it."""
        # An ALSA device's name can run a command, so a free one is for the settings file alone.
        is_known = name in (None, "default", "off", self._first_name)
        if not (is_known or CARD_NAME.fullmatch(str(name))):
            raise InputError("there is no such speaker. Choose one from the list")
        self.name = name
        self.stop()
        self.submit(partial(self._change_player, name))
        self.play([])

    def set_volume(self, volume: int) -> None:
        """Set the volume, from 0 to 100. At 0 nothing is heard, so the speaker does not work."""
        self.volume = _checked_volume(volume)
        if not (self.volume and self.works):
            self.play([])

    def play(self, sounds: Sequence[Sound], on_played: Callable[[], None] = lambda: None) -> None:
        """`on_played` is called, on the speaker's thread, only if all of it got out in time."""
        if self.name != "off":
            self.submit(partial(self._play, sounds, on_played, self._stops), 1)

    def lengths_s(self, texts: Sequence[Phrase]) -> list[float]:
        """The seconds that each takes to say. Call it from a job given to `submit`."""
        # The rest of a large board is guessed at, so that nothing waits long behind it.
        new = [each for each in texts if each not in self._lengths_s][:_MAX_MEASURED]
        with contextlib.suppress(SoundError):
            for words in new if self.works else ():
                self._lengths_s[words] = duration_s(self._speech(words))
        known = self._lengths_s if self.works else {}
        return [known.get(each) or guess_s(each) for each in texts]

    def stop(self) -> None:
        """Stop, and drop what is waiting."""
        self._stops += 1
        if player := self._player:
            player.stop()

    def check(self) -> None:
        """Now and then play silence, so that a failure is known before a question needs speech."""
        if time.monotonic() - self._tried_s >= (_CHECK_S if self.works else _RETRY_S):
            self._tried_s = time.monotonic()
            self.play([])

    def on_tick(self) -> None:
        if self.name:
            self.check()

    def _close_player(self) -> None:
        if self._player:
            self._player.close()

    def _change_player(self, name: str | None) -> None:
        self._close_player()
        self._player = None if name == "off" else Player(name, self._doppler)
        self._is_expected = name is not None
        self._were_late.clear()
        if not self._player:
            self.works, self.tried, self.failure = False, True, None

    def _play(self, sounds: Sequence[Sound], on_played: Callable[[], None], stops: int) -> None:
        if not (player := self._player):
            return
        try:
            clip = self._clip(sounds)
            got_out = stops == self._stops and self._play_in_time(player, clip)
        except SoundError as error:
            player.close()
            self._note(error)
            return
        player.keep_awake()
        if got_out:
            # Tones can get out while speech cannot.
            if not sounds or any(isinstance(sound, Phrase) for sound in sounds):
                self._note(None)
            on_played()
        elif not sounds:
            self._tried_s = -math.inf  # The trial told nothing, so another is due.

    def _play_in_time(self, player: Player, clip: bytes) -> bool:
        """Whether the clip was played whole and in time. Raises if lateness has become the rule."""
        played = player.play(clip)
        is_late = played.late_s > LATE_S
        if played.is_whole or is_late:
            self._were_late.append(is_late)
        if is_late and sum(self._were_late) < _LATE_CLIPS:
            self._were_late.append(player.play(silence(_TRIAL_S)).late_s > LATE_S)
        if sum(self._were_late) >= _LATE_CLIPS:
            words = f"the speaker plays too late. {REPLUG}, or use a wired one"
            raise SpeakerFaultError(words, f"clips take over {LATE_S} s longer than they last")
        return played.is_whole and not is_late

    def _note(self, failure: SoundError | None) -> None:
        if failure and str(failure) != str(self.failure):
            level = logging.WARNING if self._is_expected else logging.INFO
            logger.log(level, "No speech: %s (%s).", failure, failure.technical)
        self._is_expected |= not failure
        self._tried_s = time.monotonic()
        self.failure, self.works, self.tried = failure, not failure, True

    def _clip(self, sounds: Sequence[Sound]) -> bytes:
        if not self.volume:
            raise SpeakerFaultError("the volume is at 0. Turn it up", "no sound is sent")
        if not sounds:
            speech(self._phrase("yes"))  # A trial is of the voice too.
            return silence(_TRIAL_S)
        return at_volume(silence(_BREATH_S).join(map(self._render, sounds)), self.volume)

    def _render(self, sound: Sound) -> bytes:
        return self._speech(sound) if isinstance(sound, Phrase) else tune(TUNES_HZ[sound])


def _checked_volume(volume: int) -> int:
    if type(volume) is not int or not 0 <= volume <= FULL_VOLUME:
        raise InputError(f"the volume must be a whole number from 0 to {FULL_VOLUME}")
    return volume
