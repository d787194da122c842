"""What a trained model consists of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from brainswitch.decoder.effort import PLAIN, Effort, names_by_group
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
    """Labels, held-out figures and warnings. Checks and refresh read them; the engine does not."""
    questions: QuestionSettings | None = None
    """The calibration for questions. Format 1 has none, and gets cautious defaults."""
    efforts: tuple[Effort, ...] = PLAIN

    def __post_init__(self) -> None:
        if not self.rules or any(rule.branches - self.branches.keys() for rule in self.rules):
            raise ValueError("a model needs rules, and a branch for each name in them")
        for name, branch in self.branches.items():
            if not branch.inputs or any(each not in self.sensors for each, _ in branch.inputs):
                raise ValueError(f"branch {name} needs features, and a sensor for each")
        groups = set(range(len(self.groups)))
        if any({term.group for term in rule.terms} != groups for rule in self.rules):
            raise ValueError("each rule needs terms for each group of efforts, and for no other")
        for name, response in (self.questions.responses if self.questions else {}).items():
            if len(response.lifts) != len(groups) or response.mixing.keys() - self.branches.keys():
                raise ValueError(f"the response of {name} is of other efforts or branches")

    @property
    def groups(self) -> list[list[str]]:
        """The names of the efforts in each group."""
        return names_by_group(self.efforts)

    @property
    def press_names(self) -> list[str]:
        """The name that each group's presses bear. It is empty for a lone effort with none."""
        return [names[0] for names in self.groups]

    @property
    def false_per_min(self) -> float | None:
        """The false-press budget that it was trained for, if its notes give one that can be so."""
        budget = self.training.get("false_per_min")
        return float(budget) if isinstance(budget, int | float) and 0 < budget < 1000 else None

    @property
    def lights_hz(self) -> dict[str, float]:
        """The flickering lights that the device must show, by the name of their effort."""
        return {each.name: each.light_hz for each in self.efforts if each.light_hz}

    @property
    def needs_lights(self) -> bool:
        """Whether an effort that is in use is to look at a light."""
        return any(each.light_hz for each in self.efforts if each.group is not None)

    def group_of(self, branch: str) -> int | None:
        """The group of efforts that a branch is evidence for; None if no rule reads it."""
        terms = (term for rule in self.rules for term in rule.terms)
        return next((term.group for term in terms if branch in term.branches), None)

    def stages(self, modality: Modality) -> list[Stage]:
        """Every feature set that reads this sensor. One that branches share is listed once."""
        inputs = (each for branch in self.branches.values() for each in branch.inputs)
        return [*dict.fromkeys(stage for source, stage in inputs if source == modality)]

    def modalities(self, rule: FusionRule) -> set[Modality]:
        return {modality for name in rule.branches for modality, _ in self.branches[name].inputs}
