"""What an engine can be asked to do, in the form that the loop passes on and a recording keeps."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Literal, get_args

from brainswitch.decoder.events import Event
from brainswitch.support.errors import InputError

Action = Literal[
    "ask", "cancel", "unheard", "standby", "resume", "listen", "ignore", "hold", "prompt_time"
]
"""`Engine.request` says what each does."""

# Limits on a question, chosen by judgement to be beyond any real use.
MAX_OPTIONS = 64
LONGEST_SAYING_S = 30.0
"""The longest that one option may take to say."""


@dataclass(frozen=True)
class EngineCommand:
    """One command for the engine, such as to ask a question or to go into standby."""

    action: Action
    options: tuple[str, ...] = ()
    say_s: tuple[float, ...] = ()
    """How long each option takes to say, if it is spoken. Offers leave time for that.

    For `prompt_time` it is one time: that of the longest phrase of a wake confirmation.
    """

    def __post_init__(self) -> None:
        if self.action not in get_args(Action):
            raise InputError(f"{self.action!r} is no request. Use one of {get_args(Action)}.")
        if self.action == "ask":
            _check_options(self.options, self.say_s)
        elif self.action == "prompt_time":
            _check_prompt_time(self.say_s)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> "EngineCommand":
        try:
            fields = json.loads(text)
            return cls(fields["action"], tuple(fields["options"]), tuple(fields["say_s"]))
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError("a request is damaged. Use another copy of the file.") from error

    def without_words(self) -> "EngineCommand":
        """The command with numbers for options. The engine never reads their text."""
        return replace(self, options=tuple(map(_number, range(len(self.options)))))


@dataclass(frozen=True, kw_only=True)
class CommandEvent(Event):
    """A request that applies to the decisions after `time_s`."""

    request: EngineCommand

    @classmethod
    def of(cls, time_s: float, request: EngineCommand) -> "CommandEvent":
        details = {"action": request.action, "options": list(request.options)}
        return cls("request", time_s, details, request=request)


def without_words(event: Event) -> Event:
    """The event with nothing in it that was asked or answered: each option becomes its number."""
    details = event.details
    if isinstance(event, CommandEvent):
        return CommandEvent.of(event.time_s, event.request.without_words())
    if event.event == "offer" and details["purpose"] == "question":
        return replace(event, details={**details, "options": [*map(_number, details["indices"])]})
    if event.event == "answer" and details["option"] is not None:
        return replace(event, details={**details, "option": _number(details["index"])})
    return event


def _number(index: int) -> str:
    return f"#{index + 1}"


def _check_options(options: Sequence[str], say_s: Sequence[float]) -> None:
    if not 2 <= len(options) <= MAX_OPTIONS:
        raise InputError(f"a question needs from 2 to {MAX_OPTIONS} options, not {len(options)}.")
    if not all(isinstance(each, str) and each.strip() for each in options):
        raise InputError("an option is empty or is not text. Give each one some words.")
    if len(set(options)) < len(options):
        raise InputError("two options are the same. Word them differently.")
    if len(say_s) not in (0, len(options)) or not all(0 <= s <= LONGEST_SAYING_S for s in say_s):
        raise InputError(
            f"each option must take at most {LONGEST_SAYING_S:g} s to say. Shorten the longest."
        )


def _check_prompt_time(say_s: Sequence[float]) -> None:
    if len(say_s) != 1 or not 0 <= say_s[0] <= LONGEST_SAYING_S:
        raise InputError(
            f"a prompt must take at most {LONGEST_SAYING_S:g} s to say. Shorten the longest phrase."
        )
