"""What a page does about a phone's limits, in Chromium with a phone's behaviour put in its place.

The stand-ins follow WebKit's source. Only a real iPhone could show that they are right.
"""

import pytest
from playwright.sync_api import expect

from tests.support.home_network import LOCAL_NAME, PHONE_FLAGS, run_at_home
from tests.support.pages import assert_accessible, chromium, new_page
from tests.support.service import EXAMPLE

IPHONE = """
Object.defineProperty(navigator, "vendor", { value: "Apple Computer, Inc." });
Object.defineProperty(navigator, "maxTouchPoints", { value: 5 });
window.spokenInTaps = [];
speechSynthesis.speak = () => spokenInTaps.push(window.event?.type === "click");
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with run_at_home(tmp_path_factory.mktemp("state"), EXAMPLE) as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    with chromium(*PHONE_FLAGS) as started:
        yield started


@pytest.fixture
def page(browser):
    with new_page(browser, LOCAL_NAME) as opened:
        yield opened


def test_over_plain_http_a_video_in_view_stands_in_for_the_wake_lock(page, home):
    page.goto(home.phone_link)
    assert page.evaluate("'wakeLock' in navigator") is False
    expect(page.locator("main")).to_contain_text("tries to keep the screen on")
    expect(page.locator("#screen-on")).to_be_in_viewport(ratio=1)
    expect(page.locator("#screen-on")).to_have_js_property("paused", False)


def test_an_iphone_is_told_to_sound_in_silent_mode_and_speech_is_unlocked_by_a_tap(page, home):
    page.add_init_script(IPHONE + "navigator.audioSession = { type: 'auto' };")
    page.goto(home.phone_link)
    page.get_by_text("Sounds on this page", exact=True).click()
    assert page.evaluate("[navigator.audioSession.type, spokenInTaps[0]]") == ["playback", True]
    expect(page.locator("main")).not_to_contain_text("silent mode")


def test_a_browser_that_cannot_sound_or_stay_awake_still_works_and_says_so(page, home):
    page.add_init_script(IPHONE + "delete window.AudioContext;")
    page.goto(home.phone_link)
    page.get_by_text("Sounds on this page", exact=True).click()
    for words in ("cannot make a sound", "silent mode mutes", "will not keep the screen on"):
        expect(page.locator("main")).to_contain_text(words)
    expect(page.get_by_role("heading", name="Sensors")).to_be_visible()
    assert_accessible(page)


def test_a_tap_that_does_not_bring_sound_is_reported(page, home):
    stuck = "Object.defineProperty(AudioContext.prototype, 'state', { value: 'interrupted' });"
    page.add_init_script(stuck)
    page.goto(home.phone_link)
    page.get_by_role("button", name="Tap to allow sound").click()
    expect(page.locator("main")).to_contain_text("cannot make a sound")
