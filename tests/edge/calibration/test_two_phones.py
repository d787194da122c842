"""A morning in Chromium with two phones, a call, a restart and a model from the lab.

BRAINSWITCH_SCREENS names a folder for pictures of each screen.
"""

import json
import os
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from brainswitch.calibration.round_store import RoundStore
from brainswitch.model.saving import save_model
from brainswitch_host.simulate import Setup
from tests.support.live import until
from tests.support.pages import Bedside, assert_accessible, new_page, request, serving, state_of
from tests.support.service import EXAMPLE, example_model
from tests.support.talking import VirtualCard, spoken

CAP = example_model().sensors["eeg"].trained.channels
PERSON = Setup(modalities=("eeg",), electrodes=CAP, pops_per_min=0)
COUNT_NOTES = """
window.notes = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { window.notes += 1; start.call(this, at); };
"""


@contextmanager
def home(folder, environment=None):
    """Yield the link of a run that is fed in real time."""
    speaker = "default" if environment else "off"
    settings = f'version = 2\nstate_dir = "state"\nspeaker = "{speaker}"\nopen_board = false'
    (folder / "settings.toml").write_text(settings)
    with Bedside(folder, PERSON) as bedside:
        words = [EXAMPLE, "--config=settings.toml", *bedside.options, "--patience=60", "--page=0"]
        with serving("run", *words, cwd=folder, env=environment) as (_, link):
            bedside.await_reader()
            bedside.send(15)
            bedside.go_live()
            yield link


def tap(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def look(page, name, *, whole=False):
    if folder := os.environ.get("BRAINSWITCH_SCREENS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=whole)


def title(page):
    return page.get_by_role("heading", level=1)


@pytest.mark.slow
def test_nobody_is_interrupted_unasked_and_a_restart_is_said(browser, page, tmp_path):
    page.add_init_script(COUNT_NOTES)
    card = VirtualCard(tmp_path)
    with home(tmp_path, card.environment) as link, new_page(browser) as other:
        page.goto(f"{link}check")
        until(lambda: (state_of(link)["round"] or {}).get("asks_if_heard"), 60)
        until(
            lambda: (
                request(link, "/control", {"board": True}) and state_of(link)["talk"]["question"]
            )
        )
        page.click("#start")
        expect(page.get_by_role("dialog")).to_contain_text("Interrupt the person?")
        look(page, "1-interrupt")
        tap(page, "Cancel")
        assert state_of(link)["talk"]["question"]
        page.click("#start")
        tap(page, "Interrupt them")
        expect(page.locator("#heard")).to_have_attribute("aria-disabled", "false")
        look(page, "2-speaker")
        tap(page, "Yes, I heard it")
        expect(title(page)).to_have_text("Get ready")
        expect(title(page)).to_have_text("Now")
        until(lambda: spoken("Effort") in card.played or spoken("Rest") in card.played)
        assert page.evaluate("notes") == 0

        other.goto(f"{link}check")
        expect(title(other)).to_have_text("Under way")
        look(other, "3-elsewhere")
        tap(other, "Pause it from here")
        assert state_of(link)["round"]["phase"] == "running"
        tap(other, "Pause them")
        expect(page.locator("#headline")).to_contain_text("paused from another phone")
        look(page, "4-paused", whole=True)

    (saved := tmp_path / "state/standing.json").write_text(json.dumps({"called_s": time.time()}))
    with home(tmp_path, card.environment) as link:
        page.goto(link)
        expect(page.locator("#headline")).to_contain_text("morning check")
        look(page, "5-status")
        page.goto(f"{link}check")
        expect(page.locator("#cut-short")).to_contain_text("cut short the morning check")
        look(page, "6-cut-short")
        until(lambda: (state_of(link)["round"] or {}).get("asks_if_heard"), 60)
        page.click("#start")
        tap(page, "No, I heard nothing")
        expect(page.locator("#stage")).to_be_visible()
        look(page, "7-call")
        assert not state_of(link)["round"]["sounds_on_device"]
        until(lambda: json.loads(saved.read_text()).get("speaker_unheard"))
        tap(page, "I am coming")  # A button that is covered cannot be tapped.
        until(lambda: state_of(link)["call_age_s"] is None)
        assert state_of(link)["round"]["phase"] == "running"


@pytest.mark.slow
def test_a_model_is_loaded_given_up_and_taken_again_and_old_rounds_are_deleted(page, tmp_path):
    (old_round := RoundStore(tmp_path / "state", 1).next_path("check", 0)).write_text("signal")
    save_model(replace(example_model(), recipe="another's"), tmp_path / "p07.bsw")
    with home(tmp_path) as link:
        page.goto(f"{link}check")
        in_use = page.locator("#in-use")
        expect(in_use).to_contain_text("installed")
        page.set_input_files("#file", tmp_path / "p07.bsw")
        tap(page, "Load it")
        expect(in_use).to_contain_text("p07.bsw")
        tap(page, "Go back to the earlier model")
        look(page, "8-back")
        page.get_by_role("button", name="Use that model").dblclick(delay=150)
        expect(in_use).to_contain_text("installed")
        tap(page, "Undo going back")
        tap(page, "Use that model")
        expect(in_use).to_contain_text("p07.bsw")
        assert_accessible(page)
        look(page, "9-model")
        tap(page, "Delete the old rounds")
        assert old_round.exists()
        tap(page, "Delete them")
        until(lambda: not old_round.exists())
        page.goto(link)
        expect(page.locator("#headline")).to_contain_text("p07.bsw")
        look(page, "10-unchecked")
