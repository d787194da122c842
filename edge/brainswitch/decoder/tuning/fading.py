"""The tuning that is in force in an engine."""

from collections.abc import Mapping

from brainswitch.decoder.state import Record, declare, many
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.tuning.day import BranchTuning, DayTuning, strength

_STORED_BRANCH = Record(
    BranchTuning,
    declare(
        level_sd=("level_sd", float),
        switch_spread=("switch_spread", float),
        question_spread=("question_spread", float),
    ),
)


class FadingTuning:
    """Holds each branch's tuning, and lets it fade with the hops. At first it changes nothing."""

    STATE = declare(
        branches=("_branches", many(dict, str, _STORED_BRANCH)), age_s=("_age_s", float)
    )

    def __init__(self) -> None:
        self._branches: dict[str, BranchTuning] = {}
        self._age_s = 0.0

    def adopt(self, tuning: DayTuning) -> None:
        """Put this tuning in the place of any earlier one."""
        self._branches, self._age_s = dict(tuning.branches), tuning.age_s

    def levels_sd(self) -> dict[str, float]:
        share = strength(self._age_s)
        return {name: share * each.level_sd for name, each in self._branches.items()}

    def step(self) -> dict[str, float]:
        """Age by a hop, and return what the switch divides each tuned branch's score by."""
        if not self._branches:
            return {}
        self._age_s += HOP_S
        return {name: self._faded(each.switch_spread) for name, each in self._branches.items()}

    def for_questions(self, scores: Mapping[str, float]) -> dict[str, float]:
        """Turn scores that are scaled for the switch into scores that are scaled for questions."""
        rescaled = dict(scores)
        for name, each in self._branches.items():
            if name in rescaled:
                rescaled[name] *= self._faded(each.switch_spread) / self._faded(
                    each.question_spread
                )
        return rescaled

    def _faded(self, spread: float) -> float:
        return 1 + strength(self._age_s) * (spread - 1)
