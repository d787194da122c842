"""Physically based synthetic recordings, always marked as simulated."""

from brainswitch_host.simulate.person import Setup, SimulatedPerson
from brainswitch_host.simulate.session import Session, simulate, write_xdf

__all__ = ["Session", "Setup", "SimulatedPerson", "simulate", "write_xdf"]
