"""The self-test decodes a synthetic signal at export and at every load, and compares the results.

It runs from raw samples through the filters, features, classifiers and fusion to the trigger, on
this CPU. The quality checks and the following of drift are left out: they would refuse a synthetic
signal, and a later release must be free to improve them without refusing old models.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import count, islice
from typing import Any

import numpy as np

from brainswitch.decoder.classifier import Classifier
from brainswitch.decoder.features import open_feature_set
from brainswitch.decoder.model import Model
from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.sensors.reading import Quality, Reading
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import HOP_S, HOPS_PER_S, Floats
from brainswitch.decoder.switch.fusion import FusionRule
from brainswitch.decoder.switch.switch import Scores, Switch
from brainswitch.model.test_signal import conditioned_hop, raw_hop

# These were chosen by judgement. Stored results depend on the three counts of hops.
LONGEST_FILL_S = 180
"""A feature set must give its values within this much signal."""
SCORED_HOPS = 4
"""This many scores of each branch are compared."""
SWEEP_HOPS = 20 * HOPS_PER_S
"""The sweep of the scores through each rule lasts this long."""
FLOW_HOPS = 6
"""The Doppler envelope is read after this many hops."""
TOLERANCE, FLOW_TOLERANCE = 1e-4, 0.03
"""Results may differ by these amounts, relative or absolute. The second is the envelope's."""

Readings = Callable[[Sensor], Iterator[Reading]]


def self_test(model: Model) -> dict[str, Any]:
    """Run the self-test, and return its results ready for JSON."""
    scores = _scores(model, _from_raw, SCORED_HOPS)
    return {
        "flow_cm_s": [_flow(each) for each in model.sensors.values() if _is_audio(each)],
        "scores": scores,
        "rules": [_sweep(model, rule, scores) for rule in model.rules],
    }


def check_self_test(model: Model, stored: Any, version: int) -> None:
    """Run the self-test, and raise `ValueError` if the results differ from the `stored` ones.

    Format 1 stored only each branch's first score of conditioned signal.
    """
    if version == 1:
        scores = _scores(model, _from_conditioned, hops=1)
        _compare("scores", {name: each[0] for name, each in scores.items()}, stored, TOLERANCE)
        return
    for part, found in self_test(model).items():
        _compare(part, found, stored[part], FLOW_TOLERANCE if part == "flow_cm_s" else TOLERANCE)


def _compare(part: str, found: Any, stored: Any, tolerance: float) -> None:
    if isinstance(found, dict):
        for name, each in found.items():
            _compare(f"{part} {name}", each, stored[name], tolerance)
    elif isinstance(found, list) and len(found) == len(stored):
        for pair in zip(found, stored, strict=True):
            _compare(part, *pair, tolerance)
    elif isinstance(found, list) or not math.isclose(
        found, stored, rel_tol=tolerance, abs_tol=tolerance
    ):
        raise ValueError(f"its self-test gave {found} for {part}, not {stored}")


def _scores(model: Model, readings: Readings, hops: int) -> dict[str, list[float]]:
    """Return each branch's first `hops` scores."""
    scores = {}
    for name, branch in model.branches.items():
        classifier = Classifier(branch.classifier)
        parts = [_features(model.sensors[each], stage, readings) for each, stage in branch.inputs]
        rows = islice(zip(*parts, strict=False), hops)
        scores[name] = [classifier.score(np.concatenate(row)) for row in rows]
        if len(scores[name]) < hops:
            raise ValueError(f"the branch {name} gives no score")
    return scores


def _features(sensor: Sensor, stage: Stage, readings: Readings) -> Iterator[Floats]:
    feature_set = open_feature_set(stage, sensor.open(sensor.trained).signals)
    measured = map(feature_set.step, islice(readings(sensor), round(LONGEST_FILL_S / HOP_S)))
    return (each for each in measured if each is not None)


def _from_raw(sensor: Sensor) -> Iterator[Reading]:
    front_end = sensor.open(sensor.trained)
    for hop in count():
        signals = front_end.condition(raw_hop(sensor, hop))
        if _is_audio(sensor):
            # Rounding can move the spectrum's edge by a bin, so `_flow` checks it more loosely.
            signals["envelope"] = conditioned_hop(front_end.signals["envelope"], hop)
        yield Reading(signals, Quality())


def _from_conditioned(sensor: Sensor) -> Iterator[Reading]:
    signals = sensor.open(sensor.trained).signals
    for hop in count():
        yield Reading({key: conditioned_hop(each, hop) for key, each in signals.items()}, Quality())


def _is_audio(sensor: Sensor) -> bool:
    return sensor.trained.kind == "doppler"


def _flow(sensor: Sensor) -> float:
    front_end = sensor.open(sensor.trained)
    hops = [front_end.condition(raw_hop(sensor, hop))["envelope"] for hop in range(FLOW_HOPS)]
    return float(np.median(hops[-1]))


def _sweep(model: Model, rule: FusionRule, scores: Mapping[str, list[float]]) -> dict[str, Any]:
    """Raise the scores slowly through the rule's whole range, and note evidence and efforts."""
    spans = {
        name: span
        for term in rule.terms
        for name, span in zip(term.branches, term.spans, strict=True)
    }
    switch, thresholds = Switch([rule], {}, model.trigger), rule.thresholds[::-1]
    evidence, efforts = [], []
    for hop in range(SWEEP_HOPS):
        swept = {
            name: low
            + (high - low) * (hop + _squashed(scores[name][hop % SCORED_HOPS])) / SWEEP_HOPS
            for name, (low, high) in spans.items()
        }
        weighed = switch.fuse(Scores(swept))
        if weighed.value is None:
            raise ValueError("its self-test gave no evidence")
        if not hop % (2 * HOPS_PER_S):
            evidence.append(weighed.value)
        fired = switch.trigger.step(weighed, thresholds)
        efforts += [hop * HOP_S] * fired.bit_count()
    return {"evidence": evidence, "efforts_s": efforts}


def _squashed(score: float) -> float:
    """Map a score to between 0 and 1, keeping its order."""
    return 0.5 + math.atan(score) / 4
