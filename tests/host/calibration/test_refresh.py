"""`refresh` on a simulated person whose efforts come to show elsewhere on the head."""

import fcntl
import json
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

from brainswitch.calibration.export_zip import pack
from brainswitch.calibration.round_store import RoundStore
from brainswitch.decoder.events import Event
from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.model import load_model
from brainswitch.model.saving import save_model
from brainswitch.model.store import ModelStore
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch_host import ReadOptions, TrainOptions, replay
from brainswitch_host.calibration.refresh import acceptance, comparison, retrain
from brainswitch_host.calibration.refresh.config import RetrainConfig
from brainswitch_host.commands import refresh as command
from brainswitch_host.simulate import Setup, simulate, write_xdf
from brainswitch_host.training.evaluation.fingerprints import was_trained_on
from tests.support.command import brainswitch
from tests.support.service import REPOSITORY
from tests.support.trained import event_times, samples, train_on, with_samples

CAP = ("C3", "C4", "Cz", "FCz", "CP4")
PERSON = Setup(modalities=("eeg",), electrodes=(*CAP, "O1"), eeg_rate_hz=125, eeg_effect=2.5)
OPTIONS = TrainOptions(false_per_min=0.5, channels=CAP, contact=ContactSettings(hold_s=1))


@cache
def day(seed, change=0.0, trials=20):
    return simulate(seed=seed, trials=trials, setup=replace(PERSON, change=change))


@cache
def first_model():
    return train_on(day(0, trials=32), options=OPTIONS).model


def hits(model, recording):
    presses_s = np.array(event_times(replay(model, recording)))
    onsets_s = [marker.onset_s for marker in recording.markers if marker.label == "task"]
    return sum(((presses_s > onset_s) & (presses_s < onset_s + 7)).any() for onset_s in onsets_s)


class Home:
    def __init__(self, folder):
        self.settings = Settings(model=folder / "me.bsw", state_dir=folder, keep_rounds=True)
        self.models, self.store = ModelStore(self.settings.model, folder), RoundStore(folder, 100)
        save_model(first_model(), self.settings.model)
        self.keep(day(0, trials=32))

    def keep(self, recording):
        write_xdf(recording, self.store.next_path("check", 0))

    def refresh(self, *files, **changes):
        return retrain.refresh(replace(self.settings, **changes), files, None, (), ReadOptions())


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def shuffled(recording):
    labels = np.random.default_rng(0).permutation([each.label for each in recording.markers])
    markers = zip(recording.markers, labels.tolist(), strict=True)
    return replace(recording, markers=tuple(replace(each, label=label) for each, label in markers))


def noise(recording):
    return with_samples(recording, np.random.default_rng(0).normal(0, 15, samples(recording).shape))


@pytest.mark.parametrize("spoil", [shuffled, noise])
def test_a_spoilt_round_does_not_replace_a_good_model(home, spoil):
    home.keep(spoil(day(1)))
    assert home.refresh().change == "kept"
    assert home.models.in_use() == home.settings.model


