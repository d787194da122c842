"""Talking, in Chromium and by ear, on a real `run` with the emulated amplifier."""

import json
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from brainswitch.sound.clips import TUNES_HZ, tune
from tests.support.live import until
from tests.support.pages import (
    HOSTILE,
    Bedside,
    assert_accessible,
    press_by_keyboard,
    request,
    serving,
)
from tests.support.service import EXAMPLE, Terminal
from tests.support.talking import CLEAR, Conversation, VirtualCard, is_audible, spoken

BOARD = f"""version = 1
choices = [{{ label = "Call", action = "call" }}, {{ label = "Tea", say = "{HOSTILE}" }}]
"""
COUNT_NOTES = """
    window.notes = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
      notes.push(this.frequency.value);
      start.call(this, at);
    };
"""
GO = tune(TUNES_HZ["go"])


def words_for_run(bedside, folder):
    return ["run", EXAMPLE, *bedside.options, f"--state-dir={folder}", "--patience=60", "--json"]


@pytest.mark.slow
def test_standby_waking_a_choice_and_a_call_that_outlasts_a_power_cut(page, tmp_path):
    (tmp_path / "board.toml").write_text(BOARD)
    card, title = VirtualCard(tmp_path), page.get_by_role("heading", level=1)
    page.add_init_script(COUNT_NOTES)
    played = []

    def before(offer):
        said = spoken(offer["words"][-1]["text"])
        until(lambda: said in card.played[played[-1] :])
        assert GO not in card.played[played[-1] :]
        played.append(len(card.played))

    def after(offer):
        until(lambda: GO in card.played[played[-1] :])
        played.append(len(card.played))

    with Bedside(tmp_path, CLEAR) as bedside, Terminal() as jack:
        words = [*words_for_run(bedside, tmp_path), f"--board={tmp_path / 'board.toml'}"]
        words += ["--speaker=alsa:default", f"--output=serial:{jack.port}?role=call"]
        with serving(*words, "--page=0", env=card.environment) as (process, link):
            talk = Conversation(bedside, process, link)
            talk.before, talk.after = before, after
            page.goto(link)
            talk.until(lambda state: state["time_s"] > 10)
            press_by_keyboard(page, "Pause")
            assert_accessible(page)
            press_by_keyboard(page, "Use standby")
            talk.until(lambda _: title.text_content() == "Standby")
            until(lambda: spoken("The switch is asleep") in card.played)
            played.append(len(card.played))
            asleep_s = bedside.sent_s
            talk.until(lambda state: state["time_s"] > asleep_s + 20)
            assert not is_audible(card.played[played[-1] :])
            assert_accessible(page)

            talk.answerer.wants = "wake"
            talk.until(lambda state: state["talk"]["question"])
            talk.answerer.wants = "Tea"
            talk.until(lambda state: state["talk"]["said"] and state["talk"]["offer"])
            expect(page.locator("#latest strong")).to_have_text(HOSTILE)
            expect(page.locator("#latest strong")).to_be_in_viewport(ratio=1)
            until(lambda: spoken(HOSTILE) in card.played)
            assert page.locator("main script, main img").count() == 0
            assert_accessible(page)

            talk.answerer.wants = "Something else"
            talk.until(lambda state: state["talk"]["question"]["options"][0]["text"] == "Call")
            talk.answerer.wants = "Call"
            assert not any("press" in line.lower() for line in jack.lines())
            talk.until(lambda state: state["call_age_s"] is not None)
            expect(page.get_by_text("Calling for you")).to_be_visible()
            until(lambda: any("press" in line.lower() for line in jack.lines()))
            assert_accessible(page)
            until(lambda: json.loads((tmp_path / "standing.json").read_text())["called_s"])
            assert not [e for e in talk.events if e.event == "press" and e.time_s > asleep_s]

        expect(title).to_have_text("No contact with the device")
        with serving(*words, f"--page={urlsplit(link).port}", env=card.environment):
            expect(page.locator("#live")).to_be_visible()
            page.evaluate("notes.length = 0")
            page.wait_for_function("() => notes.includes(988)")
            press_by_keyboard(page, "I am coming")
            expect(page.get_by_text("Calling for you")).to_be_hidden()
            until(lambda: spoken("Someone is coming") in card.played)
            until(lambda: "acknowledged" in (tmp_path / "events.jsonl").read_text())
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*.[jx]*"))
    assert b"Tea" not in stored
    assert b"alert(1)" not in stored


