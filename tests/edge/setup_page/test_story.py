"""A home with only phones, in Chromium by the device's name, on a real `run`."""

import contextlib
import json
import subprocess
import threading
import time

import pytest
from playwright.sync_api import expect

from brainswitch.aac.board_file import read_board_file
from brainswitch.runtime.logs.withdrawal import holds_withdrawn
from brainswitch.sound.clips import TUNES_HZ, tune
from tests.support.boards import grid, link, obz
from tests.support.command import BRAINSWITCH, brainswitch
from tests.support.home_network import LOCAL_NAME, PHONE_FLAGS, home_command
from tests.support.live import until
from tests.support.pages import HOSTILE, Bedside, assert_accessible, chromium, new_page, serving
from tests.support.receiver import Receiver
from tests.support.service import EXAMPLE
from tests.support.talking import CLEAR, Conversation, VirtualCard, spoken

TABLET = {"width": 820, "height": 1180}
THERAPISTS = obz(
    top=grid(link("Drinks", "drinks"), {"label": "A", "action": "+a"}, HOSTILE),
    drinks=grid("Tea", "Tee", link("Home", "top")),
)


GO = tune(TUNES_HZ["go"])


class Person(Conversation):
    """Goes on in real time while the test works the pages, so that the sensor is never lost.

    Whoever holds `turn` stops the signal. Each offer waits until the sound card has had it.
    """

    def __init__(self, bedside, process, link, card):
        super().__init__(bedside, process, link)
        self.turn, self._gone, self._card = threading.RLock(), threading.Event(), card
        self._heard_bytes = 0
        self.before = lambda offer: self._hear(spoken(offer["words"][-1]["text"]))
        self.after = lambda offer: self._hear(GO)
        self._thread = threading.Thread(target=self._keep_time, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._gone.set()
        self._thread.join()

    def until(self, condition):
        with self.turn:
            return super().until(condition)

    def wait(self, length_s):
        end_s = self._bedside.sent_s + length_s
        self.until(lambda _: self._bedside.sent_s >= end_s)

    def _hear(self, sound):
        until(lambda: sound in self._card.played[self._heard_bytes :])
        self._heard_bytes = self._card.played.index(sound, self._heard_bytes) + len(sound)

    def _keep_time(self):
        last_s = time.monotonic()
        while not self._gone.wait(1):
            before_s, last_s = last_s, time.monotonic()
            self.wait(last_s - before_s)


def tap(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@contextlib.contextmanager
def home_with_two_phones(folder, *words):
    """Yield the person, the sound card, a phone and a tablet. Both are paired and on Set-up."""
    card, (port, command) = VirtualCard(folder), home_command()
    place = f"--page=0.0.0.0:{port}", f"--state-dir={folder / 'state'}"
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        browser, bedside = enter(chromium(*PHONE_FLAGS)), enter(Bedside(folder, CLEAR))
        phone, tablet = (enter(new_page(browser, LOCAL_NAME)) for _ in range(2))
        words += ("--speaker=alsa:default", "--patience=60", "--json", *bedside.options, *place)
        process, _ = enter(serving("run", EXAMPLE, *words, command=command, env=card.environment))
        paired = brainswitch("pair", *place).stdout.split()[-1]
        talk = enter(Person(bedside, process, paired.replace(LOCAL_NAME, "127.0.0.1"), card))
        talk.wait(10)
        phone.goto(paired)
        phone.get_by_role("link", name="Set-up").click()
        tap(phone, "Pair another phone")
        tablet.set_viewport_size(TABLET)
        tablet.goto(phone.locator("#code code").inner_text())
        tap(phone, "Hide the code")
        tablet.get_by_role("link", name="Set-up").click()
        assert not phone.evaluate("isSecureContext")
        yield talk, card, phone, tablet


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_pair_edit_import_call_and_acknowledge(tmp_path):
    with (
        Receiver() as receiver,
        home_with_two_phones(tmp_path, "--notify-from-page=any") as (talk, card, phone, tablet),
    ):
        labels = phone.locator("#choices strong")
        expect(phone.locator("#board")).to_contain_text("In use: the standard board")
        tap(phone, "Hear Thank you")
        until(lambda: spoken("Thank you") in card.played)

        # Both begin a change. The later one is told, and loses nothing that it typed.
        tap(tablet, "Edit Thank you")
        tablet.get_by_label("Label", exact=True).fill("Thanks")
        tap(phone, "Add a choice")
        phone.get_by_label("Label", exact=True).fill("Air")
        phone.get_by_label("Message, if").fill("I need more air")
        phone.get_by_label("Urgent:").check()
        assert_accessible(phone)
        tap(phone, "Save")
        expect(labels.last).to_have_text("Air")
        tablet.get_by_role("combobox", name="Group").select_option(label="A new group…")
        tablet.get_by_label("Name of the new group").fill("Chat")
        tap(tablet, "Save")
        expect(tablet.locator("#board")).to_contain_text("changed somewhere else")
        tap(tablet, "Save")
        expect(labels.filter(has_text="Chat")).to_be_visible()
        tap(phone, "Move Air up")
        expect(labels.nth(-2)).to_have_text("Air")
        tap(phone, "Edit Pain")
        tap(phone, "Remove")
        expect(labels.filter(has_text="Pain")).to_have_count(0)
        tap(phone, "Undo")
        expect(labels.filter(has_text="Pain")).to_be_visible()

        phone.get_by_text("Import, export").click()
        with phone.expect_file_chooser() as chooser:
            tap(phone, "Import a board")
        chooser.value.set_files({"name": "Clinic.obz", "mimeType": "", "buffer": THERAPISTS})
        expect(phone.get_by_role("list", name="What does not come over")).to_contain_text("“A”")
        expect(phone.locator("#board")).to_contain_text("loses their urgent choices, spelling and")
        assert_accessible(phone)
        tap(phone, "Add as a group")
        tap(phone, "Open Clinic")
        expect(labels).to_have_text(["Drinks", HOSTILE])
        tap(phone, "Open Drinks")
        expect(phone.locator("#choices")).to_contain_text("sounds the same as “Tee”")
        assert_accessible(phone)
        tap(phone, "Edit Tee")
        phone.get_by_label("Label", exact=True).fill("Juice")
        tap(phone, "Save")
        expect(phone.locator("#choices")).to_contain_text("Says “Juice”")
        with phone.expect_download() as download:
            tap(phone, "Export this board")
        download.value.save_as(exported := tmp_path / download.value.suggested_filename)
        expect(tablet.locator("#choices strong")).to_have_text(
            [item.label for item in read_board_file(exported, "en").board.choices]
        )

        tablet.get_by_text("Add an address").click()
        tablet.get_by_label("Address", exact=True).fill(receiver.ntfy_url)
        tap(tablet, "Add, and send a test")
        expect(tablet.locator("#notifications")).to_contain_text("Last sent")
        assert receiver.next()["title"] == "A test from brainswitch"
        assert_accessible(tablet)

        # The person opens the board and makes the new, urgent choice. The server turns it down.
        receiver.status = 500
        with talk.turn:
            talk.answerer.wants = "open"
            talk.until(lambda state: state["talk"]["question"])
            tap(phone, "Hear Tea")
            expect(phone.locator("#choices")).to_contain_text("being asked something")
            talk.answerer.wants = "Air"
            talk.until(lambda state: state["call_age_s"] is not None)
            talk.answerer.wants = None
            talk.until(lambda state: state["state"] != "asking" and not state["talk"]["question"])
        notice = receiver.next()
        assert "urgent" in notice["title"].lower()
        assert "more air" not in json.dumps(notice)
        for page in (phone, tablet):
            expect(page.locator("#alerts")).to_contain_text("I need more air")
        expect(tablet.locator("#addresses")).to_contain_text("Not delivered")
        phone.get_by_role("link", name="Status").click()
        expect(phone.locator("#headline")).to_contain_text("notify address 1")
        for page in (phone, tablet):
            assert_accessible(page)
        tap(phone, "I am coming")
        expect(tablet.get_by_role("button", name="I am coming")).to_be_hidden()
        until(lambda: spoken("Someone is coming") in card.played)


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_settings_act_at_once_and_a_withdrawal_deletes(tmp_path):
    state, hour = tmp_path / "state", f"{(time.localtime().tm_hour + 12) % 24:02}"  # Not now.
    given = "--keep-words", "--record=raw", f"--night={hour}:10-{hour}:20"
    with home_with_two_phones(tmp_path, *given) as (talk, card, phone, tablet):
        talk.answerer.wants = "tea"
        words = [BRAINSWITCH, "ask", "tea", "soup", f"--state-dir={state}"]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
            talk.until(lambda seen: seen["talk"]["said"])
        until(lambda: "soup" in (state / "events.jsonl").read_text())
        (state / "words.json").write_text('{"tea": 1}')

        phone.get_by_label("From", exact=True).fill(f"{hour}:05")
        tap(phone, "Save: Night hours")
        talk.until(
            lambda seen: phone.wait_for_timeout(10) or seen["night"] == f"{hour}:05-{hour}:20"
        )
        expect(tablet.locator("#setting-night")).to_contain_text(
            f"installer's: {hour}:10 to {hour}:20"
        )
        tablet.get_by_label("Names for spelling", exact=True).fill("Leeds")
        phone.get_by_label("Names for spelling", exact=True).fill("Zoë\nRex")
        tap(phone, "Save: Names for spelling")
        expect(phone.locator("#setting-names")).to_contain_text("Saved")
        tap(tablet, "Save: Names for spelling")
        expect(tablet.locator("#setting-names")).to_contain_text("changed on another phone")
        phone.get_by_role("combobox", name="Language").select_option(label="German")
        tap(phone, "Save: Language")
        expect(phone.locator("#choices")).not_to_contain_text("Call someone")
        tap(phone, "Try the speaker")
        until(lambda: spoken("1, 2, 3", "de") in card.played)
        assert_accessible(phone)
        tap(tablet, "Use the installer's: Language")
        expect(phone.locator("#choices")).to_contain_text("Call someone")

        keeps_words = phone.get_by_label("Keep what the person says", exact=True)
        keeps_words.click()
        tap(phone, "Cancel")
        expect(keeps_words).to_be_checked()
        keeps_words.click()
        assert_accessible(phone)
        tap(phone, "Stop and delete")
        expect(phone.locator("#setting-keep_words")).to_contain_text("Deleted")
        assert not [p for p in state.rglob("*") if p.is_file() and b"soup" in p.read_bytes()]
        assert not (state / "words.json").exists()

        talk.wait(5)
        until(lambda: holds_withdrawn(state, keep_words=True, raw=False))
        tablet.get_by_label("Record the brain signal all the time", exact=True).click()
        tap(tablet, "Stop and delete")
        expect(tablet.locator("#setting-record")).to_contain_text("Deleted")
        talk.wait(5)
        assert not holds_withdrawn(state, keep_words=False, raw=False)
        assert_accessible(tablet)
