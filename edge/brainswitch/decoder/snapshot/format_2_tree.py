"""The objects that an engine consisted of in the release that wrote recordings of format 2.

Its snapshots address state by that release's private names, and carry a hash of all of them. This
is a record of those names: it must not follow a renaming in today's code.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from brainswitch.decoder.model import Model
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import Modality, StreamInfo

# By class. Words after a class's name tell a variant of it.
ATTRIBUTES = {
    "BandCovariance": "_channels _failed _filters _hops _hops_seen _window shape",
    "BeerLambert": "_columns _is_light _unmixing pairs",
    "BeerLambert of haemoglobin": "_columns _is_light pairs",
    "ChangeWatch": "_arteries _copied_hops _flow _volume doubt faults",
    "CleanWindow": "_clean_hops _sound_samples _window samples",
    "Contact": "_armed_at_s _closed_at_s _settings",
    "Conversation": "_free_s _known _question _requests _settings _trace _watch listening standby",
    "CopyWatch": "_recent",
    "CspLogVariance": "_covariance _filters _reference _selected shape",
    "DopplerFrontEnd": "_changes _columns _gappy_hops _in_order _names _source signals",
    "DriftTracker": (
        "_busy_hops _busy_share _catching_up_hops _history _lag _level _memory_windows _noise "
        "_settings _stuck_hops _stuck_share _use _window_hops easing_sd"
    ),
    "Easing": "_most _shares",
    "EegConditioner": (
        "_columns _kernel _last_uv _longest_gap _most_bridged _none_absent _past_uv _silent_samples"
    ),
    "EegFrontEnd": "_conditioner _needs _watch signals",
    "ElectrodeNeeds": "_columns _costs",
    "ElectrodeWatch": (
        "_any_disturbed _bounds _channels _disturbed_hops _failed_hops _falls _flat_uv _gauge "
        "_gross _level_in_doubt _limits_uv _pattern _rescaled_hops _ringing _severe_hops _steps "
        "_subtle"
    ),
    "Engine": (
        "_absent _classifiers _contact _conversation _extractors _failed _keeper _model _queue "
        "_stages _status _switch _time_s controls"
    ),
    "EnvelopeFeatures": "_channels _moved _rows _series _spoilt _window names shape",
    "EvidenceAverage": "_latest _length",
    "FeatureExtractor": "_doubted_hops _failed _front_end feature_sets",
    "FnirsFrontEnd": (
        "_copies _law _leveller _long _needs _pairs _regression _resampler _slips signals"
    ),
    "GainGauge": "_blocks _hops _latest_uv _levels_uv _usual_uv",
    "HaemoglobinFeatures": (
        "_baseline_samples _channels _filter _history _last_fault _samples _selected _statistics "
        "_time_s names shape"
    ),
    "HopCutter": "_held _hop _info _needed",
    "HopQueue": "_cutters _time_s _waiting",
    "Laterality": "_channels _hops _means_cm_s _selected _window_hops names shape",
    "Layout": "_contrast distances tables",
    "Leveller": (
        "_absent_hops _held_hops _held_um _hops_to_settle _last_raw _limits_um _offset_um "
        "_recent_um _still_hops faults moved"
    ),
    "NoiseGauge": "_earlier _least _longest_hops _memory_hops _ratio _usual",
    "PatternWatch": "_channels _layout _tracker doubt faults",
    "RecurrenceFeatures": (
        "_axes _channels _embeddings _filters _kernel _lengths _radii _selected _stride _wanted "
        "_window _windows_s shape"
    ),
    "SlidingWindow": "_filled length samples",
    "SlipWatch": "_limits_um _recent_um",
    "StatusKeeper": (
        "_best _calm_hops _filling _high_hops _low_hops _lowest_scores _news _out_of_reach _reads "
        "_refilling_hops _returning _shown _shown_hops _stall _stalls"
    ),
    "StepWatch": (
        "_baseline_hops _busy_hops _dismissed _first_levels _late_hops _limits _log_gains _tracker "
        "_unknown doubt gains steps"
    ),
    "Switch": "_average _next_wait_s _rules _time_s _trackers _wait_until_s corrected rule trigger",
    "TangentVectors": "_covariance _gains _reference _selected _shrinkage _whiteners shape",
    "Trace": "_gauges _hops _scores _silent_s _steady_s",
    "Trigger": (
        "_above_for _average_hops _eased_by _easing _fired _hops_to_fill _refractory _seen_below "
        "_spent"
    ),
    "UseGauge": "_memory_hops _shares",
    "Watch": "_gauges _lapses _levels _memory_s _next_s _runs _since_s _variances",
    "WaveletStatistics": "_axes _channels _kernel _resampler _rows _selected _window names shape",
    "WelchPower": (
        "_basis _channels _common_average _densities _least_segments _length _pending _samples "
        "_selected _starts _stride _window_samples names shape"
    ),
    "WithContext": "_ages _features _history _span shape",
    "_Audio": "_clipped_hops _envelope _last_audio _rate_hz _stride rates_hz watch",
    "_FlowWatch": "_tracker unseen",
    "_News": "_lost _told",
    "_ReadyMade": "_rate_hz _recent _resampler rates_hz watch",
    "_Stall": "_behind _cause _stalled",
}

_FEATURE_SETS = {
    "covariance": "BandCovariance",
    "haemoglobin": "HaemoglobinFeatures",
    "laterality": "Laterality",
    "welch": "WelchPower",
    "envelope": "EnvelopeFeatures",
    "csp": "CspLogVariance",
    "tangent": "TangentVectors",
    "recurrence": "RecurrenceFeatures",
    "wavelet": "WaveletStatistics",
}


class Node(NamedTuple):
    """One object: its class, and by attribute the objects inside it, in the order of making."""

    name: str
    members: Mapping[str, Any]
    """Each is a `Node`, a list or dictionary of them, or None."""


def engine_tree(
    model: Model,
    streams: Mapping[Modality, StreamInfo],
    *,
    knows_montage: bool = True,
    reads_light: bool = True,
) -> Node:
    """The released engine for this model. The flags tell apart variants that hold no state."""
    present = [modality for modality in model.sensors if modality in streams]
    front_ends = {
        "eeg": _eeg(knows_montage),
        "doppler": _doppler("_Audio"),
        "envelope": _doppler("_ReadyMade"),
        "fnirs": _fnirs(reads_light),
    }
    extractors = {
        modality: _node(
            "FeatureExtractor",
            _front_end=front_ends[streams[modality].kind],
            feature_sets=[_feature_set(stage) for stage in model.stages(modality)],
        )
        for modality in present
    }
    tracker = _node("DriftTracker", _noise=_node("NoiseGauge"), _use=_node("UseGauge"))
    return _node(
        "Engine",
        _extractors=extractors,
        _queue=_node("HopQueue", _cutters=dict.fromkeys(present, _node("HopCutter"))),
        _switch=_node(
            "Switch",
            trigger=_node("Trigger", _easing=_node("Easing") if model.trigger.easing else None),
            _trackers={name: tracker for name, each in model.branches.items() if each.drift},
            _average=_node("EvidenceAverage"),
        ),
        _contact=_node("Contact"),
        _conversation=_node("Conversation", _trace=_node("Trace"), _watch=_node("Watch")),
        _keeper=_node(
            "StatusKeeper",
            _news=dict.fromkeys(model.sensors, _node("_News")),
            _stalls=dict.fromkeys(sorted(model.rules[0].branches), _node("_Stall")),
            _stall=_node("_Stall"),
        ),
    )


def outline(tree: Any) -> Iterator[str]:
    """Each object's class and attributes, as the release hashed them."""
    if isinstance(tree, Node):
        yield f"{tree.name.partition(' ')[0]} {sorted(ATTRIBUTES[tree.name].split())}"
        tree = tree.members
    for member in tree.values() if isinstance(tree, dict) else tree or ():
        yield from outline(member)


