"""The feature sets that a recipe can name, by modality."""

from brainswitch_host.recipes.plans.plan import FeaturePlan

__all__ = ["PLANS", "FeaturePlan"]

PLANS = {
    "eeg": {
        "csp": f"{__name__}.bands:CspPlan",
        "tangent": f"{__name__}.tangent:TangentPlan",
        "welch": f"{__name__}.welch:WelchPlan",
        "recurrence": f"{__name__}.recurrence:RecurrencePlan",
    },
    "doppler": {
        "envelope": f"{__name__}.doppler:EnvelopePlan",
        "laterality": f"{__name__}.doppler:LateralityPlan",
        "wavelet": f"{__name__}.wavelet:WaveletPlan",
    },
    "fnirs": {
        "haemoglobin": f"{__name__}.haemoglobin:HaemoglobinPlan",
    },
}