@pytest.mark.slow
def test_the_lab_makes_a_model_that_follows_a_changed_person_as_the_first_was_made(home, tmp_path):
    rounds = [shuffled(day(1)), day(2, change=1, trials=40)]
    for recording in rounds:
        home.keep(recording)
    home.store.next_path("check", 0).write_bytes(b"XDF:")  # As a power cut may leave one.
    (tmp_path / "rounds.zip").write_bytes(b"".join(pack(home.store.paths(), home.models.in_use())))
    done = brainswitch("refresh", "rounds.zip", "-o", "new.bsw", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["change"] == "refreshed"
    new = load_model(tmp_path / "new.bsw")
    assert hits(new, day(3, change=1)) >= 7 > 4 >= hits(first_model(), day(3, change=1))
    assert [was_trained_on(new, each) for each in (day(0, trials=32), *rounds)] == [1, 0, 1]
    assert (new.sensors["eeg"].trained.channels, new.contact) == (CAP, OPTIONS.contact)
    assert new.training["false_per_min"] == OPTIONS.false_per_min


def test_no_trial_is_judged_by_a_model_that_has_seen_it(monkeypatch):
    """Each stub model memorises its training signal, and gives no evidence on any other."""
    config, recording = RetrainConfig(first_model()), day(1)

    def run(model, judged):
        eeg = samples(judged)[:, 0]
        given = [samples(part)[:, 0] for part in model] if isinstance(model, list) else [eeg]
        known = np.isin(eeg[np.arange(int(judged.duration_s * 4)) * 125 // 4 + 15], given[0])
        return known.astype(float), [Event("press", (n + 1) / 4) for n in np.flatnonzero(known)]

    monkeypatch.setattr(config, "fit_only", list)
    monkeypatch.setattr(comparison, "_run", run)
    ((knows_all, candidates),) = comparison.compare_models(first_model(), config, [], [recording])
    assert (knows_all.hits, candidates.hits, candidates.false_presses) == (10, 0, 0)
    assert not candidates.evidence.any()


def test_a_model_that_does_less_well_is_not_used(home, monkeypatch):
    monkeypatch.setattr(RetrainConfig, "fit_only", lambda *_: deaf)
    rules = [replace(rule, thresholds=(99.0,) * 5) for rule in first_model().rules]
    deaf = replace(first_model(), rules=tuple(rules))
    home.keep(day(1))
    assert "less well" in home.refresh().reason
    assert home.models.in_use() == home.settings.model


@pytest.mark.parametrize(("name", "encoding"), [("mine.toml", "utf-8"), ("mine.TOML", "utf-16")])
def test_a_user_s_recipe_is_carried_over(tmp_path, name, encoding):
    (path := tmp_path / name).write_text("[trigger]\nrefractory_s = 4.5", encoding)
    old = train_on(day(1), recipe=path, options=OPTIONS).model
    path.unlink()
    new = RetrainConfig(old).train([day(1)]).model
    assert (new.recipe, new.trigger.refractory_s) == ("mine", 4.5)
    assert new.training["recipe_toml"] == old.training["recipe_toml"]


def test_a_recording_that_is_named_is_kept_once_and_only_with_consent(home, tmp_path, monkeypatch):
    monkeypatch.setattr(retrain, "next_model", lambda *_: (None, None))
    write_xdf(day(1), path := tmp_path / "monday.xdf")
    for consent, count in [(False, 1), (True, 2), (True, 2)]:
        home.refresh(path, keep_rounds=consent)
        assert len(home.store.paths()) == count


def test_without_consent_the_old_rounds_are_not_trained_on(home):
    with pytest.raises(InputError, match="no round to learn from"):
        home.refresh(keep_rounds=False)


def test_a_refresh_never_takes_away_the_ability_to_answer(monkeypatch):
    mute = replace(first_model(), questions=QuestionSettings({}))
    is_task = np.arange(40) % 2 == 0
    perfect = comparison.Evaluation(is_task * 1.0, is_task, 20, 1, 2.0, 4.0)
    monkeypatch.setattr(acceptance, "compare_models", lambda *_: [(perfect, perfect)])
    trained = SimpleNamespace(model=mute, above_chance=True)
    monkeypatch.setattr(RetrainConfig, "train", lambda *_: trained)
    rounds, config = [day(0, trials=32), day(1)], RetrainConfig(first_model())
    outcome, new = acceptance.next_model(first_model(), config, rounds)
    assert (new, "could not answer" in outcome.reason) == (None, True)
    assert "1 and 1 times" not in outcome.detail
    outcome, new = acceptance.next_model(mute, config, rounds)
    assert (new is mute, "cannot answer" in outcome.warning) == (True, True)


def test_a_calibration_takes_the_place_of_a_model_that_is_damaged(home, monkeypatch):
    made = acceptance.RetrainDecision(acceptance.RetrainResult("calibrated", ""), first_model())
    monkeypatch.setattr(retrain, "first_model", lambda *_: made)
    home.settings.model.write_bytes(b"half")
    assert home.refresh().change == "calibrated"
    assert (home.models.has_only_damage(), home.settings.model.read_bytes()) == (False, b"half")


def test_messages_name_a_file_of_an_export_and_not_its_temporary_copy(home, tmp_path, caplog):
    (cut := home.store.next_path("check", 0)).write_bytes(b"XDF:")
    (export := tmp_path / "rounds.zip").write_bytes(b"".join(pack([cut], None)))
    with pytest.raises(InputError, match="no round to learn from"):
        home.refresh(export, state_dir=None)
    assert f"Leaving out {export}/{cut.name}" in caplog.text
    export.write_bytes(b"".join(pack([], cut)))
    with pytest.raises(InputError, match=r"rounds\.zip/model\.bsw is damaged"):
        home.refresh(export, state_dir=None, model=None)


def test_with_nothing_new_nothing_is_trained(home):
    assert "already" in home.refresh().reason


def test_another_user_s_state_folder_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "lower_priority", lambda _: None)
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    with pytest.raises(InputError, match="sudo -u"):
        CliRunner().invoke(command.refresh, [f"--state-dir={tmp_path}"], catch_exceptions=False)


def test_mistakes_are_refused(home, tmp_path):
    write_xdf(day(1, trials=4), tmp_path / "short.xdf")
    with pytest.raises(InputError, match=r"short\.xdf: it has 2 task and 2 rest trials"):
        home.refresh(tmp_path / "short.xdf")
    with pytest.raises(InputError, match="no round to learn from"):
        home.refresh(state_dir=tmp_path / "empty")
    with (tmp_path / "refresh.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="another refresh"):
            home.refresh()


@pytest.mark.slow
def test_killed_at_any_moment_it_leaves_a_working_model_and_every_round(home, tmp_path):
    """Half of the kills come at random times, and half at random changes to the state folder."""
    write_xdf(day(2, change=1, trials=40), today := tmp_path.parent / "today.xdf")
    words = [REPOSITORY / "tests/support/killed_refresh.py", tmp_path, today, "20"]
    copies = subprocess.check_output([sys.executable, "-P", *words], text=True).split()
    (tmp_path / "eeg").write_bytes(samples(day(1))[:1000, :5].astype("<f4").tobytes())
    (earlier,), in_use = home.store.paths(), []
    for copy in map(Path, copies):
        assert (copy / "rounds" / earlier.name).read_bytes() == earlier.read_bytes()
        words = [home.settings.model, f"--state-dir={copy}", f"--eeg=pcm:{tmp_path / 'eeg'}"]
        assert '"ready"' in brainswitch("run", *words, "--json").stdout
        in_use.append(ModelStore(home.settings.model, copy).in_use())
    assert len(in_use) == 20
    assert 0 < in_use.count(home.settings.model) < 20
