"""What the carer's page may ask for. Each request is checked at once, and done between two hops."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from brainswitch.aac.controller import BUSY, AacController
from brainswitch.decoder.events import SENSITIVITY_STEPS
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.standing import TOO_WEAK, Standing
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PagePlugin

LONGEST_PAUSE_MIN = 24 * 60

_Job = Callable[[], None]


class ControlHandlers(PagePlugin):
    def __init__(self, inbox: Inbox, standing: Standing, talk: AacController) -> None:
        self._inbox, self._standing, self._talk = inbox, standing, talk

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        standing, talk = self._standing, self._talk
        flags: Mapping[str, tuple[_Job, _Job | None]] = {
            "paused": (standing.pause, standing.resume),
            "test_press": (self._inbox.test_press, None),
            "board": (talk.open_board, None),
            "stop": (talk.stop, None),
            "acknowledge": (partial(standing.end_call, "carer"), None),
        }
        return {key: partial(self._flag, key, *jobs) for key, jobs in flags.items()} | {
            "standby": self._standby,
            "sensitivity": self._sensitivity,
            "pause_min": self._timed_pause,
            "ask": self._ask,
        }

    def _flag(self, key: str, if_true: _Job, if_false: _Job | None, value: Any) -> None:
        if not isinstance(value, bool):
            raise InputError(f"the request: {key} must be true or false.")
        if job := if_true if value else if_false:
            self._inbox.do(job)

    def _standby(self, value: Any) -> None:
        standing = self._standing
        if value is True and not standing.can_wake:
            raise InputError(f"The person could not wake it, since {TOO_WEAK}, or use a pause.")
        self._flag(
            "standby", partial(standing.standby, "carer"), partial(standing.wake, "carer"), value
        )

    def _sensitivity(self, value: Any) -> None:
        if type(value) is not int or abs(value) > SENSITIVITY_STEPS:
            raise InputError(
                f"the request: sensitivity runs from -{SENSITIVITY_STEPS} to {SENSITIVITY_STEPS}."
            )
        self._inbox.do(partial(self._standing.set_sensitivity, value))

    def _timed_pause(self, value: Any) -> None:
        if type(value) not in (int, float) or not 0 < value <= LONGEST_PAUSE_MIN:
            raise InputError(f"the request: pause_min must be over 0, up to {LONGEST_PAUSE_MIN}.")
        self._inbox.do(partial(self._standing.pause, 60.0 * value))

    def _ask(self, options: Any) -> None:
        if not isinstance(options, list) or not all(isinstance(each, str) for each in options):
            raise InputError("the request: ask must be a list of options, empty for yes or no.")
        question = self._talk.question_of(options)
        if self._talk.talking:
            raise InputError(f"{BUSY}. Wait for its end, or stop it.")
        self._inbox.do(partial(self._talk.ask, question))
