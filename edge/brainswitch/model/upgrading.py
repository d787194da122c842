"""This estimates what a model of format 1 lacks, from what it does hold."""

from dataclasses import replace

import numpy as np

from brainswitch.decoder.model import Model
from brainswitch.decoder.native.montage import relations


def upgraded(model: Model) -> Model:
    """Add rough electrode relations to a model, from its spatial features' mean covariance.

    Without them, a montage that was always bridged or unrelated would now be refused.
    """
    references = [
        stage.arrays["reference"] for stage in model.stages("eeg") if "reference" in stage.arrays
    ]
    if not references:
        return model
    sensor = model.sensors["eeg"]
    arrays = {**sensor.stage.arrays, "rough_relations": np.array(relations(references[0]))}
    eeg = replace(sensor, stage=replace(sensor.stage, arrays=arrays))
    return replace(model, sensors={**model.sensors, "eeg": eeg})
