"""This judges the captured signal: its pace, its quality, and the cost of decoding it."""

import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.extractor import FeatureExtractor
from brainswitch.decoder.hops import HopCutter
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import HOP_S, MODALITY_NAMES, Modality
from brainswitch.decoder.switch.status import problems
from brainswitch.model import Model
from brainswitch.ops.doctor.capture import Capture
from brainswitch.ops.doctor.finding import Finding
from brainswitch.support.errors import InputError

# These limits were chosen by judgement.
MAX_CORE_SHARE = 0.4
"""Decoding may take this share of a core, as two engines run while one replaces the other."""

_RATE_TOLERANCE = 0.03
"""A rate may be off by this share, which is as much as the aligner follows."""
_LONGEST_GAP_S = 0.2
"""Samples that typically come further apart than this are bursty."""
_MAX_LOST_SHARE = 0.01
"""A source fails if it loses more than this share of its samples."""
_TIMED_S = 60.0
"""The CPU's cost is measured on this much signal."""


def check_pace(modality: Modality, capture: Capture) -> Iterator[Finding]:
    """Check a stream's rate by the host's clock, its bursts, and the share of it lost."""
    assert capture.source.info
    name, declared_hz = MODALITY_NAMES[modality], capture.source.info.rate_hz
    lost_share = np.isnan(capture.signal).all(axis=1).mean()
    if lost_share > _MAX_LOST_SHARE:
        text = f"{lost_share:.1%} of the samples were lost. {capture.source.when_silent}"
        yield Finding("FAIL", f"{name} losses", text)
    times_s = np.array(capture.times_s) - capture.times_s[0]
    if times_s[-1] < capture.signal_s / 4 or len(times_s) < 4:
        yield Finding("warn", f"{name} rate", "not measured: the signal is stored, and not live")
        return
    settled = slice(len(times_s) // 5, None)  # A driver's backlog comes first.
    counts = np.cumsum([len(block) for block in capture.blocks])
    rate_hz = np.polyfit(times_s[settled], counts[settled], 1)[0]
    text = f"{rate_hz:.1f} Hz measured, {declared_hz:g} Hz declared"
    if abs(rate_hz / declared_hz - 1) <= _RATE_TOLERANCE:
        yield Finding("ok", f"{name} rate", text)
    else:
        yield Finding("FAIL", f"{name} rate", f"{text}. Declare the rate that the device runs at.")
    gaps_s = np.diff(times_s[settled])
    # The gap that a moment picked at random falls in: a few long ones outweigh many short ones.
    gap_s = np.sum(gaps_s**2) / np.sum(gaps_s)
    text = f"samples come every {gap_s * 1e3:.0f} ms, at worst {gaps_s.max() * 1e3:.0f} ms"
    if gap_s <= _LONGEST_GAP_S + 1 / declared_hz:
        yield Finding("ok", f"{name} bursts", text)
    else:
        yield Finding("FAIL", f"{name} bursts", f"{text}. {capture.source.when_bursty}")


def check_stereo(capture: Capture) -> Iterator[Finding]:
    """Check that left and right differ: many cheap cards copy one input to both channels."""
    audio = np.nan_to_num(capture.signal)
    if audio.shape[1] > 1 and audio.any() and np.array_equal(audio[:, 0], audio[:, 1]):
        remedy = "Use a card with a stereo line input, and a stereo cable."
        yield Finding("FAIL", "audio", f"left and right are the same. {remedy}")
    else:
        yield Finding("ok", "audio", f"peaks at {np.abs(audio).max():.0%} of full scale")


def check_quality(model: Model, modality: Modality, capture: Capture) -> Iterator[Finding]:
    """Report what the model's own front end says most of the time, once it has settled."""
    assert capture.source.info
    subject = f"{MODALITY_NAMES[modality]} signal"
    try:
        extractor = FeatureExtractor(model.sensors[modality], capture.source.info, [])
    except InputError as error:
        yield Finding("FAIL", subject, str(error))
        return
    measurements = [
        extractor.step(hop) for hop in HopCutter(capture.source.info).push(capture.signal)
    ]
    judged = [each.quality for each in measurements[len(measurements) // 2 :]]
    counts = Counter(text for quality in judged for text in _troubles(modality, quality))
    if lasting := [text for text, count in counts.items() if count >= len(judged) / 2]:
        remedy = "Refit it, with the person still, and check its lead."
        yield Finding("FAIL", subject, f"{'; '.join(lasting)}. {remedy}")
    elif judged:
        yield Finding("ok", subject, ", ".join(model.sensors[modality].trained.channels))
    else:
        yield Finding("FAIL", subject, f"too little came to judge. {capture.source.when_silent}")


def _troubles(modality: Modality, quality: Quality) -> list[str]:
    """List a hop's troubles in words. Unlike the status, this names every channel."""
    each_fault = [Quality(faults={name: fault}) for name, fault in sorted(quality.faults.items())]
    faults = [str(each) for fault in each_fault for each in problems({modality: fault})]
    return [*filter(None, [quality.lost, quality.artefact]), *faults]


def check_cpu(model: Model, captures: Mapping[Modality, Capture]) -> Finding:
    """Decode the captured signal over and over, and time the decisions that had a score."""
    streams = {key: each.source.info for key, each in captures.items() if each.source.info}
    hops = {key: HopCutter(info).push(captures[key].signal) for key, info in streams.items()}
    try:
        engine = Engine(model, streams)
    except InputError as error:
        return Finding("FAIL", "model", str(error))
    costs_s = []
    for index in range(round(_TIMED_S / HOP_S) if all(hops.values()) else 0):
        began_s = time.thread_time()
        made = [d for key, cut in hops.items() for d in engine.push(key, cut[index % len(cut)])]
        if any(decision.score is not None for decision in made):
            costs_s.append(time.thread_time() - began_s)
    if not costs_s:
        return Finding("warn", "CPU", "not measured: the signal gave no decision. Mend it first.")
    share, load, cores = np.mean(costs_s) / HOP_S, os.getloadavg()[0], os.cpu_count() or 1
    text = f"decoding takes {share:.1%} of a core, at worst {max(costs_s) * 1e3:.1f} ms a decision"
    if share > MAX_CORE_SHARE:
        return Finding("FAIL", "CPU", f"{text}. Train a lighter recipe, or use a faster board.")
    if load > cores:
        return Finding("warn", "CPU", f"{text}, but the load is {load:.1f}. Stop other programs.")
    return Finding("ok", "CPU", text)
