from dataclasses import replace

import numpy as np
import pytest

from brainswitch import InputError, WeakModelError, load_model
from brainswitch_host import TrainOptions, read_recording, replay
from brainswitch_host.simulate import Setup, simulate
from brainswitch_host.training.branch import BranchFit
from brainswitch_host.training.eeg_sensor import fit_eeg_sensor
from brainswitch_host.training.evaluation.replaying import judge
from brainswitch_host.training.fusion_level import fusion_level
from tests.support.trained import BOTH, EEG, samples, session, train_on, trained, with_samples

RECIPES = ["auto", "fbcsp-envelope"]


def next_day(training, setup, trials=12):
    day = session(setup, seed=1, trials=trials)
    decisions = list(replay(training.model, day))
    return judge(training.model, day, [event for each in decisions for event in each.events])


def swapped(recording, swap):
    other = {"task": "rest", "rest": "task"}
    markers = [replace(m, label=other[m.label]) if swap(m) else m for m in recording.markers]
    return replace(recording, markers=tuple(markers))


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_device_scores_as_the_trainer_does(tmp_path, recipe):
    training = trained(BOTH, recipe)
    training.save(tmp_path / "m.bsw")
    model, experiment = load_model(tmp_path / "m.bsw"), training.experiment
    decisions = list(replay(model, session(BOTH)))
    everything = np.ones(len(decisions), dtype=bool)
    raw = {}
    for name, choice in experiment.choices().items():
        expected = BranchFit(experiment.branches[name].data, ~everything).scores(everything)[choice]
        got = [each.branch_scores.get(name, np.nan) for each in decisions]
        np.testing.assert_allclose(got, expected, rtol=0, atol=1e-6 * np.nanstd(expected))
        raw[name] = expected
    maker = replace(experiment.rule_maker(None), scores=raw)
    fused = maker._run_switch(model.rules[0], idle=False)["value"]
    known = ~np.isnan(fused)
    assert known.mean() > 0.9
    scores = np.array([each.score for each in decisions], dtype=float)
    np.testing.assert_allclose(scores[known], fused[known], atol=1e-6)


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_fused_model_works_the_next_day(recipe):
    performance = next_day(trained(BOTH, recipe), BOTH, trials=30)
    assert performance.hit_rate >= 2 / 3
    assert performance.false_per_min <= 2


def test_doppler_works_alone():
    training = train_on(session(BOTH), options=TrainOptions(modalities=["doppler"]))
    assert list(training.model.sensors) == ["doppler"]
    assert training.above_chance


@pytest.mark.parametrize("recipe", RECIPES)
def test_sixteen_channels_with_doppler_fit_in_100_kb(tmp_path, recipe):
    setup = replace(BOTH, eeg_channels=16, eeg_rate_hz=256)
    train_on(session(setup, trials=14), recipe=recipe).save(tmp_path / "m.bsw", allow_weak=True)
    assert (tmp_path / "m.bsw").stat().st_size < 100_000


def test_the_same_input_gives_the_same_bytes(tmp_path):
    trained().save(tmp_path / "a.bsw")
    train_on(session()).save(tmp_path / "b.bsw")
    assert (tmp_path / "a.bsw").read_bytes() == (tmp_path / "b.bsw").read_bytes()


def test_a_fold_holds_whole_trials():
    experiment = trained().experiment
    trial_of_hop = experiment.timeline.trial_of_hop(settle_s=0.25)
    for trial in range(len(experiment.timeline.trials)):
        assert len(set(experiment.fold_of_hop[trial_of_hop == trial])) == 1


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_judged_folds_labels_have_no_say_in_its_evidence_or_threshold(monkeypatch, recipe):
    honest = trained(EEG, recipe)
    folds, timeline = honest.experiment.fold_of_hop, honest.experiment.timeline
    monkeypatch.setattr("brainswitch_host.training.experiment.assign_folds", lambda *_: folds)
    last_fold = folds == folds.max()
    lied_to = train_on(
        swapped(session(), lambda m: last_fold[timeline.hops(m.onset_s + 1, 1e9)][0]),
        recipe=recipe,
    )
    assert (lied_to.experiment.timeline.is_task != timeline.is_task).sum() >= 4
    for part in ("evidence", "threshold"):
        got, expected = (getattr(each.held_out, part)[last_fold] for each in (lied_to, honest))
        np.testing.assert_allclose(got, expected, atol=1e-9)


