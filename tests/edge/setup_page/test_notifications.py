"""Setting up notifications on the page of a real `run`."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.home_network import run_at_home
from tests.support.pages import HOSTILE, assert_accessible, request
from tests.support.receiver import SECRET, Receiver
from tests.support.service import EXAMPLE

pytest.importorskip("apprise")


@pytest.mark.slow
def test_an_address_is_added_tested_kept_secret_and_removed(page, tmp_path):
    words, seen = (EXAMPLE, "--notify-from-page=any", "--record=raw"), []
    row = page.locator("#addresses li")
    with Receiver() as receiver:
        with run_at_home(tmp_path, *words) as home:
            home.play(0, 10)
            page.goto(f"{home.link}setup?token={home.token}")
            page.get_by_text("Add an address").click()
            page.get_by_label("Address", exact=True).fill(f"nonesuch://{SECRET}")
            page.get_by_role("button", name="Add, and send a test").click()
            expect(page.locator("#notifications")).to_contain_text("It was not added")
            page.get_by_label("Address", exact=True).fill(receiver.ntfy_url)
            page.get_by_label("Whose phone it is").fill(HOSTILE[:40])
            page.get_by_role("button", name="Add, and send a test").click()
            assert receiver.next()["title"] == "A test from brainswitch"
            expect(row).to_contain_text("Last sent")
            expect(row.get_by_role("heading")).to_contain_text(HOSTILE[:40].strip())
            row.get_by_role("checkbox").click()
            expect(row.get_by_role("checkbox")).to_be_checked()

            receiver.status = 403
            row.get_by_role("button", name="Send a test").click()
            expect(row).to_contain_text("Not delivered: the server turned the message down")
            assert_accessible(page)
            seen += [page.content(), request(home.link, f"/state?token={home.token}")[2]]
            page.get_by_role("link", name="Status").click()
            expect(page.get_by_role("heading", level=1)).to_have_text("The signal has stopped")
            expect(page.locator("#headline")).to_contain_text("notify address 1 (ntfy)")
            home.process.terminate()
            seen += home.process.communicate()

        files = [path for path in tmp_path.rglob("*") if path.is_file()]
        assert [path.name for path in files if SECRET.encode() in path.read_bytes()] == [
            "notifications.json"
        ]
        assert not [text for text in seen if SECRET in text]

        receiver.status = 200
        with run_at_home(tmp_path, *words, "--notify-outage-min=0.25") as home:
            page.goto(f"{home.link}?token={home.token}")
            titles = [receiver.next()["title"] for _ in range(2)]  # No signal is played this time.
            assert titles == ["A test from brainswitch", "The person cannot call"]
            for tab in ("Status", "Check", "Practice", "Set-up"):
                page.get_by_role("link", name=tab, exact=True).click()
                expect(page.get_by_role("button", name="I know")).to_be_visible()
            page.get_by_role("button", name="I know").click()
            expect(page.locator("#outage")).to_be_hidden()
            expect(row.get_by_role("checkbox")).to_be_checked()
            row.get_by_role("button", name="Remove").click()
            page.get_by_role("button", name="Remove it").click()
            expect(page.locator("#notifications")).to_contain_text("Off.")
            assert json.loads((tmp_path / "notifications.json").read_text())["addresses"] == []
