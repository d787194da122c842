"""How the trainer treats a feature set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from brainswitch.lab.features import LONGEST_WINDOW_S, Stage
from brainswitch.lab.sensors import Signal
from brainswitch.lab.signals import Floats, Indices, Modality

Excerpt = Callable[[str, float], Floats]
"""Gives up to so many clean seconds of a named signal, (samples, channels), from all over."""


class Exported(NamedTuple):
    """The device's stage for a feature set, and where each fitted learner finds its features."""

    stage: Stage
    width: int
    """How many features the stage gives."""
    places: list[tuple[Indices, Floats | float]]
    """For each learner: the columns of its selected features, and the gains that they lack."""


Use = tuple[Any, Indices]
"""A fitted learner, and those of its features that a classifier has selected."""


@dataclass(frozen=True, kw_only=True)
class FeaturePlan:
    """A feature set's part in a recipe. The fields are the keys of its table in the TOML file.

    Training runs `stage` on the device's own code, once. In each fold it then fits `learner` to
    what was measured, and tries each of the `variants`. The winner goes to `export`.
    """

    modality: ClassVar[Modality]
    standardised: ClassVar[bool] = True
    """False if the features' relative sizes mean something, and must reach the classifier."""
    precision: ClassVar[type[np.floating[Any]]] = np.float64
    """The float type in which training keeps the measurements, and fits to them."""
    window_s: float

    def __post_init__(self) -> None:
        if not 1 <= self.window_s <= LONGEST_WINDOW_S:
            raise ValueError(f"window_s must be from 1 to {LONGEST_WINDOW_S:g}")

    @property
    def settle_s(self) -> float:
        """How long after a cue the features show the task."""
        return self.window_s

    @property
    def memory_s(self) -> float:
        """How far back the features look."""
        return self.window_s

    @property
    def top_hz(self) -> float:
        """The highest EEG frequency that the features read."""
        return 0.0

    def simplified(self, trust: float) -> "FeaturePlan":
        """The plan for a calibration whose estimates are only `trust` (0 to 1) times as sure."""
        return self

    def adapted(self, signals: Mapping[str, Signal], excerpt: Excerpt) -> "FeaturePlan":
        """The plan with any setting that is estimated from the signal, but never from labels."""
        return self

    def stage(self, signals: Mapping[str, Signal]) -> Stage | None:
        """What to measure; None if these signals cannot give it."""
        raise NotImplementedError

    def learner(self) -> Any:
        """A scikit-learn transformer from what was measured to (windows, features)."""
        return FunctionTransformer()

    def emphasis(self, stage: Stage, features: int) -> Floats:
        """How large a weight each of the learner's features is expected to need."""
        return np.ones(features)

    def variants(self, stage: Stage, features: int) -> dict[str, Indices]:
        """Named subsets of the learner's features, for the search to choose from."""
        return {"": np.arange(features)}

    def export(self, stage: Stage, uses: Sequence[Use]) -> Exported:
        """The device's stage that gives just the features in use: one use for each effort."""
        return exported(stage, [(selected, 1.0) for _, selected in uses])


def exported(stage: Stage, wanted: Sequence[tuple[Indices, Floats | float]]) -> Exported:
    """Cut a stage down to the features that any learner wants. Each gives its gains too."""
    union = np.unique(np.concatenate([features for features, _ in wanted]))
    stage = replace(stage, settings={**stage.settings, "selected": union.tolist()})
    places = [(np.searchsorted(union, features), gains) for features, gains in wanted]
    return Exported(stage, len(union), places)
