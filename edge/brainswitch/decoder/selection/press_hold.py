"""The press hold, which keeps an effort that was asked for from working the switch."""

from collections.abc import Collection, Mapping

from brainswitch.decoder.selection.settings import ResponseModel
from brainswitch.decoder.state import declare
from brainswitch.decoder.streams import HOP_S


class PressHold:
    """Holds presses from when an effort is asked for until it has passed.

    An effort has passed when its response has had time to fade, and the evidence has then been seen
    at rest. The second condition keeps an effort that runs over from pressing late.
    """

    STATE = declare(
        since_effort_s=("_since_effort_s", float | None), awaits_rest=("_awaits_rest", bool)
    )

    def __init__(self, responses: Mapping[str, ResponseModel]) -> None:
        self._responses = responses
        # The time since the end of the last effort asked for: negative before it, None once faded.
        self._since_effort_s: float | None = None
        self._awaits_rest = False

    @property
    def expects_effort(self) -> bool:
        """Whether an effort that was asked for is still to come, under way or fading."""
        return self._since_effort_s is not None

    def expect_effort(self, ends_in_s: float | None = None) -> None:
        """Hold for an effort that ends after this time. By default it is one that begins now."""
        if ends_in_s is None:
            ends_in_s = max(each.offer_s for each in self._responses.values())
        if self._since_effort_s is None or -ends_in_s < self._since_effort_s:
            self._since_effort_s = -ends_in_s
        self._awaits_rest = True

    def step(self, branches: Collection[str], at_rest: bool) -> bool:
        """Advance by a hop, and return whether presses are held in it.

        `branches` are those that the evidence comes from. With none, the slowest is waited for.
        """
        if self._since_effort_s is not None:
            self._since_effort_s += HOP_S
            fade_s = max(self._responses[name].fade_s for name in branches or self._responses)
            if self._since_effort_s >= fade_s:
                self._since_effort_s = None
        elif at_rest:
            self._awaits_rest = False
        return self._awaits_rest
