"""Two days at home in Chromium, on an emulated Cyton. BRAINSWITCH_SCREENS names a folder for
pictures of each screen."""

import json
import os
import signal
import zipfile
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

from brainswitch.calibration.effort_cues import effort_cues
from brainswitch.calibration.head_map import DEFAULT_CAP
from brainswitch_host.simulate import Setup
from tests.support.command import brainswitch
from tests.support.following import Follower, all_good, showing
from tests.support.live import until
from tests.support.pages import PHONE, Bedside, assert_accessible, press_by_keyboard, serving
from tests.support.service import Terminal, example_model

PERSON = Setup(modalities=("eeg",), electrodes=DEFAULT_CAP, eeg_effect=3, pops_per_min=0)
(EFFORT,) = effort_cues(example_model())
TABLET = {"width": 820, "height": 1100}
SETTINGS = f"""version = 2
page = "0"
state_dir = "state"
channels = {json.dumps(DEFAULT_CAP)}
keep_rounds = true
patience_s = 60
"""


class Day:
    def __init__(self, page, folder, link, bedside, relay):
        self.page, self.link, self.bedside, self.relay = page, link, bedside, relay
        self.title = page.get_by_role("heading", level=1)
        self.follower = Follower(page, link, bedside, stride_s=1)
        self._log = folder / "state" / "events.jsonl"

    def look(self, name):
        assert_accessible(self.page)
        if folder := os.environ.get("BRAINSWITCH_SCREENS"):
            for width, size in {"tablet": TABLET, "phone": PHONE}.items():
                self.page.set_viewport_size(size)
                self.page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)

    def logged(self, name):
        lines = self._log.read_text().split("\n")[:-1]
        return [event for event in map(json.loads, lines) if event["event"] == name]

    def start(self, kind):
        expect(self.page.locator("#outline")).to_contain_text(kind)
        self.follower.go_on(all_good)
        press_by_keyboard(self.page, "Start")

    def finish(self):
        hits = sum(self.follower.go_on()["practice"]["results"])
        expect(self.page.locator("#result")).to_be_visible()
        return hits

    def change_model(self, button, outcome):
        """Up to the moment when the other model has taken over."""
        before = len(self.logged("engine"))
        if button:
            press_by_keyboard(self.page, button)

        def changed():
            if self.live(1)["upkeep"]["training"]:
                self.page.wait_for_timeout(500)  # Leaves the CPU to the trainer.
            return len(self.logged("engine")) > before

        until(changed, 400)
        expect(self.page.locator("#outcome")).to_contain_text(outcome)
        self.live(10)

    def efforts_that_press(self, count=6):
        self.bedside.doing, hits = "rest", 0
        for _ in range(count):
            self.live(8)
            self.bedside.doing, before = "task", len(self.logged("press"))
            self.live(6)
            self.bedside.doing = "rest"
            hits += len(self.logged("press")) > before
        return hits

    def live(self, duration_s):
        for _ in range(duration_s):
            state = self.follower.advance()
        return state


@contextmanager
def day(page, folder, person, seed):
    with Bedside(folder, person, seed) as bedside, Terminal() as relay:
        words = ["--config=settings.toml", *bedside.options, f"--output=serial:{relay.port}"]
        with serving("run", *words, cwd=folder) as (process, link):
            bedside.await_reader()
            page.goto(link)
            yield Day(page, folder, link, bedside, relay)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate()[1]


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_from_no_model_through_a_bad_morning_to_the_week_s_page(page, tmp_path):
    (tmp_path / "settings.toml").write_text(SETTINGS)
    with day(page, tmp_path, PERSON, seed=0) as first:
        first.live(3)
        expect(first.title).to_have_text("Not calibrated yet")
        page.get_by_role("link", name="Calibrate").click()
        first.bedside.flat_input = 0
        first.follower.go_on(lambda round_: round_.get("can_start"))
        expect(page.locator("#faults")).to_contain_text("C3: flatOn their left")
        first.look("1-refit")
        first.bedside.flat_input = None
        first.start("calibration")
        first.follower.go_on(showing("prepare"))
        first.look("2-instruction")
        first.follower.go_on(showing("task"))
        first.look("3-go")
        first.follower.go_on(lambda round_: round_["recorded"] == 36)
        page.keyboard.press("Escape")
        press_by_keyboard(page, "Stop")
        expect(first.title).to_have_text("Calibration recorded")
        first.look("4-training")
        first.change_model(None, "The first model is made")
        page.get_by_role("button", name="Done").click()
        expect(first.title).to_have_text("Ready")
        assert first.efforts_that_press() >= 4
        assert "press" in first.relay.lines()
        first.look("4-use")

    with day(page, tmp_path, replace(PERSON, change=0.6), seed=1) as later:
        later.live(10)
        press_by_keyboard(page, "Standby")
        until(lambda: later.live(1)["state"] == "standby")
        page.get_by_role("link", name="Check", exact=True).click()
        later.follower.go_on(all_good)
        later.look("5-check")
        later.start("check")
        later.follower.go_on(lambda round_: (round_["step"] or {}).get("coming") == asdict(EFFORT))
        later.look("5-cue")
        weak = later.finish()
        expect(later.title).to_have_text("Weaker than usual")
        later.look("6-weaker")

        page.get_by_role("link", name="Practice").click()
        later.start("practice")
        later.follower.go_on(lambda round_: round_["recorded"] >= 8 and showing("task")(round_))
        later.look("7-practice")
        later.finish()
        later.change_model("Update the model", "The model is updated")
        later.look("8-updated")

        page.get_by_role("link", name="Check", exact=True).click()
        later.start("check")
        assert later.finish() >= max(7, weak + 3)
        expect(later.title).to_have_text("Good today")
        later.look("9-good")
        assert "press" not in later.relay.lines()
        until(lambda: later.live(1)["state"] == "standby")

        page.get_by_text("Calibration and the lab").click()
        with page.expect_download() as download:
            press_by_keyboard(page, "Save the rounds for the lab")
        with zipfile.ZipFile(download.value.path()) as archive:
            assert len(archive.namelist()) == 5
        page.set_input_files("#file", tmp_path / "settings.toml")
        press_by_keyboard(page, "Load it")
        expect(page.locator("#upkeep-refusal")).to_contain_text("is not a model")
        later.look("9-lab")

        press_by_keyboard(page, "Go back to the earlier model")
        later.change_model("Use that model", "The earlier model is back")
        page.get_by_role("button", name="Done").click()
        press_by_keyboard(page, "Wake")
        assert later.efforts_that_press() <= 3
        changes = [event["change"] for event in later.logged("model")]
        assert changes == ["calibrated", "refreshed", "restored"]

    brainswitch("usage", "--config=settings.toml", "-o", "week.html", cwd=tmp_path)
    page.goto((tmp_path / "week.html").as_uri())
    for words in ("Weaker than usual", "Good today", "first model", "trained again", "put back"):
        expect(page.locator("body")).to_contain_text(words)
    later.look("10-week")
