from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from brainswitch import StreamInfo, WeakModelError
from brainswitch.calibration.schedule import Plan
from brainswitch_host import Recording, Stream, replay
from brainswitch_host.methods.recipes import load_recipe
from brainswitch_host.recording import Marker
from brainswitch_host.reports.training import write_training_report
from brainswitch_host.simulate import SimulatedPerson
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.folds import assign_folds
from brainswitch_host.training.short_calibration import sized_to
from brainswitch_host.training.trial_order import TrialOrder
from tests.support.trained import EEG, samples, train_on, trained, with_samples

AUTO, LABELS, TRIAL_S = load_recipe("auto"), {"T": "task", ".": "rest"}, 4.0
RANDOM = ".T..T.TTTT.TT....T.T..TT.TT.T....TTT.TT."


def cued(order, pause_s=0.0):
    """A recording with no signal to speak of. In `order`, T is a task trial and a dot is rest."""
    markers = [Marker(LABELS[x], i * (TRIAL_S + pause_s), TRIAL_S) for i, x in enumerate(order)]
    flat = np.zeros((round(100 * len(order) * (TRIAL_S + pause_s)), 1))
    stream = Stream.from_array(StreamInfo("eeg", 100, ("C3",)), flat)
    return Recording(Path("cued"), {"eeg": stream}, tuple(markers))


def timeline_of(*orders, pause_s=0.0):
    return Timeline([cued(each, pause_s) for each in orders], ["task"], ["rest"])


def performed(order, done=None, gains=1.0):
    """A simulated person who is cued in this `order`, and does that or what `done` says."""
    person = SimulatedPerson(0, EEG)
    trials = [person.advance(TRIAL_S, LABELS[each])["eeg"] for each in done or order]
    eeg = np.concatenate(trials)
    eeg = (eeg - eeg.mean(axis=0)) * np.resize(gains, len(eeg))[:, None]
    return replace(cued(order), streams={"eeg": Stream.from_array(EEG.layout["eeg"], eeg)})


@cache
def alternating():
    return train_on(performed(".T" * 14))


@pytest.mark.parametrize(
    ("orders", "pattern"),
    [
        ([".T" * 6], "alternation"),
        ([".T" * 10 + "T" + ".T" * 10], "alternation"),
        ([".T..T.T...T..T.T" * 3], "alternation"),
        (["TT." * 16], "alternation"),
        ([".T" * 3] * 6, "alternation"),
        ([".T" * 20, RANDOM], "alternation"),
        (["....TTTT" * 6], "blocks"),
        (["." * 10 + "T" * 10], "blocks"),
        (["." * 10, "T" * 10], "blocks"),
        ([RANDOM], None),
        ([".T" * 7, RANDOM, RANDOM], None),
    ],
)
def test_the_pattern_is_named(orders, pattern):
    assert TrialOrder.of(timeline_of(*orders)).pattern == pattern


def test_shuffled_trials_are_seldom_taken_for_a_pattern(rng):
    orders = [rng.permutation([*".T" * 15]) for _ in range(200)]
    assert sum(bool(TrialOrder.of(timeline_of(each)).pattern) for each in orders) <= 2


def test_our_own_cues_have_no_pattern():
    for seed in range(30):
        labels = [step.cue.label for step in Plan(seed=seed).steps()]
        order = ["." if each == "rest" else "T" for each in labels if each in LABELS.values()]
        assert len(set(order)) == 2
        assert TrialOrder.of(timeline_of(order)).pattern is None


@pytest.mark.parametrize(
    ("order", "pause_s", "context_s", "contrast"),
    [
        (RANDOM, 0, (1.5, 3.5), 0.2),
        (".T" * 10, 0, (), 0),
        (".T" * 10, 3, (1.5,), 0),
        (".T" * 10, 6, (1.5, 3.5), 0.2),
    ],
)
def test_only_a_look_back_that_reaches_a_telltale_trial_is_cut(order, pause_s, context_s, contrast):
    eeg = TrialOrder.of(timeline_of(order, pause_s=pause_s)).confined(AUTO).branches["eeg"]
    assert (eeg.context_s, eeg.contrast) == (context_s, contrast)


def test_a_baseline_that_reaches_the_trial_before_is_owned_up_to():
    order = TrialOrder.of(timeline_of(".T" * 10))
    assert "baseline" not in order.warnings(AUTO, ["eeg"])[0]
    assert "fNIRS is measured against a baseline" in order.warnings(AUTO, ["eeg", "fnirs"])[0]


def test_a_fold_holds_whole_blocks():
    timeline = timeline_of("......TTTTTT" * 4)
    folds = assign_folds(timeline, AUTO, 0, TrialOrder.of(timeline))
    of_block = folds[8::16].reshape(8, 6)
    assert (of_block == of_block[:, :1]).all()
    assert of_block[:, 0].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def test_training_and_its_report_tell_of_alternation(tmp_path):
    write_training_report(alternating(), tmp_path / "report.html")
    assert alternating().above_chance
    for text in " ".join(alternating().warnings), (tmp_path / "report.html").read_text():
        assert "task and rest take turns" in text
        assert "random order" in text
    assert not any("order" in each for each in trained().warnings)


def test_questions_are_calibrated_on_no_neighbouring_trial():
    response = alternating().model.questions.responses["eeg"]
    assert 2 <= response.from_s < response.to_s <= TRIAL_S


def test_the_trial_before_has_no_say_in_a_score():
    model, usual = alternating().model, performed("....T...")
    eeg, trial = samples(usual), round(EEG.layout["eeg"].rate_hz * TRIAL_S)
    eeg[3 * trial : 4 * trial] = eeg[4 * trial : 5 * trial]
    after_rest, after_effort = (
        np.array([decision.branch_scores.get("eeg", np.nan) for decision in replay(model, each)])
        for each in (usual, with_samples(usual, eeg))
    )
    before, own = slice(58, 64), slice(76, 80)  # The last hops of the fourth and the fifth trial.
    effect = np.mean(after_effort[before] - after_rest[before])
    assert effect > 0
    np.testing.assert_allclose(after_effort[own], after_rest[own], atol=0.05 * effect)


def test_drift_between_two_blocks_is_not_taken_for_an_effort(tmp_path):
    order, rate_hz = "." * 12 + "T" * 12, EEG.layout["eeg"].rate_hz
    fading = np.linspace(1.5, 0.6, round(len(order) * TRIAL_S * rate_hz))
    (tmp_path / "still.toml").write_text("eeg.drift = false")
    training = train_on(performed(order, "." * 24, fading), recipe=tmp_path / "still.toml")
    assert training.performance.trials.above_chance
    with pytest.raises(WeakModelError, match="come in blocks"):
        training.save(tmp_path / "m.bsw")


def test_real_efforts_in_enough_blocks_train():
    training = train_on(performed("....TTTT" * 5))
    assert training.above_chance
    assert any("come in blocks" in each for each in training.warnings)


def test_the_less_signal_the_simpler_the_model():
    short, longer, ample = (
        sized_to(timeline_of(".T" * pairs), AUTO).branches["eeg"] for pairs in (15, 45, 90)
    )
    assert ample == AUTO.branches["eeg"]
    assert short.costs < longer.costs < ample.costs
    powers = [each.features["tangent"].band_power for each in (short, longer, ample)]
    assert powers == sorted(set(powers))
