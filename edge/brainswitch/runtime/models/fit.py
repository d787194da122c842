"""Whether a model can be used in this home, and if not, why, in words for a carer."""

import logging
from collections.abc import Callable, Mapping

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.streams import MODALITY_NAMES, Modality, StreamInfo, channel_key, listing
from brainswitch.model import Model
from brainswitch.runtime.setup import check_modalities
from brainswitch.support.errors import InputError

logger = logging.getLogger("brainswitch")


def load_fitting(load: Callable[[], Model], layout: Mapping[Modality, StreamInfo]) -> Model:
    """Load a model, and try it on these sensors.

    An `InputError` gives the carer the cause as part of a sentence. The log has the details.
    """
    model = None
    try:
        model = load()
        check_modalities(model, layout)
        Engine(model, layout)
    except (InputError, OSError) as error:
        logger.warning("A model was refused: %s", error)
        unreadable = "it is damaged or is not a model that this device can use"
        raise InputError(_misfit(model, layout) if model else unreadable) from error
    return model


def _misfit(model: Model, layout: Mapping[Modality, StreamInfo]) -> str:
    if untrained := layout.keys() - model.sensors.keys():
        return f"it was made without {MODALITY_NAMES[min(untrained)]}, which this device uses"
    if "eeg" in layout:
        worn = {channel_key(name) for name in layout["eeg"].channels}
        trained = model.sensors["eeg"].trained.channels
        if missing := [name for name in trained if channel_key(name) not in worn]:
            return f"it needs {listing(missing)}, which this cap does not have"
    return "it was made for other sensors than this device has"
