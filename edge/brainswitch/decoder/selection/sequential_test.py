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

# When to choose. `OVERSHOOT` is Siegmund's (1985); the others were chosen by judgement,
# except where an origin is given.
OVERSHOOT = 0.583
"""A sum of Gaussian steps passes a bound by this many of a step's standard deviations."""
MAX_OVERSHOT_SD = 1.5
"""The largest step, in deviations of rest, for which that overshoot is counted on."""
OVER_EVERY_OFFER = 6.0
"""How many times likelier a choice must be than a reaction to every offer, those of rest included.

On readings from four people's training runs, 0.01 of such reactions were answered at 6, and 0.04 at
3, which was a twentieth quicker.
"""
MIN_EFFORTS = 2
"""The fewest efforts for the chosen option, so that no single artefact can answer."""
CONFIRMATION_ERROR_FACTOR = 3.0
"""A wake confirmation may err this many times as often, since a false waking says nothing."""

# When to give up: a closing boundary, after Anderson (1960). The values were chosen by judgement. A
# question that drags on tires the person, and gives noise more chances.
FUTILITY_ODDS = 0.01
"""A question is given up when the odds that any option is being chosen fall below these."""
FUTILITY_OFFERS_PER_OPTION, CONFIRMATION_FUTILITY_OFFERS = 2.5, 5.0
"""Those odds rise e-fold in this many offers.

A wake confirmation is given longer, since someone who fails it stays mute.
"""

# What to offer.
MAX_OFFERED = 3
"""The most options in one offer, which the listener has to remember. Chosen by judgement."""


class SequentialTest:
    """The posterior over one question's options, with the rules for stopping and offering.

    With a single option, the offers alternate it with rest, which is an empty list. `carried_prior`
    is what earlier questions showed of each branch. Options that are equally likely are offered in
    their order, beginning with the one at index `first` and going round.
    """

    def __init__(
        self,
        options: int,
        settings: QuestionSettings,
        carried_prior: Mapping[str, BaselineEstimate],
        first: int = 0,
    ) -> None:
        self._options = options
        self._order = np.roll(np.arange(options), -first)
        # Rest makes some option r times likelier with a chance of at most options / r, however
        # long the question goes on and whichever offers are made (Ville's inequality).
        step_sd = min([MAX_OVERSHOT_SD, *(each.effort_sd for each in settings.responses.values())])
        error_rate, self._futility_offers = (
            settings.error_rate,
            FUTILITY_OFFERS_PER_OPTION * options,
        )
        if options == 1:
            error_rate = min(CONFIRMATION_ERROR_FACTOR * error_rate, MAX_ERROR_RATE)
            self._futility_offers = CONFIRMATION_FUTILITY_OFFERS
        self._odds_to_choose = options / error_rate * math.exp(-OVERSHOOT * step_sd)
        self._likelihoods = {
            name: BranchLikelihood(response, carried_prior.get(name), options + 2)
            for name, response in settings.responses.items()
        }
        self._prior = np.array([*[1.0] * options, 1.0, OVER_EVERY_OFFER / self._odds_to_choose])
        self._posterior = self._prior / self._prior.sum()
        self._taken_up = [0] * options
        self._offers = 0

    def add(self, time_s: float, offered: Sequence[int], readings: Mapping[str, float]) -> None:
        """Update the posterior with each branch's reading of one offer."""
        efforts = self._efforts(offered)
        self._offers += 1
        effort = sum(
            self._likelihoods[name].add(time_s, reading, efforts, self._posterior)
            for name, reading in readings.items()
        )
        self._update_posterior()
        for name in readings:
            self._likelihoods[name].follow_noise(self._posterior * (1 - efforts))
        for option in offered:
            self._taken_up[option] += effort > 0
        if self._posterior[-1] > 0.5:
            # If every offer reads high, that is the level against which a choice has to show.
            for name in readings:
                self._likelihoods[name].reset_baseline(self._posterior)
            self._update_posterior()

    def inflate_variance(self, branches: Iterable[str]) -> None:
        """Widen these branches' baselines, so that only differences between offers count."""
        for name in branches:
            self._likelihoods[name].inflate_variance()

    @property
    def choice(self) -> int | None:
        """The chosen option's index, or None until the test is sure."""
        posterior = self._posterior
        best = int(posterior[: self._options].argmax())
        rival = np.delete(posterior, best).max()
        sure = (
            posterior[best] >= self._odds_to_choose * rival and self._taken_up[best] >= MIN_EFFORTS
        )
        return best if sure else None

    @property
    def is_futile(self) -> bool:
        """Whether an answer is too unlikely to be worth more offers."""
        chosen = self._posterior[: self._options].sum()
        min_odds = FUTILITY_ODDS * math.exp(self._offers / self._futility_offers)
        return bool(chosen < min_odds * (1 - chosen))

    def next_offer(self) -> tuple[int, ...]:
        """The options whose offer would tell the most: the likeliest few, or their runners-up."""
        ranked = self._order[np.argsort(-self._posterior[self._order], kind="stable")].tolist()
        sizes = range(1, min(MAX_OFFERED, max(self._options // 2, 1)) + 1)
        offers = [ranked[first : first + size] for first in (0, 1) for size in sizes]
        efforts = np.array([self._efforts(each) for each in offers])
        information = sum(
            each.information(efforts, self._posterior) for each in self._likelihoods.values()
        )
        # Rounding depends on an option's place in the list, so it must not settle a tie.
        best = np.isclose(information, np.max(information), rtol=1e-9, atol=0).argmax()
        return tuple(sorted(offers[best]))

    def carried_prior(self) -> dict[str, BaselineEstimate]:
        """Each branch's estimate for the next question to start from."""
        return {name: each.carry_over(self._posterior) for name, each in self._likelihoods.items()}

    def _update_posterior(self) -> None:
        log_ratios = sum(each.log_ratios for each in self._likelihoods.values())
        odds = self._prior * np.exp(log_ratios - np.max(log_ratios))
        self._posterior = odds / odds.sum()

    def _efforts(self, offered: Sequence[int]) -> Floats:
        """For each hypothesis, 1 if the person makes an effort in this offer, and else 0."""
        efforts = np.zeros(self._options + 2)
        efforts[[*offered, -1]] = 1
        return efforts
