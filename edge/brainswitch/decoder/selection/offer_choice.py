"""Choosing the next offer: the one that tells the most for the time and effort that it costs."""

import random
from collections.abc import Iterable, Sequence

import numpy as np

from brainswitch.decoder.selection.dealing import NOT_OFFERED, Deal, deal_out
from brainswitch.decoder.selection.likelihood import BranchLikelihood
from brainswitch.decoder.selection.messages import Messages, Offer, Prefix
from brainswitch.decoder.selection.posterior import (
    REACTING,
    RESTING,
    STOPPED,
    Posterior,
    running_totals,
)
from brainswitch.decoder.selection.settings import QuestionSettings, lead_s
from brainswitch.decoder.streams import Floats, Indices

EFFORT_COST_S = 0.5
"""An effort costs the person as much as this many seconds of waiting. Chosen by judgement."""


class OfferChooser:
    """Values each offer by the variance, over the posterior, of the readings that it would give.

    `naming_s` is how long each group of efforts takes to name.
    """

    def __init__(
        self, messages: Messages, settings: QuestionSettings, naming_s: Sequence[float]
    ) -> None:
        self.deals = settings.groups > 1 and messages.breadth > 1
        """Whether options are dealt among efforts. In a confirmation, any effort will do."""
        self._messages, self._naming_s = messages, naming_s or [0.0] * settings.groups
        self._strongest = np.argsort(-np.array(settings.effect_sizes()), kind="stable").tolist()
        responses = settings.responses.values()
        self._lifts = np.array([each.lifts for each in responses]).T  # (groups, branches)
        self._cycle_s = max((each.cycle_s for each in responses), default=1.0)

    def plain(self, offer: Offer) -> Deal:
        """The offer with all its options dealt to the group of efforts that shows best."""
        return Deal(offer, (self._strongest[0],) * len(offer) * self.deals)

    def saying_s(self, deal: Deal, last: Offer) -> float:
        """How long an offer takes to say, after the offer `last`."""
        return deal.saying_s(self._messages, last, self._naming_s)

    def best(
        self,
        posterior: Posterior,
        likelihoods: Iterable[BranchLikelihood],
        last: Offer,
        seed: int,
        *,
        is_first: bool,
    ) -> Deal:
        """The best offer after the offer `last`. Equally good ones are drawn by lot.

        A question opens with more than one effort, so that a yes or no asks both at once, even
        where the shorter offer of one of them would tell a little more for its time.
        """
        chances, masses = posterior.probabilities, posterior.masses
        chances[RESTING] *= self._messages.rest_emphasis
        if chances[STOPPED] > self._messages.stop_suspicion:
            chances[STOPPED] = max(chances[STOPPED], chances[:RESTING].sum())
        chances /= chances.sum()
        expected = np.array([each.expected_readings() for each in likelihoods])
        resting, full = expected.transpose(1, 2, 0)  # Each is (hypotheses, branches).
        terms = chances[:, None] * np.column_stack(
            [np.ones(len(chances)), full, 2 * resting * full, full**2]
        )
        totals, at_rest = running_totals(terms[:RESTING]), (chances @ resting, chances @ resting**2)
        ways, values = [], []
        for offers in self._messages.candidates(masses, last, self.deals):
            stem, members, saying_s, _ = offers
            if self.deals:
                dealt, saying_s = deal_out(offers, masses(stem), self._strongest, self._naming_s)
            else:
                dealt = np.where(members, self._strongest[0], NOT_OFFERED)
            by_group = dealt[:, None] == np.arange(len(self._strongest))[:, None]
            sums = by_group @ posterior.child_sums(stem, totals)
            # A reaction to every offer is taken to look like the effort that is most expected.
            sums[np.arange(len(sums)), sums[..., 0].argmax(axis=1)] += terms[REACTING]
            effort_s = EFFORT_COST_S * sums[..., 0].sum(axis=1)
            cost_s = self._cycle_s - lead_s(0) + lead_s(saying_s) + effort_s
            value = np.log1p(self._variance(sums[..., 1:], *at_rest)) / cost_s
            if self.deals and is_first:
                value[by_group.any(axis=2).sum(axis=1) < 2] = 0
            values.append(value)
            ways.append((stem, dealt))
        return self._draw_best(ways, values, seed)

    def _variance(self, sums: Floats, mean_at_rest: Floats, square_at_rest: Floats) -> Floats:
        """The variance of each offer's expected readings, summed over the branches.

        `sums` is (offers, groups, 3 * branches): the terms of `best`, over each group's options.
        """
        full, crossed, squared = np.split(sums, 3, axis=2)
        means = mean_at_rest + (self._lifts * full).sum(axis=1)
        squares = square_at_rest + (self._lifts * crossed + self._lifts**2 * squared).sum(axis=1)
        return np.maximum(squares - means**2, 0).sum(axis=1)

    def _draw_best(
        self, ways: list[tuple[Prefix, Indices]], values: list[Floats], seed: int
    ) -> Deal:
        """Rounding depends on an option's place in the list, so it must not settle a tie."""
        enough, best = max(each.max() for each in values) * (1 - 1e-9), set()
        for (stem, dealt), value in zip(ways, values, strict=True):
            for row in dealt[value >= enough]:
                offered, characters = row != NOT_OFFERED, self._messages.children(stem)[0]
                offer = tuple(stem + characters[child] for child in np.flatnonzero(offered))
                best.add(Deal(offer, tuple(row[offered].tolist()) * self.deals))
        return sorted(best)[int(random.Random(seed).random() * len(best))]
