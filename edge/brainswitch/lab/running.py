"""A device's settings and options, for the commands that run one or stand in for one."""

from brainswitch.aac.board import load_board
from brainswitch.commands.device_options import config_option, sensor_options
from brainswitch.runtime.home_settings import in_force
from brainswitch.runtime.process.os_signals import catching_signals
from brainswitch.runtime.settings import Settings, gather_settings
from brainswitch.runtime.setup import make_sources

__all__ = [
    "Settings",
    "catching_signals",
    "config_option",
    "gather_settings",
    "in_force",
    "load_board",
    "make_sources",
    "sensor_options",
]
