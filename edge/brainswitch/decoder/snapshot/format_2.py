"""Migration of the snapshots in recordings of format 2.

Such a snapshot lists what had changed since the engine was new, by paths of private attribute
names. A value that is not plain is a list led by its kind. The recorder took none in a question.
"""

import base64
import hashlib
import math
import re
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from brainswitch.decoder.model import Model
from brainswitch.decoder.snapshot.format_2_tree import Node, engine_tree, outline
from brainswitch.decoder.streams import Modality, StreamInfo

# By released class: the attributes that hold state. `old>new` gives version 3's name for one, and
# any other keeps its name, less a leading underscore.
_SAVED = {
    "Engine": (
        "controls _extractors _switch _contact>press_logic _conversation>selection "
        "_keeper>debouncer _status _failed>failed_channels _time_s"
    ),
    "FeatureExtractor": (
        "_failed>failed_channels _doubted_hops>suspect_hops _front_end feature_sets"
    ),
    "Switch": "rule corrected trigger _trackers _average _time_s _wait_until_s _next_wait_s",
    "Trigger": "_easing _eased_by _above_for _fired _refractory _spent _hops_to_fill _seen_below",
    "Easing": "_shares",
    "EvidenceAverage": "_latest",
    "DriftTracker": (
        "easing_sd _noise _use>activity _level _lag _memory_windows _busy_share _stuck_share "
        "_catching_up_hops _history"
    ),
    "NoiseGauge": "_memory_hops _earlier _ratio",
    "UseGauge": "_shares",
    "Contact": "_closed_at_s _armed_at_s",
    "StatusKeeper": (
        "_news>faults _stalls _stall _returning _shown _shown_hops _refilling_hops _filling "
        "_high_hops _low_hops _calm_hops"
    ),
    "_Stall": "_behind _stalled _cause",
    "_News": "_told _lost",
    "Conversation": (
        "standby listening _trace>scores _watch>wake_detector _known>carried_prior _free_s"
    ),
    "Trace": "_scores _silent_s _steady_s",
    "Watch": "_levels _variances _memory_s _runs _lapses>failed_confirmations _since_s _next_s",
    "WithContext": "_features _history",
    "SlidingWindow": "samples _filled",
    "CleanWindow": "_window _clean_hops _sound_samples>working_samples",
    "BandCovariance": "_filters _window _hops_seen _failed",
    "CspLogVariance": "_covariance",
    "TangentVectors": "_covariance",
    "EnvelopeFeatures": "_window _moved _spoilt",
    "HaemoglobinFeatures": "_filter _history _samples _last_fault",
    "Laterality": "_means_cm_s _hops",
    "RecurrenceFeatures": "_filters _window",
    "WaveletStatistics": "_window _resampler",
    "WelchPower": "_starts _densities _samples _pending",
    "EegFrontEnd": "_conditioner _watch>monitor",
    "EegConditioner": "_kernel _last_uv _past_uv _silent_samples",
    "ElectrodeWatch": (
        "_pattern>montage _steps>shift_detector _falls>cusum _level_in_doubt>level_is_suspect "
        "_gauge>gain_estimator _rescaled_hops _subtle>level_or_montage_faults "
        "_gross>amplitude_faults _disturbed_hops _any_disturbed _ringing _severe_hops _failed_hops"
    ),
    "PatternWatch": "_tracker doubt>suspect faults",
    "StepWatch": (
        "_tracker _first_levels _baseline_hops _unknown _late_hops _busy_hops _dismissed "
        "_log_gains gains doubt>suspect steps>shifts"
    ),
    "GainGauge": "_levels_uv _hops _blocks _latest_uv",
    "DopplerFrontEnd": "_source _changes>shift_detector _gappy_hops",
    "_Audio": "_envelope _clipped_hops _last_audio watch>flow_loss",
    "_ReadyMade": "_resampler _recent watch>flow_loss",
    "_FlowWatch": "_tracker unseen",
    "ChangeWatch": "_flow _volume _copied_hops doubt>suspect faults",
    "FnirsFrontEnd": "_leveller>corrector _slips _copies _resampler",
    "Leveller": (
        "_recent_um _offset_um _held_um _last_raw _hops_to_settle _absent_hops _still_hops "
        "_held_hops moved faults"
    ),
    "SlipWatch": "_recent_um",
    "CopyWatch": "_recent",
}
_RECORDS = {
    "Day": ("offset", "variance", "noise", "time_s", "effect_probs"),
    "Fault": ("modality", "channel", "fault", "remedy"),
}

# Format 2 has a status's reason only as words, which these turn back into problems.
_CODES = {
    "collecting signal": "collecting_signal",
    "the other sensors will take over shortly": "changing_sensors",
    "the signal reads as one endless effort": "endless_effort",
    "no effort can reach this model's threshold, so train it again": "threshold_out_of_reach",
    "paused by the carer": "paused",
}
_DISTURBANCES = (
    "blink or movement",
    "muscle activity",
    "mains hum",
    "head movement",
    "samples are being lost",
    "Doppler signal disturbed",
    "the signal keeps changing",
    "the signal is disturbed",
    "the signal is unlike any in training",
)