def _node(name: str, **members: Any) -> Node:
    return Node(name, members)


def _eeg(knows_montage: bool) -> Node:
    watch = _node(
        "ElectrodeWatch",
        _pattern=_node("PatternWatch", _layout=_node("Layout") if knows_montage else None),
        _steps=_node("StepWatch"),
        _gauge=_node("GainGauge"),
    )
    conditioner, needs = _node("EegConditioner"), _node("ElectrodeNeeds")
    return _node("EegFrontEnd", _conditioner=conditioner, _watch=watch, _needs=needs)


def _doppler(source: str) -> Node:
    return _node(
        "DopplerFrontEnd",
        _source=_node(source, watch=_node("_FlowWatch")),
        _changes=_node("ChangeWatch", _flow=_node("StepWatch"), _volume=_node("StepWatch")),
    )


def _fnirs(reads_light: bool) -> Node:
    return _node(
        "FnirsFrontEnd",
        _law=_node("BeerLambert" if reads_light else "BeerLambert of haemoglobin"),
        _leveller=_node("Leveller"),
        _slips=_node("SlipWatch"),
        _copies=_node("CopyWatch"),
    )


def _feature_set(stage: Stage) -> Node:
    window = _node("SlidingWindow")
    members = {
        "csp": {"_covariance": _node("BandCovariance")},
        "tangent": {"_covariance": _node("BandCovariance")},
        "envelope": {"_window": window},
        "haemoglobin": {"_history": window},
        "recurrence": {"_window": _node("CleanWindow", _window=window)},
        "wavelet": {"_window": _node("CleanWindow", _window=window)},
    }
    features = Node(_FEATURE_SETS[stage.type], members.get(stage.type, {}))
    return _node("WithContext", _features=features) if stage.settings.get("context_s") else features
