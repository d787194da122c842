"""The device side of brainswitch: load a model, push samples, get presses."""

import os

# Before anything can import onnxruntime: nothing leaves a patient's home.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
