"""The device side of brainswitch: load a model, push samples, get presses."""

import os

# Before anything can import onnxruntime: nothing leaves a patient's home.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

from brainswitch.engine import Engine
from brainswitch.errors import BrainswitchError, InputError, WeakModelError
from brainswitch.events import Controls, Decision, Event
from brainswitch.model import Model, load_model
from brainswitch.streams import StreamInfo

__all__ = [
    "BrainswitchError",
    "Controls",
    "Decision",
    "Engine",
    "Event",
    "InputError",
    "Model",
    "StreamInfo",
    "WeakModelError",
    "load_model",
]
