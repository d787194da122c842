"""The calibration page in Chromium, on a real `record`."""

import os
import shlex
import signal
from collections import Counter

import numpy as np
import pytest
from playwright.sync_api import expect

from brainswitch_host.readers import read_recording
from brainswitch_host.simulate import Setup
from tests.support.command import brainswitch
from tests.support.following import Follower, all_good, showing
from tests.support.live import until
from tests.support.pages import (
    DESKTOP,
    HOSTILE,
    Bedside,
    assert_accessible,
    press_by_keyboard,
    request,
    serving,
    state_of,
)

EEG = Setup(modalities=("eeg",), eeg_channels=3, pops_per_min=0)
COUNT_NOTES = """
    window.notes = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
        notes.push(this.frequency.value);
        start.call(this, at);
    };
"""
SAMPLE_FLICKER = """async () => {
    const board = document.querySelector(".flicker"), samples = [];
    while (samples.length < 20) {
        const time_ms = await new Promise(requestAnimationFrame);
        samples.push([time_ms / 1000, Number(board.style.opacity)]);
    }
    return samples;
}"""


@pytest.fixture
def patient(tmp_path):
    """Out of real time, a test that a busy machine holds up must not pass for a lost sensor."""
    (tmp_path / "patient.toml").write_text("version = 1\npatience_s = 60")
    return f"--config={tmp_path / 'patient.toml'}"


@pytest.mark.slow
def test_check_pause_resume_and_early_stop_leave_a_usable_file(page, tmp_path, patient):
    path, title = tmp_path / "my session.xdf", page.get_by_role("heading", level=1)
    page.add_init_script(COUNT_NOTES)
    with Bedside(tmp_path, EEG) as bedside:
        words = ["-o", path, *bedside.options, f"--channels=C3,C4,{HOSTILE}", patient, "--seed=0"]
        with serving("record", *words) as (process, link):
            page.goto(link)
            bedside.await_reader()
            follower = Follower(page, link, bedside)
            bedside.flat_input = 2
            follower.go_on(lambda state: state["can_start"])
            expect(page.locator("#faults")).to_contain_text(f"{HOSTILE}: flat")
            assert page.locator("main script, main img").count() == 0
            assert_accessible(page)
            bedside.flat_input = None
            follower.go_on(all_good)
            assert not path.exists()

            press_by_keyboard(page, "Start")
            seen = {}
            for _ in range(4):
                coming = follower.go_on(showing("prepare"))["step"]["coming"]
                expect(title).to_have_text(f"Next: {coming['title']}")
                follower.go_on(showing(coming["label"]))
                expect(title).to_have_text("Now")
                seen[coming["label"]] = page.inner_html("#cue"), page.evaluate("notes.at(-1)")
            assert seen["task"] == seen["rest"]
            assert page.evaluate("Boolean(document.fullscreenElement) && notes.length >= 3")
            assert_accessible(page)
            page.keyboard.press("Escape")
            expect(title).to_have_text("Paused")
            follower.go_on(lambda state: state["phase"] == "paused")
            bedside.send(20)
            follower.go_on(lambda state: state["recorded"] == 4)
            page.reload()  # It has missed part of a cue, so it pauses.
            press_by_keyboard(page, "Stop and save")
            expect(title).to_have_text("Recording saved")
            assert_accessible(page)
            command, said = process.communicate()
    assert (process.returncode, page.inner_text("#command")) == (0, command.strip())
    model = path.with_suffix(".bsw")
    assert shlex.split(command)[2:] == [
        *map(str, (path, "--task", "task", "--rest", "rest", "-o", model))
    ]
    assert "Training needs 6 of each" in said
    recording = read_recording(path)
    assert Counter(marker.label for marker in recording.markers) == {"task": 2, "rest": 2}
    assert recording.streams["eeg"].info.channels == ("C3", "C4", HOSTILE)
    assert recording.duration_s < bedside.sent_s - 20


