"""The carer's page in Chromium, on a real `run`."""

import json
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import pytest
from playwright.sync_api import expect

from brainswitch import web
from brainswitch.model.saving import save_model
from brainswitch_host.simulate import Setup
from tests.support.home_network import run_at_home
from tests.support.live import until
from tests.support.pages import (
    HOSTILE,
    Bedside,
    assert_accessible,
    link_of,
    press_by_keyboard,
    request,
    serving,
    state_of,
)
from tests.support.service import EXAMPLE, Terminal, example_model, live_run

PERSON = Setup(eeg_effect=2, flow_effect=2, pops_per_min=0)


@pytest.mark.slow
def test_a_carer_works_the_switch_by_keyboard_and_is_never_shown_an_old_state(page, tmp_path):
    title = page.get_by_role("heading", level=1)
    with Bedside(tmp_path, PERSON) as bedside, Terminal() as output:
        words = ["run", EXAMPLE, *bedside.options, "--state-dir", tmp_path, "--patience=30"]
        with serving(*words, "--page=0", f"--output=serial:{output.port}") as (process, link):
            bedside.await_reader()
            bedside.send(10)
            bedside.go_live()
            page.goto(link)
            expect(title).to_have_text("Ready")
            press_by_keyboard(page, "Pause")
            press_by_keyboard(page, "Pause for 15 minutes")
            expect(page.locator("#headline")).to_contain_text("for another 15 min")
            page.get_by_text("Presses and sensitivity").press("Enter")
            press_by_keyboard(page, "Test press")
            expect(page.locator("#presses")).to_contain_text("Test press")
            for level in ("High", "Highest"):
                press_by_keyboard(page, "More sensitive")
                expect(page.locator("#sensitivity")).to_have_text(f"{level} sensitivity")
            expect(page.get_by_role("button", name="More sensitive")).to_be_disabled()
            expect(page.locator("#budget")).to_contain_text("4 false presses a minute")
            assert_accessible(page)

            process.send_signal(signal.SIGSTOP)
            expect(title).to_have_text("No contact with the device")
            expect(page.locator("#live")).to_be_hidden()
            process.send_signal(signal.SIGCONT)
            expect(title).to_have_text("Paused")
            process.terminate()
            assert process.wait() == 0
        expect(title).to_have_text("No contact with the device")
        assert_accessible(page)
        assert any("press" in line.lower() for line in output.lines())

        with serving(*words, f"--page={urlsplit(link).port}"):
            expect(title).to_have_text("Paused")
            expect(page.locator("#sensitivity")).to_have_text("Highest sensitivity")
    events = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
    logged = [(each["paused"], each["sensitivity"]) for each in events if "paused" in each]
    assert logged[:3] == [(True, 0), (True, 1), (True, 2)]


@pytest.mark.slow
def test_an_urgent_call_stays_on_top_and_a_double_tap_counts_once(page, tmp_path):
    message = "Please check my breathing. " * 12
    waiting = {"called_s": time.time(), "urgent_messages": [message], "standby_by": "carer"}
    (tmp_path / "standing.json").write_text(json.dumps(waiting))
    with live_run(EXAMPLE, "--page=0", f"--state-dir={tmp_path}", stderr=subprocess.PIPE) as (
        run,
        _,
        play,
    ):
        page.goto(link := link_of(run))
        play(0, 10)
        page.get_by_text("Sounds on this page", exact=True).click()
        expect(page.get_by_label("Sound when the person cannot call")).to_have_value("60")
        coming = page.get_by_role("button", name="I am coming")
        expect(coming).to_be_in_viewport(ratio=1)
        expect(page.locator("#alerts q")).to_have_text(message)
        assert_accessible(page)
        coming.click()
        expect(coming).to_be_hidden()

        # The page's timers stand still, so that the second tap is in time on any machine.
        wake = page.get_by_role("button", name="Wake")
        wake.click(trial=True)
        page.evaluate("window.setTimeout = () => 0")
        wake.click()
        standby = page.get_by_role("button", name="Standby", exact=True)
        expect(standby).to_be_visible()
        standby.click(force=True)
        request(link, "/control", {"sensitivity": 1})
        state = until(lambda: (now := state_of(link))["controls"]["sensitivity"] and now)
        assert state["standby_by"] == ""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["message", "urgent"])
