"""A run whose installed model is damaged, at its start or later."""

import shutil
import threading
from dataclasses import replace

import pytest
from click.testing import CliRunner

from brainswitch.commands.run import run
from brainswitch.decoder.switch.status import Status
from brainswitch.model.store import LAST_GOOD
from brainswitch.runtime.models.watch import ModelWatch
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import first_model
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem
from brainswitch.web.status_text import headline
from tests.support.live import until
from tests.support.service import EXAMPLE, example_model

HALF = EXAMPLE.read_bytes()[:999]


@pytest.fixture
def settings(tmp_path):
    shutil.copy(EXAMPLE, tmp_path / "model.bsw")
    return Settings(tmp_path / "model.bsw", page="0", state_dir=tmp_path)


def watching(settings, inbox=None):
    return ModelWatch(settings, inbox or Inbox(), threading.Event())


def test_it_goes_on_with_the_last_good_copy_and_says_so_until_it_is_mended(settings, monkeypatch):
    monkeypatch.setattr("brainswitch.runtime.models.watch._LOOK_S", 0)
    with watching(settings, inbox := Inbox()) as watch:
        watch.on_layout({"eeg": example_model().sensors["eeg"].trained})
        watch.on_start(None)
        until(lambda: watch.on_tick() or (settings.state_dir / LAST_GOOD).exists())
        settings.model.write_bytes(HALF)
        assert until(lambda: watch.on_tick() or watch.problem).code == Code.INSTALLED_MODEL_DAMAGED

        assert first_model(replace(settings, page=None)).recipe == example_model().recipe
        assert watching(settings).problem.code == Code.INSTALLED_MODEL_DAMAGED
        assert (settings.model.read_bytes(), list(inbox.take())) == (HALF, [])

        shutil.copy(EXAMPLE, settings.model)
        until(lambda: watch.on_tick() or not watch.problem)


def test_with_no_good_model_only_a_run_with_a_page_starts_and_it_says_why(settings):
    settings.model.write_bytes(HALF)
    assert first_model(settings) is None
    shown = headline(Status("blocked", (Problem(Code.NO_MODEL), watching(settings).problem)))
    assert (shown.tone, shown.title) == ("stop", "The model is damaged")
    with pytest.raises(InputError, match="is damaged"):
        first_model(replace(settings, page=None))


def test_nothing_stands_in_for_a_model_that_is_named_on_the_command_line(settings):
    shutil.copy(EXAMPLE, settings.state_dir / LAST_GOOD)
    settings.model.write_bytes(HALF)
    words = [str(settings.model), "--page=0", f"--state-dir={settings.state_dir}"]
    with pytest.raises(InputError, match=r"model\.bsw is damaged"):
        CliRunner().invoke(run, words, catch_exceptions=False)
