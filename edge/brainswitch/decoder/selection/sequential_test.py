"""The sequential test: which message, if any, does the person mean?

It is a multi-hypothesis probability ratio test (after Wald 1945) over a whole tree of messages.
Under each message, the person makes an effort just when it begins with something on offer. Each
offer is chosen to tell the most about the posterior (after Horstein 1963), so a wrong turn is
undone by resting, and the proof is paid once, at the end. With several efforts, the options are
dealt among them, and the person makes the one that their message was dealt to.
"""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

import numpy as np

from brainswitch.decoder.selection.dealing import Deal
from brainswitch.decoder.selection.likelihood import BaselineEstimate, BranchLikelihood
from brainswitch.decoder.selection.messages import ChildMasses, Messages, Offer, Prefix
from brainswitch.decoder.selection.offer_choice import OfferChooser
from brainswitch.decoder.selection.posterior import (
    REACTING,
    RESTING,
    STOPPED,
    Posterior,
)
from brainswitch.decoder.selection.settings import MAX_ERROR_RATE, QuestionSettings
from brainswitch.decoder.streams import Floats

# When to choose. `OVERSHOOT` is Siegmund's (1985); the others were chosen by judgement,
# except where an origin is given.
OVERSHOOT = 0.583
"""A sum of Gaussian steps passes a bound by this many of a step's standard deviations."""
MAX_OVERSHOT_SD = 1.5
"""The largest step, in deviations of rest, for which that overshoot is counted on."""
OVER_EVERY_OFFER = 6.0
"""How many times likelier a yes or a no must be than a reaction to every offer.

Spliced from four people's training runs, under 0.01 of such reactions were answered at 6.
"""
MIN_EFFORTS = 2
"""The fewest efforts that stood for the whole of the chosen message, and for nothing else.

So nothing is said by elimination, or by a single artefact or slip.
"""
CONFIRMATION_ERROR_FACTOR = 3.0
"""A wake confirmation may err this many times as often, since a false waking says nothing."""

# When to give up: a closing boundary, after Anderson (1960). The values were chosen by judgement. A
# question that drags on tires the person, and gives noise more chances.
FUTILITY_ODDS = 0.01
"""A question is given up when the odds that any message is meant fall below these."""
FUTILITY_OFFERS_PER_OPTION, CONFIRMATION_FUTILITY_OFFERS = 2.5, 5.0
"""Those odds rise e-fold in this many offers.

A wake confirmation is given longer, since someone who fails it stays mute.
"""
MIN_DEALT_OFFERS = 3
"""A dealt offer can hold every option, so without this one missed offer could end a question."""
BEGUN_ODDS, BEGUN_FUTILITY_ODDS = 50.0, 0.5
"""Once the odds of some message against rest have reached the first, the boundary closes no
further than the second. Long work gives little more evidence against rest until its end."""
OWN_CHANCE_SHARE = 0.1
"""However unlikely an option is, it counts for this share of the prior when giving up."""
CHANGE_PER_OFFER = 0.001
"""The chance at each offer that the person stops answering, and that every offer starts to read
as an effort."""
JUMP_BREADTH = 2.0
"""In a question this broad, the resting level is taken to have jumped once it is likelier than not
that every offer reads as an effort. The odds needed grow with the square of the breadth: there is
more evidence to lose, and offers that are taken up half the time look much the same."""
JUMP_OFFERS, JUMP_SHARE = 5, 0.8
"""With several groups of efforts, a jump also needs this many offers, of which this share read like
one group. Readings that change from effort to effort come from no steady level."""

# What to keep. Chosen by judgement.
DRAFT_PROBABILITY = 0.9
"""The draft is the longest beginning that is at least this likely."""
DOUBT = 0.05
"""While having stopped or reacting is likelier than this, the evidence so far is kept apart."""


