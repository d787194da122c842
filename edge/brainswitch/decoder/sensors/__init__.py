"""A front end turns one sensor's raw stream into conditioned signals, and judges their quality."""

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
    """A sensor is a stream as it was in training, with the stage that sets up its front end."""

    trained: StreamInfo
    stage: Stage

    def open(self, live: StreamInfo) -> FrontEnd:
        """Build the front end that conditions the `live` stream as the trained one was."""
        return resolve_name(FRONT_ENDS[self.stage.type])(self.stage, self.trained, live)
