"""The choices that a researcher makes about one training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from brainswitch.lab.decoding import (
    DEFAULT_ERROR_RATE,
    HIGHEST_LIGHT_HZ,
    LOWEST_LIGHT_HZ,
    MAX_ERROR_RATE,
    MIN_ERROR_RATE,
    ContactSettings,
)
from brainswitch.lab.signals import Modality
from brainswitch.support.errors import InputError


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """The settings of one training, apart from its recipe."""

    false_per_min: float = 1.0
    """The false-press budget."""
    answer_error: float = DEFAULT_ERROR_RATE
    """The share of questions that may get an answer that the person did not give."""
    modalities: Sequence[Modality] = ()
    """The signals to use; by default, all that the recipe can read."""
    channels: Sequence[str] = ()
    """The EEG electrodes that the home device has; by default, all."""
    rate_hz: float | None = None
    """The home device's EEG rate; by default, the first recording's."""
    age_years: float | None = None
    """The person's age, which sets the length of fNIRS light's path through the head."""
    contact: ContactSettings = field(default_factory=ContactSettings)
    seed: int = 0
    """The random seed, for recipes whose folds are random."""
    lights_hz: Mapping[str, float] = field(default_factory=dict)
    """The frequency of each flicker effort's light, by its name, or 0 for an effort with none.

    By default it is found from the labels and the EEG.
    """

    def __post_init__(self) -> None:
        if not 0 < self.false_per_min <= 30:
            raise InputError("the false-press budget must be above 0 and at most 30 a minute.")
        lights_hz = filter(None, self.lights_hz.values())
        if not all(LOWEST_LIGHT_HZ <= hz <= HIGHEST_LIGHT_HZ for hz in lights_hz):
            raise InputError(
                f"a light's frequency must be from {LOWEST_LIGHT_HZ:g} to {HIGHEST_LIGHT_HZ:g} Hz."
            )
        if not MIN_ERROR_RATE <= self.answer_error <= MAX_ERROR_RATE:
            raise InputError(
                f"the share of wrong answers must be from {MIN_ERROR_RATE} to {MAX_ERROR_RATE}."
            )
