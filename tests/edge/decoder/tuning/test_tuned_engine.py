"""An engine with a tuning: what changes, for which model, and for how long."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from brainswitch import Engine
from brainswitch.decoder.hops import HopQueue
from brainswitch.decoder.selection.controller import SelectionController
from brainswitch.decoder.snapshot import Snapshot, restore
from brainswitch.decoder.tuning.day import FULL_S, GONE_S, BranchTuning
from tests.support.service import eeg_session, example_model, first_press_s, times
from tests.support.tuning import example_tuning


@cache
def hops():
    recording = eeg_session()
    signal = recording.streams["eeg"].between(0, first_press_s() + 5)
    return HopQueue(recording.layout).push("eeg", signal)


def decisions(tuning=None, at_s=0.0, model=None):
    engine, made = Engine(model or example_model(), eeg_session().layout), []
    for hop in hops():
        if tuning and hop.time_s == at_s + 0.25:
            engine.tune(tuning)
        made.append(engine.step(hop))
    return made


@pytest.fixture
def question_scores(monkeypatch):
    """A function that gives the EEG scores that questions read under a tuning."""
    hops()  # Finding them runs an engine too.
    seen, step = [], SelectionController.step

    def spy(self, time_s, scores, *others):
        seen.extend(scores.values())
        return step(self, time_s, scores, *others)

    def under(tuning):
        seen.clear()
        decisions(tuning)
        return np.array(seen)

    monkeypatch.setattr(SelectionController, "step", spy)
    return under


@pytest.mark.parametrize(
    ("age_s", "spread"), [(0, 1.4), (FULL_S - 600, 1.4), ((FULL_S + GONE_S) / 2, 1.2), (GONE_S, 1)]
)
def test_questions_read_scores_at_their_own_spread_which_fades(question_scores, age_s, spread):
    tuned = question_scores(example_tuning(age_s, level_sd=0.0, question_spread=1.4))
    assert len(tuned) > 20
    assert tuned * spread == pytest.approx(question_scores(None), rel=1e-3)


def test_the_spread_moves_the_evidence_and_leaves_the_classifiers_scores():
    plain = decisions()
    keen, wary = (decisions(example_tuning(level_sd=0.0, switch_spread=s)) for s in (0.8, 1.5))
    peak = max(range(len(plain)), key=lambda hop: plain[hop].score or -np.inf)
    assert wary[peak].score < plain[peak].score < keen[peak].score
    assert [each.branch_scores for each in keen] == [each.branch_scores for each in plain]


def test_a_tuning_fades_to_nothing_while_the_engine_runs():
    fading, plain = decisions(example_tuning(GONE_S - 10, level_sd=0.0)), decisions()
    assert fading[:30] != plain[:30]
    assert fading[50:] == plain[50:]


def test_the_level_counts_only_in_an_engine_that_has_not_yet_found_its_own():
    level_only = example_tuning(level_sd=-3.0, switch_spread=1.0)
    assert decisions(level_only) != decisions()
    assert decisions(level_only, at_s=5.0) == decisions()


def test_a_tuning_that_comes_in_the_middle_of_a_rise_does_not_press():
    def presses(*arguments):
        return times([event for each in decisions(*arguments) for event in each.events])

    assert presses() == [first_press_s()]
    assert presses(example_tuning(), first_press_s() - 0.25) == []


def test_a_tuning_of_another_model_is_ignored():
    first, *others = example_model().rules
    stricter = replace(first, thresholds=tuple(each + 1 for each in first.thresholds))
    other = replace(example_model(), rules=(stricter, *others))
    assert decisions(example_tuning(), model=other) == decisions(model=other)


def test_a_snapshot_carries_the_tuning_and_its_age():
    model, layout = example_model(), eeg_session().layout
    engine = Engine(model, layout)
    engine.tune(example_tuning(FULL_S + 1000))
    for hop in hops()[:20]:
        engine.step(hop)
    restored = restore(model, layout, Snapshot(engine, model, layout).pack())
    assert [*map(restored.step, hops()[20:])] == [*map(engine.step, hops()[20:])]


@pytest.mark.parametrize(
    "wild", [{"switch_spread": 0.1}, {"question_spread": 9}, {"level_sd": float("nan")}]
)
def test_no_tuning_can_be_out_of_bounds(wild):
    with pytest.raises(ValueError, match="out of range"):
        BranchTuning(**wild)
