"""What a carer is told when the model changes, and what outlasts a restart."""

import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from flask import Flask

from brainswitch.calibration import retrain_process
from brainswitch.calibration.effort_cues import effort_cues
from brainswitch.calibration.model_manager import ModelManager
from brainswitch.calibration.protocols import PROTOCOLS
from brainswitch.calibration.round_store import RoundStore
from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.model.saving import save_model
from brainswitch.model.store import ModelStore
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.models.watch import ModelWatch
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code
from brainswitch.web.plugin import PageContext
from tests.support.live import until
from tests.support.service import EXAMPLE, example_model

EEG = example_model().sensors["eeg"].trained


class Home:
    def __init__(self, folder):
        self.folder, self.store = folder, ModelStore(EXAMPLE, folder)
        self.restart()

    def restart(self, **changes):
        self.settings = Settings(EXAMPLE, page="0", state_dir=self.folder, **changes)
        sensors = SimpleNamespace(layout={"eeg": EEG})
        inbox = Inbox()
        context = PageContext(LiveSettings(self.settings, inbox), None, inbox, sensors, None)
        self.models = ModelManager(context)
        return ModelWatch(self.settings, Inbox(), threading.Event()).problem

    def ask(self, action="look"):
        self.models.requests()["model"](action)
        return self.models.view()["upkeep"]

    def upload(self, content=None, query="", **changes):
        if content is None:
            save_model(replace(example_model(), **changes), self.folder / "draft.bsw")
            content = (self.folder / "draft.bsw").read_bytes()
        with Flask(__name__).test_request_context(query_string=query):
            self.models.routes().uploads["/model"].take(content)


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def test_an_imported_model_is_named_and_asks_for_a_check_until_it_passes_one(home):
    began_s = time.monotonic()
    home.upload(recipe="another's", query="name=p07.bsw&date=2026-03-01")
    home.models.passed_check(began_s)  # That round began with the model before.
    problem = home.restart()
    assert problem.code == Code.MODEL_UNCHECKED
    assert "p07.bsw" in str(problem) and "2026-03-01" in str(problem)
    home.models.passed_check(time.monotonic())
    assert home.restart() is None


def test_a_model_that_cannot_answer_comes_with_a_warning(home):
    home.upload(questions=QuestionSettings({}))
    assert "cannot answer questions" in home.ask()["outcome"]["warning"]
    assert home.ask("back")["outcome"]["warning"] == ""


def test_a_request_that_names_its_model_goes_back_once_and_can_be_undone(home):
    for name in ("monday", "tuesday"):
        home.upload(recipe=name, query=f"name={name}")
    request = {"use": home.ask()["earlier"]["key"]}
    assert ["monday" in home.ask(request)["in_use"] for _ in range(2)] == [True, True]
    assert "tuesday" in home.ask({"use": home.ask()["later"]["key"]})["in_use"]
    with pytest.raises(InputError, match="nothing was changed"):
        home.ask({"use": "../../draft"})


def test_a_damaged_history_is_in_the_status(home):
    home.upload(recipe="monday")
    (home.folder / "models/history.json").write_text('{"vers')
    assert home.restart().code == Code.MODEL_STORE_DAMAGED


def test_a_refusal_has_no_library_text_and_no_flag(home):
    with pytest.raises(InputError) as garbage:
        home.upload(b"a photograph")
    sensors = dict(example_model().sensors)
    renamed = replace(EEG, channels=(*EEG.channels[:-1], "T7"))
    sensors["eeg"] = replace(sensors["eeg"], trained=renamed)
    with pytest.raises(InputError, match="it needs T7") as misfit:
        home.upload(sensors=sensors)
    assert "zip" not in str(garbage.value) and "--" not in str(misfit.value)


def test_the_effort_has_one_name_with_and_without_a_model():
    assert PROTOCOLS["attempt"][0].title == effort_cues(example_model())[0].title


def test_without_consent_old_rounds_are_not_sent_and_go_only_when_asked(home):
    (kept := RoundStore(home.folder, 1).next_path("check", 0)).write_text("signal")
    home.restart(keep_rounds=True)
    with pytest.raises(InputError, match="none was deleted"):
        home.ask("delete_rounds")
    home.restart(keep_rounds=False)
    with pytest.raises(InputError, match="No round"):
        home.models.routes().downloads["/rounds.zip"]()
    with pytest.raises(InputError, match="no round"):
        home.ask("refresh")
    assert (home.ask()["withdrawn_rounds"], kept.exists()) == (1, True)
    assert (home.ask("delete_rounds")["withdrawn_rounds"], kept.exists()) == (0, False)


@pytest.mark.parametrize("finishes", [False, True])
def test_only_an_update_that_a_restart_cut_short_is_reported(home, monkeypatch, finishes):
    started, ended = threading.Event(), threading.Event()

    def wait():
        started.set()
        ended.wait()
        return retrain_process.RetrainResult("kept", "")

    trainer = SimpleNamespace(wait=wait, stop=ended.set)
    monkeypatch.setattr(retrain_process, "RetrainProcess", lambda *_: trainer)
    RoundStore(home.folder, 1).next_path("check", 0).write_text("signal")
    home.restart(keep_rounds=True)
    with home.models:
        home.ask("refresh")
        until(started.is_set)
        if finishes:
            ended.set()
            until(lambda: not home.ask()["training"])
    home.restart()
    assert home.ask()["cut_short"] == (None if finishes else "the model's update")
    home.ask("dismiss")
    home.restart()
    assert home.models.problem is None
