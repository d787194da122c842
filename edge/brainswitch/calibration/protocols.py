"""What a person can be asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Cue:
    """The page has a picture and a sound for each `label`, which is also the marker's name."""

    label: str
    title: str
    instruction: str
    flicker_hz: float | None = None
    effort: str = ""
    """The name of the model's effort that it asks for, if that has one."""


REST = Cue("rest", "Rest", "Stay still, and think of nothing much.")
IDLE = Cue("idle", "Plain rest", "Nothing more to do. Stay as you usually are.")
SETTLE = Cue("settle", "Get ready", "Relax. The first cue comes soon.")
BETWEEN = Cue("between", "Relax", "")
PREPARE = Cue("prepare", "Next", "Wait for the go signal.")
REJECTED = "BAD_trial"
"""The mark on a trial that is not to be trained on. It is the one that labs give."""

_ATTEMPT = Cue("task", "Effort", "Keep trying to open and close your hand, even if it stays still.")
_LEFT = Cue("left", "Left", "Imagine opening and closing your left hand.")
_RIGHT = Cue("right", "Right", "Imagine opening and closing your right hand.")
_ROTATION = Cue("rotation", "Turn", "Turn one shape in your mind. Same, or mirrored?", 7)
_WORDS = Cue("words", "Words", "Silently think of words that begin with the letter.", 17)

PROTOCOLS: Mapping[str, tuple[Cue, ...]] = {
    "attempt": (_ATTEMPT,),
    "left-right": (_LEFT, _RIGHT),
    "rotation": (_ROTATION,),
    "words": (_WORDS,),
    "rotation-words": (_ROTATION, _WORDS),
}
"""Each one's tasks. Half of the trials are theirs, and half are `REST`."""
TASK_LABELS = tuple(dict.fromkeys(cue.label for cues in PROTOCOLS.values() for cue in cues))

FLICKER_WARNING = (
    "The cues will flicker at {rates} Hz. Flicker can cause a seizure, even in someone who has "
    "never had one. Do not use it if anyone who can see the screen has epilepsy, is sensitive to "
    "light, or has a close relative who is. Stay with the person, and pause at any discomfort."
)
