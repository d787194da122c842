"""The engine, the switch and the sequential test."""

from brainswitch.decoder.effort import (
    HIGHEST_LIGHT_HZ,
    LOWEST_LIGHT_HZ,
    MAX_EFFORTS,
    Effort,
    all_are_lights,
)
from brainswitch.decoder.engine import Engine
from brainswitch.decoder.events import SENSITIVITY_STEPS, Controls, Decision, Event
from brainswitch.decoder.model import Branch, Model
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.selection.defaults import FOLLOWED_OFFSET_SD, UNFOLLOWED_OFFSET_SD
from brainswitch.decoder.selection.likelihood import HIGHEST_SD
from brainswitch.decoder.selection.option_tree import LIMIT_PER_OPTION_S, OptionTree
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import (
    DEFAULT_ERROR_RATE,
    LEAD_S,
    LONGEST_RESPONSE_S,
    MAX_ERROR_RATE,
    MIN_ERROR_RATE,
    QuestionSettings,
    ResponseModel,
    mean_score,
)
from brainswitch.decoder.switch.contact import ContactSettings, check_confirmation
from brainswitch.decoder.switch.drift import DriftSettings, DriftTracker
from brainswitch.decoder.switch.fusion import FusionRule, Term, fuse
from brainswitch.decoder.switch.no_control import AIMED_SHARE, RestingNoise, without_efforts
from brainswitch.decoder.switch.switch import FALLBACK_WAIT_S, Switch
from brainswitch.decoder.switch.trigger import (
    Course,
    Evidence,
    Trigger,
    TriggerSettings,
    rearm_level,
)
from brainswitch.decoder.tuning.day import DayTuning, TuningEvent, logged_tuning
from brainswitch.decoder.tuning.estimation import CuedTrial, RoundScores, Untuned

__all__ = [
    "AIMED_SHARE",
    "DEFAULT_ERROR_RATE",
    "FALLBACK_WAIT_S",
    "FOLLOWED_OFFSET_SD",
    "HIGHEST_LIGHT_HZ",
    "HIGHEST_SD",
    "LEAD_S",
    "LIMIT_PER_OPTION_S",
    "LONGEST_RESPONSE_S",
    "LOWEST_LIGHT_HZ",
    "MAX_EFFORTS",
    "MAX_ERROR_RATE",
    "MIN_ERROR_RATE",
    "SENSITIVITY_STEPS",
    "UNFOLLOWED_OFFSET_SD",
    "Branch",
    "ContactSettings",
    "Controls",
    "Course",
    "CuedTrial",
    "DayTuning",
    "Decision",
    "DriftSettings",
    "DriftTracker",
    "Effort",
    "Engine",
    "EngineCommand",
    "Event",
    "Evidence",
    "FusionRule",
    "Model",
    "OptionTree",
    "QuestionSettings",
    "ResponseModel",
    "RestingNoise",
    "RoundScores",
    "SequentialTest",
    "Switch",
    "Term",
    "Trigger",
    "TriggerSettings",
    "TuningEvent",
    "Untuned",
    "all_are_lights",
    "check_confirmation",
    "fuse",
    "logged_tuning",
    "mean_score",
    "rearm_level",
    "without_efforts",
]
