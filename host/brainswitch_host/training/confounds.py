"""Finding whether an EEG decoder relies on a confound: eye movement (EOG), muscle (EMG) or a visual
response.

Eyes, muscle and the response to a screen all follow a cue, so each can pass cross-validation.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from brainswitch.lab.signals import Flags, Floats
from brainswitch.model import Model
from brainswitch_host.training.evaluation.flicker import flicker_hz
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.patterns import Pattern, eeg_pattern
from brainswitch_host.training.scalp_rows import FRONTAL, OCCIPITAL, PARIETAL, rearmost, scalp_rows

Cause = Literal["the eyes", "muscle", "the back of the head"]

MIN_CORRELATION = 0.35
"""A band's power drives the score only if their correlation is at least this."""
SHARE_OF_STRONGEST = 0.7
"""It must also be at least this share of the strongest correlation in any band and channel."""
MIN_ARTEFACT_DB = 0.8
"""The least change in power that is put down to eyes or muscle. A smaller one is drift."""

ADVICE: dict[Cause, str] = {
    "the eyes": "Slow waves at the front follow its score, as blinks and glances do. Record again "
    "with the eyes behaving alike in task and rest.",
    "muscle": "Power above 30 Hz follows its score, as a tense jaw, face or neck does. Record "
    "again with those relaxed. A muscle that still works would suit an ordinary switch.",
    "the back of the head": "That part responds to the cue on the screen, more than to an effort. "
    "Train on the central electrodes, with --channels.",
}


@dataclass(frozen=True, eq=False)
class ConfoundReport:
    """The EEG decoder's activation pattern, and the confounds that it points to."""

    pattern: Pattern | None = None
    """The activation pattern; None without EEG."""
    causes: tuple[Cause, ...] = ()
    flicker_hz: float | None = None
    """The frequency of a flicker task. It is looked for only if there would be a cause."""

    @property
    def warnings(self) -> list[str]:
        return [f"The decoder leans on {cause}. {ADVICE[cause]}" for cause in self.causes]


def find_confounds(experiment: Experiment, model: Model, above_chance: bool) -> ConfoundReport:
    """Look for confounds in the model's EEG branch. A flicker task is visual by design, so it has
    none.
    """
    if "eeg" not in experiment.sensors:
        return ConfoundReport()
    pattern = eeg_pattern(experiment)
    has_a_say = any("eeg" in model.modalities(rule) for rule in model.rules)
    if not (above_chance and has_a_say and (causes := causes_in(pattern))):
        return ConfoundReport(pattern)
    if hz := flicker_hz(experiment.timeline, rearmost(pattern.channels)):
        return ConfoundReport(pattern, flicker_hz=hz)
    return ConfoundReport(pattern, causes)


def causes_in(pattern: Pattern) -> tuple[Cause, ...]:
    """The confounds whose bands and electrodes correlate with the score about as strongly as any
    do.
    """
    rows = scalp_rows(pattern.channels)
    strongest = max(np.abs(each).max() for each in pattern.correlations.values())
    min_correlation = max(MIN_CORRELATION, SHARE_OF_STRONGEST * strongest)
    strong = {band: np.abs(each) >= min_correlation for band, each in pattern.correlations.items()}
    change_db = pattern.bands_db
    loud = {band: strong[band] & (abs(change_db[band]) >= MIN_ARTEFACT_DB) for band in strong}
    causes: list[Cause] = []
    # What one cause explains, on whichever electrodes, is no sign of the next.
    if _is_ocular(change_db["Theta"], loud["Theta"], rows):
        causes.append("the eyes")
        del strong["Theta"]
    if np.any(loud.get("Gamma", False)):
        causes.append("muscle")
        del strong["Gamma"], strong["Beta"]
    # Movement lowers the parietal rhythm, so a rise there is the visual cortex's alpha.
    alpha = strong["Mu"] & (change_db["Mu"] > 0) & (rows == PARIETAL)
    occipital = np.any(list(strong.values()), axis=0) & (rows == OCCIPITAL)
    if alpha.any() or occipital.any() or (all(rows == OCCIPITAL) and not causes):
        causes.append("the back of the head")
    return tuple(causes)


def _is_ocular(theta_db: Floats, loud: Flags, rows: Floats) -> bool:
    """Whether the change in theta power looks like eye movement.

    Largest at the forehead; or, on a cap with nothing there, rising over the motor cortex.
    """
    peak = np.abs(theta_db).argmax()
    from_afar = theta_db[peak] > 0 and rows[peak] < PARIETAL and not any(rows <= FRONTAL)
    return bool(loud[peak] and (rows[peak] <= FRONTAL or from_afar))
