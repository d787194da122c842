"""Each sensor's conditioning and signal quality."""

from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.sensors.doppler import artery_names, open_envelope
from brainswitch.decoder.sensors.eeg import EegConditioner
from brainswitch.decoder.sensors.eeg_bands import FAST, MAINS, TOP, front_end_filters
from brainswitch.decoder.sensors.eeg_quality import FLAT_SHARE_OF_USUAL, TIMES_USUAL
from brainswitch.decoder.sensors.eeg_required import MAX_COST
from brainswitch.decoder.sensors.fnirs_light import (
    SHORTEST_LONG_MM,
    BeerLambert,
    columns_by_pair,
    distance_mm,
)
from brainswitch.decoder.sensors.fnirs_quality import (
    MAX_NOISE_OVER_OTHERS,
    SLIP_WINDOW_S,
    MotionCorrector,
    second_in_samples,
)
from brainswitch.decoder.sensors.reading import Quality, Reading, Signal

__all__ = [
    "FAST",
    "FLAT_SHARE_OF_USUAL",
    "MAINS",
    "MAX_COST",
    "MAX_NOISE_OVER_OTHERS",
    "SHORTEST_LONG_MM",
    "SLIP_WINDOW_S",
    "TIMES_USUAL",
    "TOP",
    "BeerLambert",
    "EegConditioner",
    "MotionCorrector",
    "Quality",
    "Reading",
    "Sensor",
    "Signal",
    "artery_names",
    "columns_by_pair",
    "distance_mm",
    "front_end_filters",
    "open_envelope",
    "second_in_samples",
]
