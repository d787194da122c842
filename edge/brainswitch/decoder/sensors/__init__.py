"""Front ends: from a raw stream to conditioned signals and a verdict on their quality."""

from dataclasses import dataclass
from pkgutil import resolve_name

from brainswitch.decoder.sensors.reading import FrontEnd
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import StreamInfo

FRONT_ENDS = {
    "eeg": "brainswitch.decoder.sensors.eeg:EegFrontEnd",
    "doppler": "brainswitch.decoder.sensors.doppler:DopplerFrontEnd",
    "fnirs": "brainswitch.decoder.sensors.fnirs:FnirsFrontEnd",
}


@dataclass(frozen=True, eq=False)
class Sensor:
    """A stream as it was in training, with the front end that conditions it."""

    trained: StreamInfo
    stage: Stage

    def open(self, live: StreamInfo) -> FrontEnd:
        return resolve_name(FRONT_ENDS[self.stage.type])(self.stage, self.trained, live)
