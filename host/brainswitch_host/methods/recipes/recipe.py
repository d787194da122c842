"""What a recipe consists of. The fields are the keys of its TOML file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from brainswitch.lab.decoding import TriggerSettings
from brainswitch.lab.features import context_hops
from brainswitch.lab.signals import Modality
from brainswitch_host.methods.plan import FeaturePlan

Fusion = Literal["weighted", "independent", "joint", "logistic", "steady", "concatenate"]


@dataclass(frozen=True)
class BranchRecipe:
    """How one modality becomes a score. Every list is searched, inside the training folds."""

    features: Mapping[str, FeaturePlan]
    selector: Literal["none", "ranksum", "lasso"] = "none"
    p_values: tuple[float, ...] = (0.05,)
    """The significance levels that the rank-sum selector tries."""
    counts: tuple[int, ...] = (5, 8, 11, 14, 17, 20, 23)
    """For the LASSO selector: how many features to keep."""
    classifier: Literal["svm", "lda", "logistic", "ridge"] = "svm"
    costs: tuple[float, ...] = (0.01,)
    """The inverse of the penalty (scikit-learn's C): lower is smoother. LDA needs none."""
    ample_min: float = 0.0
    """With fewer minutes of cued signal than this, the model is made simpler."""
    background: bool = False
    """Also learn rest from all the time between efforts, and from idle recordings."""
    context_s: tuple[float, ...] = ()
    """The classifier also reads the features as they were this long ago."""
    context_weights: tuple[float, ...] = ()
    """How much each of those counts, where the present counts 1."""
    half_life_min: float = 0.0
    """If set, each recording is centred on its own rest, and counts half as much for each such
    time recorded after it."""
    drift: bool = False
    """Follow the resting score as it drifts."""
    drift_memory_windows: float = 15.0
    """With `drift`: how long the resting score is averaged over."""
    easing_sd: float = 0.0
    """With `drift`: the most that the threshold is lowered while efforts come often."""
    contrast: float = 0.0
    """With `drift`: the share of the score a window or two ago that is taken off."""
    follow_noise: bool = False
    """With `drift`: rescale the score while it is noisier or quieter than in training."""
    follow_lights: bool = False
    """For EEG in a flicker task: also read its canonical correlation with each light."""

    def __post_init__(self) -> None:
        if not self.features:
            raise ValueError("features must name at least one feature set")
        if not self.p_values or not all(0 < p <= 1 for p in self.p_values):
            raise ValueError("p_values must list levels above 0 and up to 1")
        if not self.counts or min(self.counts) < 1:
            raise ValueError("counts must list numbers of 1 or more")
        context_hops(self.context_s)
        weights = self.context_weights
        if len(weights) != len(self.context_s) or not all(0 < each <= 10 for each in weights):
            raise ValueError("context_weights must give each of context_s a weight from 0 to 10")
        if not 0 <= self.ample_min <= 600:
            raise ValueError("ample_min must be from 0 to 600")
        if not self.half_life_min >= 0:
            raise ValueError("half_life_min must be 0 or more")
        if not 3 <= self.drift_memory_windows <= 600 or not 0 <= self.easing_sd <= 1:
            raise ValueError("drift_memory_windows must be from 3 to 600, and easing_sd 0 to 1")
        if not 0 <= self.contrast <= 1:
            raise ValueError("contrast must be from 0 to 1")
        if not self.costs or min(self.costs) <= 0:
            raise ValueError("costs must list numbers above 0")

    @property
    def settle_s(self) -> float:
        return max(plan.settle_s for plan in self.features.values())

    @property
    def memory_s(self) -> float:
        return max(plan.memory_s for plan in self.features.values())

    @property
    def reach_s(self) -> float:
        """How far back the score looks: folds keep this far apart."""
        return self.memory_s + max(self.context_s, default=0)


@dataclass(frozen=True)
class FoldScheme:
    """How trials are split for cross-validation."""

    folds: int = 5
    fold_order: Literal["chronological", "random"] = "chronological"

    def __post_init__(self) -> None:
        if not 3 <= self.folds <= 20:
            raise ValueError("folds must be from 3 to 20")


@dataclass(frozen=True)
class Recipe:
    """A whole method: each modality's branch, their fusion, the folds and the trigger."""

    name: str
    branches: Mapping[Modality, BranchRecipe]
    fusion: Fusion = "weighted"
    """`concatenate` joins all features before the first branch's selector and classifier."""
    folds: int = 5
    fold_order: Literal["chronological", "random"] = "chronological"
    trigger: TriggerSettings = field(default_factory=TriggerSettings)
    study: FoldScheme | None = None
    """The folds of the recipe's paper, which `study` takes in place of those above."""

    def __post_init__(self) -> None:
        FoldScheme(self.folds, self.fold_order)
