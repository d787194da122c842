"""The clock of an outage: a time in which the person cannot be heard."""

import math
from typing import NamedTuple, Self

# Both were chosen by judgement.
RECOVERY_S = 300.0
"""Any outage is over after a good spell of this length, which is about what a call takes."""
GOOD_SPELL_CREDIT = 1 / 3
"""A shorter spell takes this share of its length off the outage. So the outage grows, and alarms,
if the person cannot call for over a quarter of the time."""
_MAX_RECENT_S = RECOVERY_S * GOOD_SPELL_CREDIT


class Outage(NamedTuple):
    """An outage, on the monotonic clock. It goes on through short spells of good signal."""

    lost_at_s: float
    """When the latest bad spell began."""
    regained_at_s: float = math.inf
    """When that spell ended."""
    earlier_s: float = 0.0
    """The length of the outage before that spell."""
    recent_s: float = 0.0
    """The part of that which good spells have yet to make up for.

    It has a limit, so that a night with the cap off does not make an alarm of each brief fault on
    the next day.
    """

    def step(self, can_call: bool, now_s: float) -> Self | None:
        """The outage from now on. None once it is over."""
        if self.regained_at_s == math.inf:
            return self._replace(regained_at_s=now_s) if can_call else self
        bad_s = self.regained_at_s - self.lost_at_s
        credit_s = (now_s - self.regained_at_s) * GOOD_SPELL_CREDIT
        recent_s = min(self.recent_s + bad_s, _MAX_RECENT_S) - credit_s
        if can_call:
            return self if recent_s > 0 else None
        if recent_s <= 0:
            return type(self)(now_s)
        return type(self)(now_s, earlier_s=self.earlier_s + bad_s - credit_s, recent_s=recent_s)

    def length_s(self, now_s: float) -> float:
        """The length to alarm by. It is 0 in a good spell, and whole once a relapse has lasted."""
        if self.regained_at_s < math.inf:
            return 0.0
        bad_s = max(now_s - self.lost_at_s, 0.0)
        return bad_s + (self.recent_s if self.recent_s + bad_s < _MAX_RECENT_S else self.earlier_s)
