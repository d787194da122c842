"""When to interrupt a spelling, to ask the person whether they want a break."""

from brainswitch.decoder.language.letters import SPACE

# Both were chosen by judgement.
BREAK_AFTER_S = 900.0
"""After this long, a break is offered between two words, when the draft holds all that is known."""
FIRST_STALL_S = 300.0
"""After this long with no new letter, a break is offered at once.

The person may have stopped because they need to call. The sequential test alone takes many minutes
to tell that from a slow letter.
"""


class BreakTimer:
    """Times the spellings of one visit to the board, on the signal's clock."""

    def __init__(self) -> None:
        self._stall_s = FIRST_STALL_S
        self.begin(0.0)

    def begin(self, time_s: float) -> None:
        """Note that a spelling begins, or goes on after a break."""
        self._began_s = self._grew_s = time_s
        self._letters = 0

    def is_due(self, draft: str, time_s: float) -> bool:
        """Follow the draft, and say whether to offer a break now."""
        if len(draft) > self._letters:
            self._letters, self._grew_s = len(draft), time_s
        if time_s - self._grew_s >= self._stall_s:
            # A break loses the evidence for the next letter, so a slow speller needs longer.
            self._stall_s = min(2 * self._stall_s, BREAK_AFTER_S)
            return True
        return draft.endswith(SPACE) and time_s - self._began_s >= BREAK_AFTER_S
