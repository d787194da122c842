"""What a trained model consists of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import Modality
from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.decoder.switch.drift import DriftSettings
from brainswitch.decoder.switch.fusion import FusionRule
from brainswitch.decoder.switch.trigger import TriggerSettings


@dataclass(frozen=True, eq=False)
class Branch:
    """Feature sets, usually of one modality, and the ONNX classifier that scores them."""

    inputs: tuple[tuple[Modality, Stage], ...]
    classifier: bytes
    drift: DriftSettings | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """A trained decoder: its sensors, classifiers, fusion rules and the switch's settings."""

    recipe: str
    sensors: Mapping[Modality, Sensor]
    branches: Mapping[str, Branch]
    rules: tuple[FusionRule, ...]
    """The fusion rules, best first. The first whose branches all have a score is followed."""
    trigger: TriggerSettings = field(default_factory=TriggerSettings)
    contact: ContactSettings = field(default_factory=ContactSettings)
    training: Mapping[str, Any] = field(default_factory=dict)
    """For people, not for the engine: labels, held-out performance and warnings."""
    questions: QuestionSettings | None = None
    """The calibration for questions. Format 1 has none, and gets cautious defaults."""

    def __post_init__(self) -> None:
        if not self.rules or any(rule.branches - self.branches.keys() for rule in self.rules):
            raise ValueError("a model needs rules, and a branch for each name in them")
        for name, branch in self.branches.items():
            if not branch.inputs or any(each not in self.sensors for each, _ in branch.inputs):
                raise ValueError(f"branch {name} needs features, and a sensor for each")

    def stages(self, modality: Modality) -> list[Stage]:
        """Every feature set that reads this sensor."""
        return [
            stage
            for branch in self.branches.values()
            for source, stage in branch.inputs
            if source == modality
        ]

    def modalities(self, rule: FusionRule) -> set[Modality]:
        return {modality for name in rule.branches for modality, _ in self.branches[name].inputs}
