"""Each signal's part in an experiment: its evidence alone, and its weight in the fusion."""

from dataclasses import dataclass

from brainswitch.lab.decoding import FusionRule
from brainswitch.lab.signals import MODALITY_NAMES, Floats
from brainswitch_host.training.experiment import Experiment, HeldOut

FUSED = "Fused"


@dataclass(frozen=True, eq=False)
class SignalEvidence:
    name: str
    """The name that is shown to people: a modality's, or `FUSED`."""
    branches: tuple[str, ...]
    evidence: Floats
    settle_s: float


def signal_evidence(experiment: Experiment, held_out: HeldOut) -> list[SignalEvidence]:
    """The switch's own held-out evidence; then, if it fuses, each modality's alone."""
    alone = [
        SignalEvidence(
            MODALITY_NAMES[each], (each,), held_out.alone[each], experiment.settle_s[each]
        )
        for each in experiment.sensors
    ]
    name = FUSED if len(alone) > 1 else alone[0].name
    whole = SignalEvidence(name, tuple(experiment.branches), held_out.evidence, held_out.settle_s)
    return [whole, *alone] if len(alone) > 1 else [whole]


def weight_in(rule: FusionRule, branch: str) -> float:
    """0 for a branch with no say. Only `weighted` and `steady` fusion give fractions."""
    return sum(term.weight for term in rule.terms if branch in term.branches)