def test_a_double_tap_skips_no_warning_and_a_long_message_leaves_stop_in_view(page, kind):
    with live_run(EXAMPLE, "--page=0", stderr=subprocess.PIPE) as (run, _, play):
        page.goto(link := link_of(run))
        play(0, 10)
        pause = page.get_by_role("button", name="Pause", exact=True)
        pause.click(trial=True)
        page.evaluate("window.setTimeout = () => 0")
        pause.click()
        page.get_by_role("button", name="Pause for 15 minutes").click(force=True)
        expect(page.get_by_role("dialog")).to_be_visible()

        state, text = state_of(link), "Please check my breathing. " * 14
        line = {"kind": kind, "text": text, "language": "en", "note": "", "age_s": 0}
        question = {"by": "board", "title": "", "options": [], "spells": False}
        state["talk"] |= {"question": question, "said": [line]}
        state["headline"] = {"tone": "good", "title": "Asking", "meaning": ""}
        state["unable_s"] = 0
        if kind == "urgent":
            state |= {"call_age_s": 0, "urgent_messages": [text], "unable_s": 100}
            state["headline"] = {"tone": "stop", "title": "The person cannot call", "meaning": text}
            page.set_viewport_size({"width": 360, "height": 640})
        page.route("**/state*", lambda route: route.fulfill(json=state))
        page.reload()
        expect(page.locator("#latest")).to_contain_text(text)
        expect(page.get_by_role("button", name="Stop", exact=True)).to_be_in_viewport(ratio=1)


def test_after_a_power_cut_a_lost_message_and_a_lost_model_are_both_told(page, tmp_path):
    (tmp_path / "standing.json").write_text(json.dumps({"called_s": time.time()}))
    (tmp_path / "model.bsw").write_bytes(EXAMPLE.read_bytes()[:999])
    with live_run("--page=0", f"--state-dir={tmp_path}", stderr=subprocess.PIPE) as (run, _, play):
        page.add_init_script("localStorage.setItem('warn-after-s', '0.1')")
        page.goto(link_of(run))
        play(0, 2)
        expect(page.get_by_role("heading", level=1)).to_have_text("The model is damaged")
        for words in ("may be urgent", "Go now, and ask what they need", "The switch cannot press"):
            expect(page.locator("#alerts")).to_contain_text(words)


def test_a_moment_of_good_signal_does_not_end_the_silence_that_a_carer_asked_for(page):
    def show(unable_s):
        state = {"call_age_s": None, "has_model": True, "cannot_call_remedy": ""}
        script = "async (state) => (await import('/static/alerts.js')).alertOn(state)"
        page.evaluate(script, state | {"unable_s": unable_s})

    static = Path(web.__file__).parent / "static"
    page.route("**/static/*", lambda to: to.fulfill(path=static / Path(to.request.url).name))
    page.route("http://127.0.0.1/", lambda to: to.fulfill(body="<main>", content_type="text/html"))
    page.goto("http://127.0.0.1/")
    page.evaluate("() => { window.now_ms = 1e9; Date.now = () => now_ms; }")
    silence = page.get_by_role("button", name="Silence for 10 min")
    show(100)
    silence.dispatch_event("click")
    for good_s, sounds in [(20, False), (60, True)]:
        page.evaluate(f"now_ms += {good_s * 1000}")
        show(0)
        show(100)
        assert silence.is_visible() == sounds


