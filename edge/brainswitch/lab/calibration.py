"""Cued rounds and their page, for `record` and `refresh`."""

from brainswitch.calibration import PAGE
from brainswitch.calibration.consent import usable_rounds, withdrawn_rounds
from brainswitch.calibration.cue_runner import MIN_PATIENCE_S, CueRunner
from brainswitch.calibration.export_zip import unpack
from brainswitch.calibration.retrain_process import (
    RetrainResult,
    answer_warning,
    can_answer,
    lower_priority,
)
from brainswitch.calibration.round_store import (
    MIN_OF_EACH,
    MIN_TRIALS,
    RoundStore,
    is_enough,
    size_bytes,
)
from brainswitch.calibration.schedule import FNIRS_PACE, USUAL_PACE, Plan
from brainswitch.calibration.trial_recorder import TrialRecorder
from brainswitch.web.browser import open_in_browser
from brainswitch.web.server import PageServer

__all__ = [
    "FNIRS_PACE",
    "MIN_OF_EACH",
    "MIN_PATIENCE_S",
    "MIN_TRIALS",
    "PAGE",
    "USUAL_PACE",
    "CueRunner",
    "PageServer",
    "Plan",
    "RetrainResult",
    "RoundStore",
    "TrialRecorder",
    "answer_warning",
    "can_answer",
    "is_enough",
    "lower_priority",
    "open_in_browser",
    "size_bytes",
    "unpack",
    "usable_rounds",
    "withdrawn_rounds",
]
