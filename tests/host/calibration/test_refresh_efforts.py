"""The lab's commands and the report with a model that tells left from right."""

import csv
import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from brainswitch.decoder.effort import Effort
from brainswitch.model.saving import save_model
from brainswitch.support.errors import InputError
from brainswitch_host import replay
from brainswitch_host.calibration.refresh import acceptance
from brainswitch_host.calibration.refresh.config import RetrainConfig
from brainswitch_host.commands.replay import replay as replay_command
from brainswitch_host.commands.train import train as train_command
from brainswitch_host.simulate import simulate, write_xdf
from brainswitch_host.training.evaluation.replaying import presses_by_effort
from tests.support.hands import PERSON, hands_model, hands_round, relabelled
from tests.support.service import example_model


def refreshed(*rounds):
    return acceptance.next_model(hands_model(), RetrainConfig(hands_model()), rounds)


def by_effort(model, recording):
    events = [event for each in replay(model, recording) for event in each.events]
    return presses_by_effort(model, recording, events).by_effort(model)


@pytest.mark.slow
def test_the_devices_own_rounds_bring_back_both_efforts_of_a_person_who_has_changed():
    outcome, new = refreshed(*(hands_round(seed, change=1.0) for seed in (1, 2, 3)))
    assert outcome.change == "refreshed", outcome
    assert new.groups == [["left"], ["right"]]
    later = hands_round(4, change=1.0)
    before, after = (by_effort(model, later) for model in (hands_model(), new))
    assert all(each["hits"] >= 4 and not each["confused"] for each in after.values())
    assert sum(e["hits"] for e in after.values()) > sum(e["hits"] for e in before.values())


def test_rounds_without_one_of_the_efforts_change_nothing():
    outcome, new = refreshed(*(relabelled(hands_round(n), {"right": "left"}) for n in (1, 2, 3)))
    assert (new, "too few tries of right" in outcome.reason) == (None, True)


def test_a_new_model_that_uses_two_efforts_as_one_is_refused(monkeypatch):
    merged = replace(example_model(), efforts=(Effort("left"), Effort("right")))
    training = type("Training", (), {"model": merged, "above_chance": True})
    monkeypatch.setattr(RetrainConfig, "fit_only", lambda *_: hands_model())
    monkeypatch.setattr(RetrainConfig, "train", lambda *_: training)
    outcome, new = refreshed(*map(hands_round, (1, 2, 3)))
    assert (new, "right would not be an effort of its own" in outcome.reason) == (None, True)


def test_a_refresh_gives_no_light_to_a_model_that_had_none():
    setup = replace(PERSON, electrodes=("O1", "O2", "P3", "Pz"), eeg_rate_hz=250)
    lit = simulate(seed=1, trials=16, labels=("words", "rest"), setup=setup)
    old = RetrainConfig(None).fit_only([lit])
    assert old.lights_hz == RetrainConfig(old).fit_only([lit]).lights_hz == {"": 17}
    assert not RetrainConfig(replace(old, efforts=(Effort(),))).fit_only([lit]).lights_hz


def test_a_recording_that_marks_one_of_the_models_channels_bad_is_refused():
    config, marked = RetrainConfig(hands_model()), replace(hands_round(1), bad_channels=("c3",))
    with pytest.raises(InputError, match="marks C3 as bad"):
        config.check(marked)
    config.check(replace(marked, keep_bad=True))
    config.check(replace(marked, bad_channels=("T7",)))


def test_swapped_efforts_count_as_confused():
    swapped = relabelled(hands_round(1), {"left": "right", "right": "left"})
    figures = by_effort(hands_model(), swapped).values()
    assert all(each["confused"] >= 5 and each["hits"] <= 1 for each in figures)


def test_replay_tunes_to_a_devices_check_and_counts_and_traces_each_effort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(hands_model(), tmp_path / "hands.bsw")
    write_xdf(hands_round(2), tmp_path / "check.xdf")
    write_xdf(hands_round(1), tmp_path / "day.xdf")
    words = ["hands.bsw", "day.xdf", "--check=check.xdf", "--trace=trace.csv", "--json"]
    result = CliRunner().invoke(replay_command, words, catch_exceptions=False)
    tuning, *events, summary = map(json.loads, result.stdout.splitlines())
    assert tuning["tuning"]["branches"].keys() == hands_model().branches.keys()
    assert [each["attempts"] for each in summary["efforts"].values()] == [6, 6]
    assert all(each["hits"] >= 5 for each in summary["efforts"].values())
    with (tmp_path / "trace.csv").open() as file:
        rows = {float(row["time_s"]): row for row in csv.DictReader(file)}
    for press in (each for each in events if each["event"] == "press"):
        row = rows[press["time_s"]]
        assert (row["effort"], row[f"{press['effort']}_evidence"]) == (
            press["effort"],
            row["score"],
        )


def test_train_refuses_an_effort_that_is_named_for_an_answer(tmp_path):
    words = ["day.xdf", "--effort=Yes=T1", "--effort=feet=T2", "--rest=T0", f"-o{tmp_path}/m.bsw"]
    with pytest.raises(InputError, match="cannot be called 'Yes'"):
        CliRunner().invoke(train_command, words, catch_exceptions=False)