@pytest.mark.slow
def test_flicker_waits_for_consent_has_its_rate_and_stops_with_the_device(page, tmp_path, patient):
    path = tmp_path / "words.xdf"
    with Bedside(tmp_path, EEG) as bedside:
        words = ["-o", path, *bedside.options, patient, "--protocol=words", "--flicker"]
        with serving("record", *words) as (process, link):
            page.goto(link)
            bedside.await_reader()
            follower = Follower(page, link, bedside)
            follower.go_on(all_good)
            assert request(link, "/control", {"action": "start"})[0] == 400
            press_by_keyboard(page, "Start")
            expect(page.locator("#refusal")).to_contain_text("warning about flicker")
            expect(page.locator("#warning")).to_contain_text("17 Hz. Flicker can cause a seizure")
            assert_accessible(page)
            page.get_by_role("checkbox").check()
            press_by_keyboard(page, "Start")
            follower.go_on(showing("words"))
            expect(page.locator(".flicker[style*=opacity]")).to_be_attached()
            time_s, light = np.transpose(page.evaluate(SAMPLE_FLICKER))
            assert light == pytest.approx(0.5 + 0.5 * np.sin(2 * np.pi * 17 * time_s), abs=1e-3)
            process.kill()
            expect(page.get_by_role("heading", level=1)).to_have_text("No contact with the device")
            expect(page.locator(".flicker")).not_to_be_attached()
    assert read_recording(path).duration_s >= 8


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_from_electrodes_to_a_working_switch(page, tmp_path, patient):
    """Calibrate, train with the printed command, run, press, and lose and regain each sensor."""
    person = Setup(eeg_effect=2, flow_effect=2, pops_per_min=0)
    names = ",".join([*person.layout["eeg"].channels[:-1], HOSTILE])
    title = page.get_by_role("heading", level=1)
    page.set_viewport_size(DESKTOP)
    with Bedside(tmp_path, person) as bedside:
        sensors = [*bedside.options, f"--channels={names}"]
        words = ["-o", "me.xdf", *sensors, patient, "--trials=32", "--rest-s=30", "--seed=0"]
        with serving("record", *words, cwd=tmp_path) as (process, link):
            page.goto(link)
            bedside.await_reader()
            follower = Follower(page, link, bedside, stride_s=1)
            follower.go_on(all_good)
            press_by_keyboard(page, "Start")
            follower.go_on()
            command = process.communicate()[0]
        labels = Counter(marker.label for marker in read_recording(tmp_path / "me.xdf").markers)
        assert (labels["task"], labels["rest"]) == (16, 16) and labels["idle"]

        # Exit 0 means that the held-out accuracy is above chance: the marks fit the efforts.
        brainswitch(*shlex.split(command)[1:], "--report=me.html", cwd=tmp_path)
        page.goto((tmp_path / "me.html").as_uri())
        expect(page.locator("body")).to_contain_text(HOSTILE)
        assert page.locator("script, img[onerror]").count() == 0

        for modality in bedside.wires:  # As if the board had been switched off in between.
            bedside.unplug(modality)
            bedside.plug_in(modality)
        with serving("run", tmp_path / "me.bsw", *sensors, "--page=0") as (process, link):
            bedside.go_live()
            page.goto(link)
            expect(title).to_have_text("Ready")
            presses = page.locator("#presses li")
            for _ in range(6):
                bedside.doing = "rest"
                until(lambda: (state_of(link)["score"] or 0) < 0 or page.wait_for_timeout(100), 60)
                bedside.doing, before = "task", presses.count()
                try:
                    expect(presses).not_to_have_count(before, timeout=8000)
                    break
                except AssertionError:  # As with a real person, an effort may be missed.
                    continue
            else:
                pytest.fail("no effort pressed the switch")
            bedside.doing = "rest"
            for modality, trouble in [("eeg", "No EEG signal"), ("doppler", "Doppler samples")]:
                bedside.unplug(modality)
                expect(title).to_contain_text(trouble)
                bedside.plug_in(modality)
                expect(title).to_have_text("Ready")


@pytest.mark.slow
def test_the_demo_serves_the_page_until_it_is_interrupted(page):
    with serving("demo", "--page") as (process, link):
        page.goto(link)
        expect(page.get_by_role("heading", level=1)).to_have_text("Ready")
        expect(page.get_by_role("contentinfo")).to_contain_text("simulated")
        expect(page.locator("#presses")).to_contain_text("Press")
        os.killpg(process.pid, signal.SIGINT)
        printed, said = process.communicate()
    assert (process.returncode, "press" in printed, "Traceback" in said) == (0, True, False)