@pytest.mark.slow
def test_a_page_alone_presents_a_question_and_sounds_when_the_device_is_lost(page, tmp_path):
    page.add_init_script(COUNT_NOTES)
    page.add_init_script("localStorage.setItem('faces-person', 'true')")
    page.set_viewport_size({"width": 360, "height": 400})  # The offer is below the warning.
    confirmed = set()
    page.on("requestfinished", lambda r: confirmed.add((r.post_data_json or {}).get("shown")))

    def before(offer):
        expect(page.locator("#offer")).to_have_attribute("data-phase", "coming")
        expect(page.locator("#offered")).to_contain_text(offer["words"][0]["text"])
        expect(page.locator("#offered")).to_be_in_viewport(ratio=1)

    def after(offer):
        until(lambda: page.wait_for_timeout(1) or offer["number"] in confirmed)

    with Bedside(tmp_path, CLEAR) as bedside:
        words = [*words_for_run(bedside, tmp_path), "--speaker=off", "--language=de", "--page=0"]
        with serving(*words) as (process, link):
            talk = Conversation(bedside, process, link)
            talk.before, talk.after, talk.answerer.wants = before, after, "no"
            page.goto(link)
            talk.until(lambda state: state["time_s"] > 10)
            # The button works only while signal is coming.
            talk.until(
                lambda state: state["talk"]["question"] or page.dispatch_event("#ask", "click")
            )
            talk.until(lambda state: state["talk"]["said"])
            expect(page.locator("#latest strong")).to_have_text("Nein")
            assert TUNES_HZ["go"][0] in page.evaluate("notes")
            page.get_by_text("Sounds on this page", exact=True).click()
            expect(page.get_by_label("Sound when the person cannot call")).to_have_value("60")
            assert_accessible(page)
    expect(page.get_by_role("heading", level=1)).to_have_text("No contact with the device")
    assert 660 not in page.evaluate("notes")
    page.evaluate("() => { const now = Date.now; Date.now = () => now() + 15000; }")
    alarm = page.locator("#alerts").get_by_text("No contact with the device")
    expect(alarm).to_be_visible()
    page.wait_for_function("() => notes.includes(660)")
    page.get_by_role("button", name="Silence for 10 min").click()
    expect(alarm).to_be_hidden()


@pytest.mark.slow
def test_a_page_in_another_room_presents_nothing_until_the_carer_says_that_it_is_seen(
    page, tmp_path
):
    confirmed = set()
    page.on("requestfinished", lambda r: confirmed.add((r.post_data_json or {}).get("shown")))

    def shows(phase):
        return lambda _: expect(page.locator("#offer")).to_have_attribute("data-phase", phase)

    with Bedside(tmp_path, CLEAR) as bedside:
        words = [*words_for_run(bedside, tmp_path), "--speaker=off", "--page=0"]
        with serving(*words) as (process, link):
            talk = Conversation(bedside, process, link)
            talk.before, talk.after, talk.answerer.wants = shows("coming"), shows("now"), "no"
            page.goto(link)
            talk.until(lambda state: state["time_s"] > 10)
            request(link, "/control", {"standby": True})
            talk.until(lambda state: state["state"] == "standby")
            request(link, "/control", {"ask": []})
            state = talk.until(lambda state: state["talk"]["said"])
            assert state["talk"]["said"][0]["text"] == "The choices did not reach the person"
            assert "cannot wake it" in str(state["headline"])
            assert confirmed == {None}

            seen = page.get_by_role("button", name="Yes, they can see it")
            talk.until(lambda _: seen.count() or page.dispatch_event("#ask", "click"))
            seen.click()
            state = talk.until(lambda state: (state["talk"]["offer"] or {}).get("phase") == "now")
            until(lambda: page.wait_for_timeout(1) or state["talk"]["offer"]["number"] in confirmed)
