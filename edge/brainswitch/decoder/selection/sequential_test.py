"""The sequential test: which option, if any, is the person taking up?

It is Wald's probability ratio test, between these hypotheses: for each option, that the person
makes an effort just when it is offered; that they only rest; and that they react to every offer.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from brainswitch.decoder.selection.likelihood import BaselineEstimate, BranchLikelihood
from brainswitch.decoder.selection.settings import MAX_ERROR_RATE, QuestionSettings
from brainswitch.decoder.streams import Floats

OVERSHOOT, MAX_OVERSHOT_SD = 0.583, 1.5
"""A sum of Gaussian steps passes a bound by this many steps' deviations (Siegmund 1985)."""
OVER_EVERY_OFFER = 3.0
"""How many times likelier a choice must be than a reaction to every offer."""
HOPELESS_ODDS = 0.01
"""That any option is being chosen. Below these the question is given up."""
PATIENCE_PER_OPTION, CHALLENGE_PATIENCE = 2.5, 5.0
"""Those odds rise e-fold in this many offers (a closing boundary, after Anderson 1960). A question
that drags on tires the person and gives noise more chances. A challenge is given longer, since
someone who fails it stays mute."""
CHALLENGE_LENIENCY = 3.0
"""On the error rate: a false waking says nothing, and takes a false prompt first."""
MIN_EFFORTS = 2
"""For the option that is chosen, so that no single artefact can answer."""
MAX_OFFERED = 3


class SequentialTest:
    """One question. With a single option, the offers alternate it with rest: an empty list.

    `known` is what earlier questions showed.
    """

    def __init__(
        self, options: int, settings: QuestionSettings, known: Mapping[str, BaselineEstimate]
    ) -> None:
        self._options = options
        # Rest makes some option r times likelier with a chance of at most options / r, however
        # long the question goes on and whichever offers are made (Ville's inequality).
        step_sd = min([MAX_OVERSHOT_SD, *(each.effort_sd for each in settings.gauges.values())])
        error_rate, self._patience = settings.error_rate, PATIENCE_PER_OPTION * options
        if options == 1:
            error_rate = min(CHALLENGE_LENIENCY * error_rate, MAX_ERROR_RATE)
            self._patience = CHALLENGE_PATIENCE
        self._needed = options / error_rate * math.exp(-OVERSHOOT * step_sd)
        self._witnesses = {
            name: BranchLikelihood(gauge, known.get(name), options + 2)
            for name, gauge in settings.gauges.items()
        }
        self._prior = np.array([*[1.0] * options, 1.0, OVER_EVERY_OFFER / self._needed])
        self._belief = self._prior / self._prior.sum()
        self._taken_up = [0] * options
        self._offers = 0

    def add(self, time_s: float, offered: Sequence[int], readings: Mapping[str, float]) -> None:
        efforts = self._efforts(offered)
        self._offers += 1
        effort = sum(
            self._witnesses[name].add(time_s, reading, efforts, self._belief)
            for name, reading in readings.items()
        )
        self._weigh()
        for name in readings:
            self._witnesses[name].follow_noise(self._belief * (1 - efforts))
        for option in offered:
            self._taken_up[option] += effort > 0
        if self._belief[-1] > 0.5:
            # If every offer reads high, that is the level against which a choice has to show.
            for name in readings:
                self._witnesses[name].start_over(self._belief)
            self._weigh()

    def unsettle(self, branches: Iterable[str]) -> None:
        """Their resting level may have jumped, so only differences between offers can count."""
        for name in branches:
            self._witnesses[name].unsettle()

    @property
    def choice(self) -> int | None:
        """The option, once it is sure."""
        belief = self._belief
        best = int(belief[: self._options].argmax())
        rival = np.delete(belief, best).max()
        sure = belief[best] >= self._needed * rival and self._taken_up[best] >= MIN_EFFORTS
        return best if sure else None

    @property
    def hopeless(self) -> bool:
        """An answer is too unlikely to be worth more offers."""
        chosen = self._belief[: self._options].sum()
        least_odds = HOPELESS_ODDS * math.exp(self._offers / self._patience)
        return bool(chosen < least_odds * (1 - chosen))

    def next_offer(self) -> tuple[int, ...]:
        """The options whose offer would tell the most: the likeliest few, or their runners-up."""
        ranked = np.argsort(-self._belief[: self._options], kind="stable").tolist()
        sizes = range(1, min(MAX_OFFERED, max(self._options // 2, 1)) + 1)
        offers = [ranked[first : first + size] for first in (0, 1) for size in sizes]
        efforts = np.array([self._efforts(each) for each in offers])
        worth = sum(each.worth(efforts, self._belief) for each in self._witnesses.values())
        return tuple(sorted(offers[np.argmax(worth)]))

    def known(self) -> dict[str, BaselineEstimate]:
        """For the next question to start from."""
        return {name: each.lesson(self._belief) for name, each in self._witnesses.items()}

    def _weigh(self) -> None:
        log_ratios = sum(each.log_ratios for each in self._witnesses.values())
        odds = self._prior * np.exp(log_ratios - np.max(log_ratios))
        self._belief = odds / odds.sum()

    def _efforts(self, offered: Sequence[int]) -> Floats:
        """Under each hypothesis, whether this offer is taken up."""
        efforts = np.zeros(self._options + 2)
        efforts[[*offered, -1]] = 1
        return efforts
