"""The main pages in WebKit, at the device's name over plain HTTP, on a real `run`."""

import json
import time

import pytest

from tests.support.home_network import run_at_home
from tests.support.live import until
from tests.support.service import EXAMPLE
from tests.support.webkit import assert_accessible, tap, text_of, webkit

# What WebKit asks of a video before it keeps the screen on.
HOLDS_THE_SCREEN = """
const video = document.getElementById("screen-on");
return !video.paused && !video.muted && !video.loop && video.srcObject.getAudioTracks().length > 0;
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:setting remote_server_addr")  # Selenium warns of itself.
def test_a_carer_answers_a_call_and_opens_each_page(tmp_path):
    (tmp_path / "standing.json").write_text(json.dumps({"called_s": time.time()}))
    with run_at_home(tmp_path, EXAMPLE) as home, webkit(home.port, tmp_path) as driver:

        def sees(words):
            until(lambda: words in text_of(driver), 60)
            assert_accessible(driver)

        home.play(0, 10)
        driver.set_window_size(420, 900)
        driver.get(home.phone_link)
        assert driver.execute_script("return [isSecureContext, 'wakeLock' in navigator]") == [0, 0]
        sees("Calling for you")
        tap(driver, "I am coming")
        until(lambda: "Calling for you" not in text_of(driver))
        sees("tries to keep the screen on")
        assert driver.execute_script(HOLDS_THE_SCREEN)

        tap(driver, "Check")
        sees("Calibration and the lab")
        tap(driver, "Practice")
        until(lambda: "/practice" in driver.current_url)
        sees("Start")
        tap(driver, "Set-up")
        tap(driver, "Add an address")
        tap(driver, "Pair another phone")
        sees(home.phone_link)
        until(lambda: driver.execute_script("return document.querySelector('#code img').complete"))
        driver.get(home.phone_link.replace("/?", "/report?"))
        sees("A week of use")
        tap(driver, "Back to the status")
        sees("Sensors")
        home.process.terminate()
        sees("No contact with the device")
