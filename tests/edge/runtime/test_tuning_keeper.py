"""A tuning in the live loop: through restarts, changes of model and flight recordings."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from brainswitch import InputError, load_model
from brainswitch.decoder.events import Event
from brainswitch.decoder.tuning.day import GONE_S
from brainswitch.runtime.models import tuning_keeper
from brainswitch.runtime.models.tuning_keeper import SAVE_EVERY_S, TuningKeeper
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.recordings import recorder
from brainswitch_host import Recording, read_recording, replay
from brainswitch_host.training.evaluation.replaying import replay_tuned
from tests.support.service import eeg_session, example_model, run_loop
from tests.support.tuning import example_tuning

HOUR_S = 3600.0


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    now = SimpleNamespace(wall_s=1e9, running_s=0.0)
    stand_in = SimpleNamespace(time=lambda: now.wall_s, monotonic=lambda: now.running_s)
    monkeypatch.setattr(tuning_keeper, "time", stand_in)
    return now


def signal(length_s):
    stream = eeg_session().streams["eeg"]
    cut = stream.from_array(stream.info, stream.between(0, length_s))
    return Recording(eeg_session().path, {"eeg": cut})


def run(folder, cues=lambda inbox: {}, *observers, length_s=8, model=None):
    inbox = Inbox()
    with TuningKeeper(folder, inbox) as keeper:
        options = {"inbox": inbox, "cues": cues(inbox), "model": model}
        heard = run_loop(signal(length_s), keeper, *observers, **options)
    heard.tunings = [each.tuning for each in heard.events if each.event == "tuning"]
    heard.in_force = keeper.in_force
    return heard


def checked(inbox):
    return {4: lambda: inbox.tune(example_tuning())}


def scores(decisions):
    return [each.score for each in decisions]


def test_a_restart_is_tuned_from_its_first_hop_and_older_by_the_time_between(tmp_path, clock):
    assert run(tmp_path, checked).tunings == [example_tuning()]
    clock.wall_s += 15 * HOUR_S
    again, aged = run(tmp_path), example_tuning(15 * HOUR_S)
    assert again.tunings == [aged] == [again.in_force]
    assert scores(again.decisions) == scores(replay_tuned(example_model(), signal(8), aged))
    clock.wall_s += 9 * HOUR_S
    assert run(tmp_path).tunings == []
    assert json.loads((tmp_path / "tuning.json").read_text())["tunings"] == []


def test_with_a_clock_that_is_behind_it_ages_by_the_time_that_the_device_runs(tmp_path, clock):
    run(tmp_path, checked)
    clock.wall_s -= 100 * HOUR_S
    run(tmp_path, lambda _: {2: lambda: setattr(clock, "running_s", 5 * HOUR_S)})
    assert run(tmp_path).tunings == [example_tuning(5 * HOUR_S)]


def test_its_age_is_saved_as_it_runs_in_case_of_a_power_cut(tmp_path, clock):
    run(tmp_path, checked)
    keeper = TuningKeeper(tmp_path, Inbox()).__enter__()
    clock.running_s += SAVE_EVERY_S
    keeper.on_tick()
    keeper._file.__exit__()
    (saved,) = json.loads((tmp_path / "tuning.json").read_text())["tunings"]
    assert saved["age_s"] == SAVE_EVERY_S


def test_a_clock_that_is_put_right_after_the_start_ends_yesterdays_tuning(tmp_path, clock):
    run(tmp_path, checked)
    heard = run(tmp_path, lambda _: {3: lambda: setattr(clock, "wall_s", 1e9 + GONE_S)})
    assert [each.age_s for each in heard.tunings] == [0, GONE_S]
    assert heard.in_force is None


def test_it_belongs_to_one_model_and_comes_back_with_it(tmp_path):
    first, *others = example_model().rules
    stricter = replace(first, thresholds=tuple(each + 1 for each in first.thresholds))
    other = replace(example_model(), rules=(stricter, *others))
    run(tmp_path, checked)
    heard = run(tmp_path, model=other)
    assert (heard.tunings, heard.in_force) == ([], None)
    back = run(tmp_path, lambda inbox: {1: lambda: inbox.swap_model(example_model())}, model=other)
    assert back.tunings == [example_tuning()]


def test_a_file_with_a_wild_tuning_is_not_followed_and_is_reported(tmp_path):
    run(tmp_path, checked)
    for path in tmp_path.iterdir():
        path.write_text(path.read_text().replace("0.85", "0.05"))
    heard = run(tmp_path)
    assert heard.tunings == []
    assert any("tuning.json" in reason for reason in heard.reasons)


def test_flight_recordings_replay_exactly_before_across_and_after_a_check(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_LONGEST_FILE_S", 10)

    def cues(inbox):
        later = example_tuning(switch_spread=1.3)
        swap = {32: lambda: inbox.swap_model(replace(example_model()))}
        return {14: lambda: inbox.tune(later), **swap}

    run(tmp_path, checked)
    with recorder.FlightRecorder(tmp_path / "flights", 10**9, raw=True) as flights:
        heard = run(tmp_path, cues, flights, length_s=36)
    *paths, of_new_engine = sorted(tmp_path.glob("flights/*.xdf"))
    assert len(paths) == 4
    for path in paths[:3]:
        recording = read_recording(path)
        again = scores(replay(load_model(path.with_suffix(".bsw")), recording))
        assert again == scores(heard.decisions[recording.first_hop :][:40])
    assert [each.event for each in read_recording(of_new_engine).log].count("tuning") == 1
    assert scores(heard.decisions)[:50] != scores(replay(example_model(), signal(36)))[:50]


def test_a_damaged_tuning_in_a_recording_is_named():
    damaged = replace(signal(2), log=(Event("tuning", 0.0, {"tuning": {"model": 3}}),))
    with pytest.raises(InputError, match="a tuning is damaged"):
        replay(example_model(), damaged)
