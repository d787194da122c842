"""The feature sets that a recipe can name."""

from brainswitch_host.recipes.plans.bands import CspPlan
from brainswitch_host.recipes.plans.doppler import EnvelopePlan
from brainswitch_host.recipes.plans.plan import FeaturePlan

__all__ = ["PLANS", "FeaturePlan"]

PLANS: dict[str, type[FeaturePlan]] = {
    "csp": CspPlan,
    "envelope": EnvelopePlan,
}