class SequentialTest:
    """One question's posterior, with the rules for stopping and for offering.

    `carried_prior` is what earlier questions showed of each branch. Offers that are equally good
    are drawn by lot, from `seed`. `naming_s` is how long each group of efforts takes to name.
    """

    def __init__(
        self,
        messages: Messages,
        settings: QuestionSettings,
        carried_prior: Mapping[str, BaselineEstimate],
        seed: int = 0,
        naming_s: Sequence[float] = (),
    ) -> None:
        self.messages = messages
        self._groups = settings.groups
        self.chooser = OfferChooser(messages, settings, naming_s)
        self._reactions = np.zeros(self._groups)
        """How many offers have read most like each group, since the baseline was last reset."""
        self.draft: Prefix = ""
        """The beginning of the message, as far as it is nearly sure."""
        self.longest_draft: Prefix = ""
        # Rest makes the messages together r times likelier with a chance of at most 1 / r, however
        # long the question goes on and whichever offers are made (Ville's inequality).
        step_sd = min([MAX_OVERSHOT_SD, *(each.effort_sd for each in settings.responses.values())])
        error_rate = settings.error_rate
        self._futility_offers = FUTILITY_OFFERS_PER_OPTION * messages.breadth
        if messages.breadth == 1:
            error_rate = min(CONFIRMATION_ERROR_FACTOR * error_rate, MAX_ERROR_RATE)
            self._futility_offers = CONFIRMATION_FUTILITY_OFFERS
        self._log_odds_to_choose = -math.log(error_rate) - OVERSHOOT * step_sd
        reacting = math.log(OVER_EVERY_OFFER / min(messages.breadth, 2)) - self._log_odds_to_choose
        self._first_log_odds = np.array([0.0, -np.inf, reacting])
        self._posterior = Posterior(messages, self._first_log_odds)
        self._likelihoods = {
            name: BranchLikelihood(response, carried_prior.get(name), hypotheses=4)
            for name, response in settings.responses.items()
        }
        self._trusted_log_odds = self._posterior.log_odds.copy()
        """The posterior when it was last clear that the offers did not all read as efforts."""
        self._taken_up: list[Prefix | None] = []
        """Each option that an effort stood for alone, and None for each offer that read as rest."""
        self._offers, self._has_begun = 0, False
        self._seed = seed
        self._split("")
        self._first_shares = np.maximum(self.masses(""), np.finfo(float).tiny)

    def copy(self) -> Self:
        return copy.deepcopy(self, {id(each): each for each in (self.messages, self.chooser)})

    def add(self, time_s: float, deal: Deal, readings: Mapping[str, float]) -> None:
        """Update the posterior with each branch's reading of one offer."""
        self._split(deal.offer[0][:-1] if deal.offer else "")
        self._allow_for_change()
        posterior, before = self._posterior, self._posterior.probabilities
        self._offers += 1
        of_groups = np.zeros(self._groups)
        for name, reading in readings.items():
            of_groups += self._likelihoods[name].observe(time_s, reading, before)
        efforts, log_ratios = self._efforts(deal, of_groups)
        posterior.log_odds += log_ratios
        for name in readings:
            posterior.log_odds += self._likelihoods[name].weigh(efforts)
        after = posterior.probabilities
        for name in readings:
            self._likelihoods[name].follow_noise(after)
        self._reactions[of_groups.argmax()] += 1
        likeliest = max(deal.groups or range(self._groups), key=of_groups.__getitem__)
        if of_groups[likeliest] <= 0:
            self._taken_up.append(None)
        elif len(options := deal.options_of(likeliest)) == 1:
            self._taken_up += options
        self._open_lone_groups()
        against_rest = posterior.messages_log_odds - posterior.log_odds[RESTING]
        self._has_begun |= bool(against_rest > math.log(BEGUN_ODDS))
        jump_odds = max(self.messages.breadth / JUMP_BREADTH, 1) ** 2
        is_known = self._groups == 1 or self._reactions.sum() >= JUMP_OFFERS
        if is_known and self._is_steady and after[REACTING] > jump_odds * (1 - after[REACTING]):
            self._take_level_of_efforts(readings, after)
            return
        if after[REACTING] < DOUBT:
            self._trusted_log_odds = posterior.log_odds.copy()
        if after[STOPPED] < DOUBT and after[:RESTING].sum() > 0.5:
            self.draft = self._sure_beginning()
            self.longest_draft = max(self.longest_draft, self.draft, key=len)

    def favour(self, prefixes: Offer, probability: float) -> None:
        """Raise the probability of some beginnings, on grounds other than the person's efforts.

        The odds against rest stay as they were, so this alone brings no answer.
        """
        self._split(prefixes[0][:-1])
        posterior = self._posterior
        inside = posterior.inside(prefixes)[:RESTING]
        total = posterior.messages_log_odds
        mass = float(np.logaddexp.reduce(posterior.log_odds[:RESTING][inside])) - total
        if -np.inf < mass < math.log(probability):
            rest = math.log1p(-probability) - math.log1p(-math.exp(mass))
            change = np.where(inside, math.log(probability) - mass, rest)
            posterior.log_odds[:RESTING] += change
            self._trusted_log_odds[:RESTING] += change

    def inflate_variance(self, branches: Iterable[str]) -> None:
        """Widen these branches' baselines, so that only differences between offers count."""
        for name in branches:
            self._likelihoods[name].inflate_variance()

    @property
    def choice(self) -> Prefix | None:
        """The chosen message, or None until the test is sure."""
        best = self._sure_message()
        return best if best and not self._proof_needed(best) else None

    @property
    def is_futile(self) -> bool:
        """Whether an answer is too unlikely to be worth more offers."""
        if self.chooser.deals and self._offers < MIN_DEALT_OFFERS:
            return False
        log_odds, meant = self._posterior.log_odds, self._posterior.messages_log_odds
        closing = math.log(FUTILITY_ODDS) + self._offers / self._futility_offers
        if self._has_begun:
            closing = min(closing, math.log(BEGUN_FUTILITY_ODDS))
        # An unlikely option is given up only once it has had its own chance.
        best_ratio = float(np.max(self.masses("") / self._first_shares))
        ratio = meant + math.log(max(OWN_CHANCE_SHARE * best_ratio, 1))
        others = log_odds[STOPPED] if self._is_steady else log_odds[[STOPPED, REACTING]].max()
        has_stopped = meant - others < math.log(self.messages.stopped_odds)
        return bool(has_stopped or ratio - log_odds[RESTING] < closing)

    @property
    def masses(self) -> ChildMasses:
        """The posterior of each node's children, as it is now."""
        return self._posterior.masses

    def next_offer(self, last: Offer = ()) -> Deal:
        """The offer that tells the most for the seconds and the effort that it costs."""
        if (sure := self._sure_message()) and (needed := self._proof_needed(sure)):
            return self.chooser.plain((needed,))
        likelihoods, seed = self._likelihoods.values(), self._seed + self._offers
        return self.chooser.best(
            self._posterior, likelihoods, last, seed, is_first=not self._offers
        )

    def carried_prior(self) -> dict[str, BaselineEstimate]:
        """Each branch's estimate for the next question to start from."""
        chances = self._posterior.probabilities
        return {name: each.carry_over(chances) for name, each in self._likelihoods.items()}

    @property
    def _is_steady(self) -> bool:
        """Whether the offers have read so alike that a jump in the resting level may explain it."""
        return bool(self._reactions.max() >= JUMP_SHARE * self._reactions.sum())

    def _efforts(self, deal: Deal, of_groups: Floats) -> tuple[Floats, Floats]:
        """Each hypothesis's effort in an offer, (hypotheses, groups), and a log ratio to add to it.

        Where any effort will do, the likeliest stands in for them all, and the added ratio turns
        its likelihood into their mean. A reaction to every offer is spared that whenever some
        effort did show. So it matches whichever effort is made, and only resting can refute it.
        """
        posterior, likeliest = self._posterior, int(of_groups.argmax())
        efforts = np.zeros((len(posterior.log_odds), self._groups))
        for group in set(deal.groups) or {likeliest}:
            efforts[posterior.inside(deal.options_of(group)), group] = 1
        efforts[REACTING, likeliest] = 1
        to_mean = math.log(np.exp(of_groups - of_groups[likeliest]).mean())
        log_ratios = to_mean * efforts.sum(axis=1) * (not self.chooser.deals)
        if of_groups[likeliest] < 0:
            log_ratios[REACTING] = to_mean
        return efforts, log_ratios

    def _split(self, stem: Prefix) -> None:
        before = self._posterior.log_odds
        if (origins := self._posterior.split(stem)) is None:
            return
        for likelihood in self._likelihoods.values():
            likelihood.inherit(origins)
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(self._posterior.log_odds - before[origins], neginf=-np.inf)
        self._trusted_log_odds = self._trusted_log_odds[origins] + shares

    def _open_lone_groups(self) -> None:
        """No offer could tell a group of one from its message, so it is split without one."""
        posterior = self._posterior
        while True:
            best = posterior.frontier[int(posterior.log_odds[:RESTING].argmax())]
            if len(self.messages.children(best)[0]) != 1:
                return
            self._split(best)

    def _allow_for_change(self) -> None:
        """Move a little probability to having stopped, and to reacting: a change-point prior."""
        posterior = self._posterior
        moved = posterior.messages_log_odds + math.log(CHANGE_PER_OFFER)
        among_messages = posterior.given_a_message
        for other in (STOPPED, REACTING):
            posterior.log_odds[other] = np.logaddexp(posterior.log_odds[other], moved)
            share = math.exp(moved - posterior.log_odds[other])
            for likelihood in self._likelihoods.values():
                likelihood.blend(other, among_messages, share)

    def _take_level_of_efforts(self, branches: Iterable[str], chances: Floats) -> None:
        """If every offer reads high, that is the level against which a choice has to show."""
        for name in branches:
            self._likelihoods[name].reset_baseline(chances, self._reactions / self._reactions.sum())
        self._reactions[:] = 0
        self._taken_up.clear()  # They may have been no efforts.
        self._posterior.log_odds = self._trusted_log_odds.copy()

    def _sure_message(self) -> Prefix | None:
        log_odds = self._posterior.log_odds
        best = int(log_odds[:RESTING].argmax())
        other_messages = np.logaddexp.reduce(np.delete(log_odds[:RESTING], best), initial=-np.inf)
        rival = max(other_messages, log_odds[RESTING:].max())
        node = self._posterior.frontier[best]
        is_sure = log_odds[best] - rival >= self._log_odds_to_choose
        return node if is_sure and not self.messages.children(node)[0] else None

    def _proof_needed(self, message: Prefix) -> Prefix | None:
        """What must still be offered before a sure message is chosen: itself, or its foil."""
        efforts = [at for at, each in enumerate(self._taken_up) if each == message]
        if len(efforts) < MIN_EFFORTS:
            return message
        has_rested = None in self._taken_up[efforts[-MIN_EFFORTS] :]
        return None if has_rested else self.messages.foil(message)

    def _sure_beginning(self) -> Prefix:
        """Only nodes that offers have told apart count, so the prior alone writes no draft."""
        posterior = self._posterior
        chances = posterior.given_a_message
        likeliest = posterior.frontier[int(np.searchsorted(np.cumsum(chances), 0.5))]
        while likeliest and chances[posterior.span(likeliest)].sum() < DRAFT_PROBABILITY:
            likeliest = likeliest[:-1]
        return likeliest
