"""How evenly a joined classifier draws on its modalities, after Hosni et al."""

from brainswitch.lab.features import open_feature_set
from brainswitch.model import Model
from brainswitch_host.training.effort_rules import sensor_of
from brainswitch_host.training.rules import JOINED


def fusion_level(model: Model) -> float | None:
    """The smallest modality's share of the kept features over the largest's.

    1 is an even split, and 0 means that one was left out. None if no features were joined.
    """
    joined = [each for name, each in model.branches.items() if sensor_of(name) == JOINED]
    if not joined:
        return None
    kept = dict.fromkeys(model.sensors, 0)
    for modality, stage in dict.fromkeys(each for branch in joined for each in branch.inputs):
        sensor = model.sensors[modality]
        kept[modality] += open_feature_set(stage, sensor.open(sensor.trained).signals).shape[0]
    return min(kept.values()) / max(kept.values())
