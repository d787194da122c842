"""What the carer's page may ask for. Each request is checked at once, and done between two hops."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from brainswitch.aac.controller import AacController
from brainswitch.decoder.events import SENSITIVITY_STEPS, NoAnswer
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.observer import Inbox
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.problem_text import CANNOT_ANSWER

LONGEST_PAUSE_MIN = 24 * 60


class ControlHandlers(PagePlugin):
    """Handles the keys of a POST to /control that work the mode and ask questions."""

    def __init__(self, inbox: Inbox, mode: ModeRunner, aac: AacController) -> None:
        self._inbox, self._mode, self._aac = inbox, mode, aac

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        inbox = self._inbox
        buttons: Mapping[str, Callable[[], None]] = {
            "test_press": inbox.test_press,
            "board": partial(inbox.do, self._aac.open_board),
            "stop": partial(inbox.do, self._aac.stop),
            "acknowledge": partial(inbox.send, inputs.Acknowledge()),
        }
        return {
            "paused": self._paused,
            **{key: partial(_press_button, key, action) for key, action in buttons.items()},
            "standby": self._standby,
            "sensitivity": self._sensitivity,
            "pause_min": self._timed_pause,
            "ask": self._ask,
            "guess": self._guess,
        }

    def _paused(self, value: Any) -> None:
        self._inbox.send(inputs.Pause() if _flag("paused", value) else inputs.Unpause())

    def _standby(self, value: Any) -> None:
        if not _flag("standby", value):
            self._inbox.send(inputs.Wake("carer"))
        elif self._mode.current.model_can_answer:
            self._inbox.send(inputs.Standby("carer"))
        else:
            raise InputError(f"The person could not wake it, so use a pause. {CANNOT_ANSWER}")

    def _sensitivity(self, value: Any) -> None:
        if type(value) is not int or abs(value) > SENSITIVITY_STEPS:
            raise InputError(
                f"the request: sensitivity runs from -{SENSITIVITY_STEPS} to {SENSITIVITY_STEPS}."
            )
        self._inbox.send(inputs.SetSensitivity(value))

    def _timed_pause(self, value: Any) -> None:
        if type(value) not in (int, float) or not 0 < value <= LONGEST_PAUSE_MIN:
            raise InputError(f"the request: pause_min must be over 0, up to {LONGEST_PAUSE_MIN}.")
        self._inbox.send(inputs.Pause(60.0 * value))

    def _guess(self, text: Any) -> None:
        if not isinstance(text, str):
            raise InputError("the request: guess must be text.")
        self._inbox.request(self._aac.guess_of(text))

    def _ask(self, asked: Any) -> None:
        """A list of options, or an object with `options` and their `weights`."""
        fields = asked if isinstance(asked, dict) else {"options": asked}
        options, weights = fields.get("options"), fields.get("weights", [])
        if not isinstance(options, list) or not all(isinstance(each, str) for each in options):
            raise InputError("the request: ask must be a list of options, empty for yes or no.")
        if not isinstance(weights, list) or fields.keys() - {"options", "weights"}:
            raise InputError("the request: ask takes only options, and a list of their weights.")
        question = self._aac.question_of(options, weights)
        if self._aac.question:
            raise InputError(f"{NoAnswer.BUSY}. Wait for its end, or stop it.")
        self._inbox.do(partial(self._aac.ask, question))


def _flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"the request: {key} must be true or false.")
    return value


def _press_button(key: str, action: Callable[[], None], value: Any) -> None:
    if _flag(key, value):
        action()