def fits(stored: Any, model: Model, streams: Mapping[Modality, StreamInfo]) -> bool:
    """Whether the snapshot was taken with this model's classifiers, on these kinds of stream."""
    classifiers = b"".join(branch.classifier for _, branch in sorted(model.branches.items()))
    for knows_montage, reads_light in product((True, False), repeat=2):
        tree = engine_tree(model, streams, knows_montage=knows_montage, reads_light=reads_light)
        digest = hashlib.sha256(classifiers + "".join(outline(tree)).encode())
        if digest.hexdigest() == stored["outline"]:
            return True
    return False


def to_version_3(stored: Any, model: Model, streams: Mapping[Modality, StreamInfo]) -> Any:
    """The state in version 3's form. What had not changed is left out, and so stays as new."""
    reader = _Reader()
    # An array that was changed in place is the one value that the release did not number.
    changes = {
        path: reader.make(change) if change[0] == "array" else reader.value(change)
        for path, change in stored["changes"]
    }
    return _state(engine_tree(model, streams), "engine", changes)


class _Object(NamedTuple):
    name: str
    members: Any


class _Reader:
    """Reads the changes in order, since a value may refer to an earlier one by its number."""

    def __init__(self) -> None:
        self._made: list[Any] = []

    def value(self, written: Any) -> Any:
        match written:
            case None | bool() | int() | float() | str():
                return written
            case ["again", number]:
                return self._made[number]
            case ["part", path]:  # The only such reference is the switch's, to its rule.
                return int(path.removeprefix("model.rules."))
        self._made.append(made := self.make(written))
        return made

    def make(self, written: Any) -> Any:
        match written:
            case ["array", dtype, shape, order, data]:
                array = {"dtype": dtype, "shape": shape, "order": order, "data": data}
                return _Object("array", array)
            case ["scalar", ["array", dtype, _, _, data]]:
                return np.frombuffer(base64.b64decode(data), dtype).item()
            case ["object", _, name, members]:
                return _Object(name, self.value(members))
            case ["dict", items]:
                return {self.value(key): self.value(each) for key, each in items}
            case ["list" | "tuple" | "set" | "frozenset" | "deque", members, *_]:
                return tuple(map(self.value, members))
        raise ValueError("a value is of no known kind")


def _state(tree: Any, path: str, changes: dict[str, Any]) -> Any:
    """The state of a `Node`, or of a list or dictionary of them."""
    if tree is None:
        return None
    if isinstance(tree, list):
        return [_state(each, f"{path}.{index}", changes) for index, each in enumerate(tree)]
    if not isinstance(tree, Node):
        return {key: _state(each, f"{path}.{key}", changes) for key, each in tree.items()}
    state, assigned = {}, changes.get(path, {})
    for entry in _SAVED[tree.name].split():
        old, _, new = entry.partition(">")
        name, inner = new or old.removeprefix("_"), f"{path}.{old}"
        if old in tree.members:
            if old in assigned:  # The object has been replaced by a new one.
                changes = changes | {inner: assigned[old].members}
            state[name] = _state(tree.members[old], inner, changes)
        elif old in assigned or inner in changes:
            value = assigned[old] if old in assigned else changes[inner]
            if (tree.name, old) == ("BandCovariance", "_failed"):
                value = tuple(map(tuple, value))  # Only the channels' names, without their faults.
            state[name] = _value(value)
        elif (tree.name, old) == ("Trace", "_scores"):
            state |= _recent_scores(path, changes)
    return state


def _recent_scores(path: str, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Each branch's scores are a change of their own, unless they were all still NaN."""
    prefix = f"{path}._scores."
    # A branch with no score has been silent, so that `_silent_s` has changed and names it.
    scores = dict.fromkeys(changes.get(f"{path}._silent_s", ()), ()) | {
        key.removeprefix(prefix): each for key, each in changes.items() if key.startswith(prefix)
    }
    if not (hops := max(map(len, scores.values()), default=0)):
        return {}
    return {"scores": [[name, list(each or [math.nan] * hops)] for name, each in scores.items()]}


def _value(value: Any) -> Any:
    match value:
        case _Object("array", array):
            return array
        case _Object("Controls", members):
            return members
        case _Object("Status", (state, reason, faults)):
            problems = [_problem(words) for words in reason.split("; ") if words]
            return {"state": state, "problems": problems, "faults": _value(faults)}
        case _Object(name, members):
            return dict(zip(_RECORDS[name], _value(members), strict=True))
        case dict():
            return [[_value(key), _value(each)] for key, each in value.items()]
        case tuple():
            return [_value(each) for each in value]
    return value


def _problem(words: str) -> dict[str, Any]:
    if words in _CODES:
        return {"code": _CODES[words]}
    if words in _DISTURBANCES:
        return {"code": "signal_disturbed", "detail": words}
    if match := re.fullmatch(r"collecting (\w+) signal", words):
        return {"code": "collecting_sensor", "subject": match[1]}
    if match := re.fullmatch(r"check (.{1,200}?) \((.{1,200})\)(?: and (\d+) more)?", words):
        subject, detail, unnamed = match[1], match[2], int(match[3] or 0)
        return {"code": "channel_fault", "subject": subject, "detail": detail, "unnamed": unnamed}
    sensor = next((name for name in ("Doppler", "fNIRS") if name in words), "EEG")
    return {"code": "sensor_lost", "subject": sensor, "detail": words}
