"""The amplifiers' protocols and the live sources, for the readers and the bench rig."""

from brainswitch.sources import cyton_packets
from brainswitch.sources.acquisition import Acquisition
from brainswitch.sources.aligner import SKEW_TOLERANCE_S, Aligner
from brainswitch.sources.cyton import CHANNEL_LETTERS
from brainswitch.sources.cyton_packets import (
    CHIP_CHANNELS,
    COUNTER_PERIOD,
    DEFAULT_GAIN,
    FULL_SCALE_COUNTS,
    GAINS,
    PACKET_BYTES,
    PACKETS_PER_S,
    START_BYTE,
    CytonParser,
    SpikeFilter,
    microvolts_per_count,
)
from brainswitch.sources.lsl_header import MODALITY_OF_TYPE, Header

__all__ = [
    "CHANNEL_LETTERS",
    "CHIP_CHANNELS",
    "COUNTER_PERIOD",
    "DEFAULT_GAIN",
    "FULL_SCALE_COUNTS",
    "GAINS",
    "MODALITY_OF_TYPE",
    "PACKETS_PER_S",
    "PACKET_BYTES",
    "SKEW_TOLERANCE_S",
    "START_BYTE",
    "Acquisition",
    "Aligner",
    "CytonParser",
    "Header",
    "SpikeFilter",
    "cyton_packets",
    "microvolts_per_count",
]
