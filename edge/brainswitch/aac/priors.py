"""How likely each of the board's messages is: by its file, and by what this person says when."""

import math
from collections.abc import Sequence

import numpy as np

from brainswitch.aac.board import Route, is_urgent, message_of
from brainswitch.aac.history import History, part_of_day
from brainswitch.decoder.streams import Floats

# These were chosen by judgement.
FILE_USES = 20.0
"""The board's own weights count for as much as this many of the person's choices."""
SAME_TIME_FACTOR = 3.0
"""A choice made in the same part of the day counts this many times as much as another."""
DRAFT_SHARE = 0.3
"""While a draft waits, the person is at least this likely to want to spell."""
CALL_FLOOR, URGENT_FLOOR, MAX_FLOORS = 0.1, 0.03, 0.5
"""The least share of a call and of each urgent message, and the most that they take together."""
MIN_SHARE_OF_EVEN = 0.05
"""No message falls below this much of an even share."""


def board_shares(routes: Sequence[Route], history: History, hour: int) -> Floats:
    """The probability of each route's message. Together they make one."""
    weights = np.array([math.prod(item.weight for item in route) for route in routes])
    counts = FILE_USES * weights / weights.sum()
    for index, route in enumerate(routes):
        if uses := history.messages.get(message_of(route)):
            counts[index] += sum(uses) + (SAME_TIME_FACTOR - 1) * uses[part_of_day(hour)]
    floors = np.array([_floor(route, history) for route in routes])
    floors *= min(MAX_FLOORS / (floors.sum() or 1), 1)
    floors = np.maximum(floors, MIN_SHARE_OF_EVEN / len(routes))
    # Those under their floor are raised to it, and the others share what is left.
    raised = np.zeros(len(routes), bool)
    while True:
        left = (1 - floors[raised].sum()) / counts[~raised].sum()
        shares = np.where(raised, floors, left * counts)
        if not (under := shares < floors).any():
            return shares
        raised |= under


def _floor(route: Route, history: History) -> float:
    if route[-1].spells:
        return DRAFT_SHARE * bool(history.draft)
    return CALL_FLOOR if route[-1].action == "call" else URGENT_FLOOR * is_urgent(route)