def test_shuffled_labels_are_refused_unless_allowed(tmp_path):
    rng = np.random.default_rng(3)
    training = train_on(swapped(session(), lambda marker: rng.random() < 0.5))
    with pytest.raises(WeakModelError, match="--allow-weak"):
        training.save(tmp_path / "m.bsw")
    assert not list(tmp_path.iterdir())
    training.save(tmp_path / "m.bsw", allow_weak=True)
    assert load_model(tmp_path / "m.bsw").training["above_chance"] is False


def test_a_modality_of_noise_has_no_say():
    training = train_on(session(replace(BOTH, flow_effect=0)))
    assert [rule.branches for rule in training.model.rules] == [{"eeg"}]
    assert any("Doppler was not above chance" in each for each in training.warnings)
    assert training.held_out.settle_s == trained().held_out.settle_s


def test_an_electrode_that_is_dead_throughout_is_left_out_and_named():
    eeg = samples(session())
    eeg[:, 3] = 187_500
    training = train_on(with_samples(session(), eeg))
    assert "Fz" not in training.model.sensors["eeg"].trained.channels
    assert any("Fz" in each for each in training.warnings)
    assert next_day(training, EEG).hits >= 5


def test_real_unconnected_inputs_are_left_out_and_named(data):
    recording = read_recording(data / "eeg/daisy-a/train1_raw.fif")
    _, dead = fit_eeg_sensor([recording], recording.streams["eeg"].info, top_hz=47)
    assert dead == ["C3", "C4", "Cz", "FC1", "FC2"]


def test_the_default_recipe_can_join_its_features(tmp_path):
    (tmp_path / "joined.toml").write_text('fusion = "concatenate"')
    training = train_on(session(BOTH), recipe=tmp_path / "joined.toml")
    assert training.above_chance
    assert 0 < fusion_level(training.model) < 0.1


@pytest.mark.parametrize("recipe", RECIPES)
def test_an_electrode_that_dies_part_way_is_kept_and_named(recipe):
    eeg = samples(session())
    eeg[-len(eeg) // 3 :, 3] = 0
    training = train_on(with_samples(session(), eeg), recipe=recipe)
    assert any("Fz flat" in each for each in training.warnings)
    assert training.above_chance


def test_a_cap_that_is_all_flat_is_refused():
    with pytest.raises(InputError, match="every EEG electrode is flat"):
        train_on(with_samples(session(), 0 * samples(session())))


def test_training_can_keep_to_the_home_devices_channels_and_rate():
    training = train_on(session(), options=TrainOptions(channels=["c4", "c3", "cz"], rate_hz=125))
    info = training.model.sensors["eeg"].trained
    assert (info.channels, info.rate_hz) == (("C4", "C3", "Cz"), 125)
    assert next_day(training, EEG).hits >= 4


@pytest.mark.slow
def test_a_tight_budget_needs_more_rest_which_idle_signal_gives():
    options = TrainOptions(false_per_min=0.4)
    assert any("too short" in each for each in train_on(session(), options=options).warnings)
    idle = simulate(seed=5, trials=24, labels=["rest"], setup=Setup(modalities=("eeg",)))
    training = train_on(session(), options=options, idle=[idle])
    assert not training.warnings
    assert training.performance.rest_min > 6


def test_labels_with_no_length_last_until_the_next():
    markers = tuple(replace(each, duration_s=0) for each in session().markers)
    training = train_on(replace(session(), markers=markers))
    first = training.experiment.timeline.trials[0]
    assert (first.onset_s, first.end_s) == (markers[0].onset_s, markers[1].onset_s)
    assert any("no length" in each for each in training.warnings)
