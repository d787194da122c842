"""The pieces of the recipes, as scikit-learn estimators that also work on their own."""

from brainswitch_host.estimators.csp import FilterBankCSP
from brainswitch_host.estimators.epochs import BandCovariances, EnvelopeFeatures
from brainswitch_host.estimators.fusion import ScoreFusion
from brainswitch_host.estimators.selection import LassoSelector, RankSumSelector
from brainswitch_host.estimators.tangent import BandWeighting, FilterBankTangentSpace

__all__ = [
    "BandCovariances",
    "BandWeighting",
    "EnvelopeFeatures",
    "FilterBankCSP",
    "FilterBankTangentSpace",
    "LassoSelector",
    "RankSumSelector",
    "ScoreFusion",
]