def test_a_check_page_that_was_left_open_sounds_the_alarm(page):
    with live_run(EXAMPLE, "--page=0", stderr=subprocess.PIPE) as (run, _, _):
        page.add_init_script("localStorage.setItem('warn-after-s', '0.1')")
        page.goto(urljoin(link_of(run), "/check"))
        alerts, heading = page.locator("#alerts"), page.get_by_role("heading").first
        expect(page.get_by_role("button", name="Tap to allow sound")).to_be_visible()
        expect(alerts).not_to_contain_text("The switch cannot press")
        page.evaluate("() => { const now = Date.now; Date.now = () => now() + 16 * 60_000; }")
        expect(alerts).to_contain_text("The switch cannot press")
        heading.click()
        expect(alerts).not_to_contain_text("The switch cannot press")


@pytest.mark.slow
def test_a_channel_named_like_a_script_stays_text(page, tmp_path):
    eeg = example_model().sensors["eeg"]
    names = (*eeg.trained.channels[:-1], HOSTILE)
    sensors = {"eeg": replace(eeg, trained=replace(eeg.trained, channels=names))}
    model = replace(example_model(), sensors={**example_model().sensors, **sensors})
    save_model(model, tmp_path / "model.bsw")
    with Bedside(tmp_path, PERSON) as bedside:
        words = [*bedside.options, f"--channels={','.join(names)}", "--patience=30", "--page=0"]
        with serving("run", tmp_path / "model.bsw", *words) as (_, link):
            bedside.await_reader()
            bedside.flat_input = len(names) - 1
            bedside.send(10)
            bedside.go_live()
            page.goto(link)
            expect(page.locator("#headline")).to_contain_text(HOSTILE)
            expect(page.locator("#headline")).to_contain_text("Plug its lead in")
            expect(page.locator("#sensors")).to_contain_text(f"{HOSTILE}: flat")
            assert page.locator("main script, main img").count() == 0
            assert_accessible(page)


@pytest.mark.slow
def test_the_token_goes_with_every_request_and_link(page, tmp_path):
    """The rules are those of any other address, though it listens on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    code = (
        "import socket, brainswitch.cli as cli, brainswitch.support.page_address as page; "
        f"page.Address.listen = lambda _: socket.create_server(('127.0.0.1', {port})); cli.main()"
    )
    words = "--page=0.0.0.0:0", f"--state-dir={tmp_path}"
    with live_run(*words, command=[sys.executable, "-c", code], stderr=subprocess.PIPE) as (
        run,
        *_,
    ):
        link, query = f"http://127.0.0.1:{port}/", urlsplit(link_of(run)).query
        assert page.goto(link).status == request(link, "/usage")[0] == 403
        page.goto(f"{link}practice?{query}")
        page.get_by_role("link", name="Status").click()
        expect(page.get_by_role("link", name="Calibrate")).to_have_attribute(
            "href", f"/check?{query}"
        )
        page.get_by_text("Presses and sensitivity").click()
        page.get_by_role("button", name="Test press").click()
        expect(page.locator("#presses")).to_contain_text("Test press")
        page.get_by_role("link", name="The week's report").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("A week of use")
        with page.expect_download() as download:
            page.get_by_role("link", name="Save it for the lab").click()
        assert download.value.suggested_filename == "usage.html"
        assert "<html" in download.value.path().read_text()


@pytest.mark.slow
def test_a_phone_that_is_left_on_the_week_s_report_gets_a_call(page, tmp_path):
    (tmp_path / "standing.json").write_text(json.dumps({"called_s": time.time()}))
    with run_at_home(tmp_path) as home:
        page.goto(f"{home.link}report?token={home.token}")
        expect(page.get_by_text("Calling for you")).to_be_in_viewport()
        assert_accessible(page)
        press_by_keyboard(page, "I am coming")
        expect(page.get_by_text("Calling for you")).to_be_hidden()
        assert "<script" not in request(home.link, f"/usage?token={home.token}")[2]
