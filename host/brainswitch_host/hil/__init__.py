"""Hardware in the loop: emulated sensors that play a recording to a real `run` process."""

from brainswitch_host.hil.cyton import CytonEmulator
from brainswitch_host.hil.player import play_live
from brainswitch_host.hil.rig import Rig

__all__ = ["CytonEmulator", "Rig", "play_live"]
