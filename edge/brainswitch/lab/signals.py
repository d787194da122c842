"""Streams, channels and hops, as the device defines them."""

from brainswitch.decoder import channels, optodes
from brainswitch.decoder.channels import (
    CM_S_PER,
    MICROMOLAR_PER,
    MICROVOLTS_PER,
    Channel,
    names_other_sensor,
    trigger_columns,
    unit_among,
)
from brainswitch.decoder.hops import Hop, HopCutter, HopQueue
from brainswitch.decoder.optodes import MILLIMETRES_PER, OpticalChannel, Optodes, nearest_unit
from brainswitch.decoder.streams import (
    HOP_S,
    HOPS_PER_S,
    MODALITY_NAMES,
    RATES_HZ,
    Block,
    Flags,
    Floats,
    Indices,
    Kind,
    Modality,
    StreamInfo,
    channel_key,
    listing,
    match_channels,
)

__all__ = [
    "CM_S_PER",
    "HOPS_PER_S",
    "HOP_S",
    "MICROMOLAR_PER",
    "MICROVOLTS_PER",
    "MILLIMETRES_PER",
    "MODALITY_NAMES",
    "RATES_HZ",
    "Block",
    "Channel",
    "Flags",
    "Floats",
    "Hop",
    "HopCutter",
    "HopQueue",
    "Indices",
    "Kind",
    "Modality",
    "OpticalChannel",
    "Optodes",
    "StreamInfo",
    "channel_key",
    "channels",
    "listing",
    "match_channels",
    "names_other_sensor",
    "nearest_unit",
    "optodes",
    "trigger_columns",
    "unit_among",
]
