"""This output sends `press` and `release` as a Lab Streaming Layer marker stream."""

from typing import Any

from brainswitch.outputs.base import Output
from brainswitch.support.device_uri import DeviceUri
from brainswitch.support.lsl import load_pylsl


class Markers(Output):
    shortest_s = 0.0

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        self._stream_name = uri.address
        self._pylsl = load_pylsl()
        self._outlet: Any = None

    def connect(self) -> None:
        # By its source's name, a recorder finds the stream again after a restart.
        name, irregular = self._stream_name, self._pylsl.IRREGULAR_RATE
        info = self._pylsl.StreamInfo(
            name, "Markers", 1, irregular, "string", f"brainswitch {name}"
        )
        self._outlet = self._pylsl.StreamOutlet(info)

    def set(self, pressed: bool) -> None:
        self._outlet.push_sample(["press" if pressed else "release"])

    def disconnect(self) -> None:
        self._outlet = None
