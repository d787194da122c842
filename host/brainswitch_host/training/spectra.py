"""The electrodes' spectra, which training measures so that it can say what a decoder reads."""

from brainswitch_host.methods.welch import WelchPlan

LOWEST_HZ, HIGHEST_HZ, RESOLUTION_HZ = 4, 44, 2
MIN_CHANNELS_TO_AVERAGE = 16
"""With fewer electrodes, a common average reference would copy a local change to all the others."""


def spectra_plan(window_s: float, channels: int) -> WelchPlan:
    return WelchPlan(
        window_s=window_s,
        band_hz=(LOWEST_HZ, HIGHEST_HZ),
        resolution_hz=RESOLUTION_HZ,
        common_average=channels >= MIN_CHANNELS_TO_AVERAGE,
    )
