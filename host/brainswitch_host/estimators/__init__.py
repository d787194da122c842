"""The pieces of the recipes, as scikit-learn estimators that also work on their own."""

from brainswitch_host.estimators.csp import FilterBankCSP
from brainswitch_host.estimators.epochs import BandCovariances, EnvelopeFeatures
from brainswitch_host.estimators.fusion import ScoreFusion
from brainswitch_host.estimators.selection import LassoSelector, RankSumSelector

__all__ = [
    "BandCovariances",
    "EnvelopeFeatures",
    "FilterBankCSP",
    "LassoSelector",
    "RankSumSelector",
    "ScoreFusion",
]
