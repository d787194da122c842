"""A round's cues through the device's speaker, which is the one that the person depends on."""

from collections.abc import Iterable

from brainswitch.aac.board import Board
from brainswitch.calibration.protocols import BETWEEN, IDLE, REST, SETTLE, Cue
from brainswitch.calibration.schedule import Step
from brainswitch.calibration.session import Session
from brainswitch.sound.clips import Phrase
from brainswitch.sound.speaker import Sound, Speaker

_PHRASES = {REST: "rest", IDLE: "plain_rest", SETTLE: "get_ready", BETWEEN: "relax"}
"""The name of the board's phrase for each cue that asks for no effort."""
_SPEAKER_FAILED = "The device's speaker stopped working. If you resume, this page gives the cues."


class SpokenCues:
    """Sounds each step as it is offered to the page, once a carer has heard the speaker.

    Software cannot tell that a speaker is unplugged or turned down. So until a carer says that
    they heard it, the page makes the sounds instead.
    """

    def __init__(self, speaker: Speaker, session: Session, board: Board) -> None:
        self.heard: bool | None = None
        """The carer's answer in this round, or None before it."""
        self.on_device = False
        """Whether the speaker gives the cues, so that the page must keep quiet."""
        self._speaker, self._session, self._board = speaker, session, board
        self._sounded = (session.phase, session.number)

    @property
    def needs_answer(self) -> bool:
        """Whether to ask before the cues start. After a no, the speaker may have been mended."""
        return not self.heard and self._speaker.works

    def for_page(self, tasks: Iterable[Cue]) -> dict[str, dict[str, str]]:
        """The words for a page that gives the cues, by the name of the tune that they follow."""
        ends = {"done": "round_finished", "paused": "round_paused"}
        words = {tune: self._board.phrase(name) for tune, name in ends.items()}
        words |= {cue.label: self._words(cue) for cue in (*tasks, *_PHRASES)}
        return {tune: each._asdict() for tune, each in words.items()}

    def play_sample(self) -> None:
        self._speaker.play(["high_beep", self._board.phrase("sound_check"), "low_beep"])

    def follow(self) -> None:
        """Sound whatever has changed in the session."""
        session, speaker = self._session, self._speaker
        if not session.step:
            speaker.check()
        elif self._sounded[0] != "running":
            self.on_device = bool(self.heard) and speaker.works
        elif self.on_device and not speaker.works:
            self.on_device = False
            session.pause(_SPEAKER_FAILED)
        before, self._sounded = self._sounded, (session.phase, session.number)
        if before == self._sounded or not self.on_device:
            return
        if step := session.step:
            if step.is_trial:
                speaker.stop()  # An instruction must not run on into its trial.
            speaker.play(self._sounds(step))
        elif before[0] == "running":
            is_done = session.phase == "done"
            words = self._board.phrase("round_finished" if is_done else "round_paused")
            speaker.play(["done" if is_done else "unclear", words])

    def _sounds(self, step: Step) -> list[Sound]:
        if step.is_trial:  # Effort and rest sound alike, so that a model cannot learn the sound.
            return ["high_beep"]
        if step.coming:
            return ["rest" if step.coming is REST else "go", self._words(step.coming)]
        if step.cue is BETWEEN:
            return ["low_beep"]
        return ["rest" if step.cue is IDLE else "low_beep", self._words(step.cue)]

    def _words(self, cue: Cue) -> Phrase:
        """An effort that has a name is asked for by it, as in an offer."""
        if cue.effort:
            return Phrase(cue.title, self._board.home_language)
        return self._board.phrase(_PHRASES.get(cue, "effort"))
