"""This package saves, checks, loads and stores `.bsw` model files."""

from brainswitch.decoder.model import Model
from brainswitch.model.description import describe, summary
from brainswitch.model.loading import load_model

__all__ = ["Model", "describe", "load_model", "summary"]
