"""The person's screen in Chromium, joined to the real loop. The test keeps every clock."""

import contextlib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from brainswitch import person_screen
from brainswitch.aac.visit import Utterance
from brainswitch.calibration.protocols import PROTOCOLS, REST
from brainswitch.decoder.effort import Effort
from brainswitch.decoder.streams import HOP_S
from brainswitch.sound.clips import Phrase
from brainswitch.support.page_address import Address
from brainswitch.web.server import PageServer
from tests.support.pages import HOSTILE, PHONE, assert_accessible
from tests.support.screen import ScreenHome

pytestmark = pytest.mark.slow

PACKAGE = Path(person_screen.__file__).parents[1]
PAGES = {
    "/": PACKAGE / "person_screen/static/person.html",
    "/check": PACKAGE / "calibration/static/round.html",
}
LIGHTS = Effort("slow", 7), Effort("fast", 17)
TABLET = {"width": 1024, "height": 768}
TEXT_FITS = """[...document.querySelectorAll(".share")].every((box) =>
    box.scrollHeight <= box.clientHeight + 1 && box.scrollWidth <= box.clientWidth + 1)"""
# It stands in for the network and the display, and notes each light's brightness at each frame.
BY_HAND = """
    const realFetch = fetch;
    let [callbacks, posted, onAsked, answer] = [[], [], () => {}, null];
    Date.now = () => 0;
    crypto.getRandomValues = (zeros) => zeros;
    window.requestAnimationFrame = (callback) => callbacks.push(callback);
    window.fetch = async (path, options) => {
      if (path.startsWith("/static")) return realFetch(path, options);
      if (path.startsWith("/control")) return posted.push(JSON.parse(options.body)) && { ok: true };
      const state = await new Promise((resolve) => ((answer = resolve), onAsked()));
      if (!state) throw new Error("no contact");
      return { json: async () => state };
    };
    const asked = () => answer ?? new Promise((resolve) => (onAsked = resolve));
    window.hop = async ([state, times_ms]) => {
      await asked();
      const give = answer;
      answer = null;
      give(state);
      await asked();
      const frames = times_ms.map((time_ms) => {
        for (const callback of callbacks.splice(0)) callback(time_ms);
        return [...document.querySelectorAll(".flicker")].map((each) => each.style.opacity);
      });
      return [posted.splice(0), frames.filter((each) => each[0]).map((each) => each.map(Number))];
    };
"""


class Display:
    """Gives the page a state and its frames at each hop, and the device what the page posts."""

    def __init__(self, page, home, refresh_hz):
        self.page, self.home, self.refresh_hz = page, home, refresh_hz
        self.has_contact, self.drops = True, lambda frame: False
        self.brightness = []
        """Of each frame in which the lights were lit: (frames, lights)."""
        home.draw = self.draw

    def draw(self):
        home, rate_hz = self.home, self.refresh_hz
        frames = range(round(home.time_s * rate_hz), round((home.time_s + HOP_S) * rate_hz))
        times_ms = [1000 * each / rate_hz for each in frames if not self.drops(each)]
        state = home.state if self.has_contact else None
        posted, lit = self.page.evaluate("hop", [state, times_ms])
        for fields in posted if self.has_contact else ():
            home.post(**fields)
        home.post(screen={})  # The device times the screen's presence by the real clock.
        self.brightness += lit
        return bool(lit)


@contextlib.contextmanager
def screen_at_home(page, efforts=LIGHTS, refresh_hz=60):
    home = ScreenHome(efforts, flicker_consent=True)
    page.add_init_script(BY_HAND)
    with PageServer(Address.parse("0"), PAGES, print) as server:
        page.goto(server.link)
        yield home, Display(page, home, refresh_hz)


def first_lit_second(home):
    """Ask, and go on until the first offer has been lit for a second."""
    yield from home.wait(5)
    home.talk.ask(home.talk.question_of([]))
    yield from home.until(lambda: home.lit_s >= 1, within_s=60)


def end_of_offer(home):
    """Gives whether the engine was told that the offer is void."""
    offer = home.talk.presenter.offer
    yield from home.until(lambda: home.time_s >= offer.end_s)
    return any(each.details["action"] == "unheard" for each in home.events("request"))


@pytest.mark.parametrize("refresh_hz", [60, 50, 144])
def test_each_light_has_its_own_frequency_and_no_other_and_the_offer_counts(page, refresh_hz):
    def story(home):
        yield from first_lit_second(home)
        assert not (yield from end_of_offer(home))
        yield from home.wait(HOP_S)
        assert not home.is_lit

    with screen_at_home(page, refresh_hz=refresh_hz) as (home, display):
        home.live(story)
    brightness = np.array(display.brightness[: 2 * refresh_hz])
    power = np.abs(np.fft.rfft(brightness - brightness.mean(axis=0), axis=0)) ** 2
    frequencies_hz = np.fft.rfftfreq(2 * refresh_hz, 1 / refresh_hz)
    assert list(frequencies_hz[power.argmax(axis=0)]) == pytest.approx([7, 17])
    assert (power.max(axis=0) > 0.999 * power.sum(axis=0)).all()
    assert np.ptp(brightness, axis=0) == pytest.approx([1, 1], abs=0.01)


def hide(display):
    display.page.evaluate("""() => {
      Object.defineProperty(document, "hidden", { value: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }""")


def cover(display):
    display.page.evaluate("""() => {
      const sheet = document.body.appendChild(document.createElement("div"));
      Object.assign(sheet.style, { position: "fixed", inset: 0 });
    }""")


def dropping(rule):
    return lambda display: setattr(display, "drops", rule)


@pytest.mark.parametrize(
    ("trouble", "is_void"),
    [
        pytest.param(dropping(lambda frame: frame % 120 == 7), False, id="a frame or two"),
        pytest.param(dropping(lambda frame: frame % 6 == 0), True, id="every sixth frame"),
        pytest.param(dropping(lambda frame: frame % 2), True, id="30 Hz"),
        pytest.param(dropping(lambda frame: 0 < frame % 60 < 9), True, id="a stall"),
        pytest.param(dropping(lambda frame: True), True, id="no more frames"),
        pytest.param(hide, True, id="hidden"),
        pytest.param(cover, True, id="covered"),
        pytest.param(lambda display: setattr(display, "has_contact", False), True, id="no contact"),
    ],
)
def test_an_offer_is_void_and_its_lights_go_out_unless_its_frames_are_drawn(page, trouble, is_void):
    def story(home):
        yield from first_lit_second(home)
        trouble(display)
        offer = home.talk.presenter.offer
        assert (yield from end_of_offer(home)) == is_void
        assert (home.lit_s < offer.end_s - offer.start_s - 1) == is_void

    with screen_at_home(page) as (home, display):
        home.live(story)


def test_the_lights_go_out_by_themselves_if_the_signal_stops(page):
    def story(home):
        yield from first_lit_second(home)
        offer = home.talk.presenter.offer
        times_ms = [1000 * (home.time_s + frame / 60) for frame in range(1200)]
        _, lit = page.evaluate("hop", [home.state, times_ms])
        assert 1 + len(lit) / 60 == pytest.approx(offer.end_s - offer.start_s + 0.5, abs=0.05)

    with screen_at_home(page) as (home, _):
        home.live(story)


def test_a_tap_stops_the_lights_even_if_the_device_hears_of_it_only_after_a_reload(page):
    def story(home):
        yield from first_lit_second(home)
        page.mouse.click(100, 100)
        assert page.locator(".flicker").count() == 0
        page.reload()  # What it had posted is lost.
        yield from home.until(lambda: not home.mode.may_flicker, within_s=1)
        yield from home.until(lambda: not home.talk.question, within_s=1)
        assert (home.lit_s, page.inner_text("#middle")) == (1, "The lights are off")
        home.post(lights=True)
        yield from home.wait(1)
        home.talk.ask(home.talk.question_of([]))
        yield from home.until(lambda: home.is_lit, within_s=60)

    with screen_at_home(page) as (home, _):
        home.live(story)


@pytest.mark.parametrize("efforts", [LIGHTS, (Effort(),)], ids=["lights", "plain"])
def test_the_screen_shows_options_as_text_with_no_controls_and_is_accessible(page, efforts):
    def story(home):
        yield from home.wait(5)
        home.talk.ask(home.talk.question_of([HOSTILE, f"{HOSTILE}!"]))
        yield from home.until(lambda: (offer := home.talk.presenter.offer) and offer.phase == "now")
        assert HOSTILE in page.inner_text(".option")
        assert page.locator("main :is(script, img, button, a, input)").count() == 0
        for size in (TABLET, PHONE):
            page.set_viewport_size(size)
            yield
            assert page.evaluate(TEXT_FITS)
            assert_accessible(page)
        assert not (yield from end_of_offer(home))

    with screen_at_home(page, efforts) as (home, _):
        home.live(story)


def test_the_screen_shows_what_was_said_for_the_person_but_not_in_a_carer_s_next_question(page):
    def story(home):
        home.talk.lines.appendleft(Utterance("message", Phrase(HOSTILE, "en")))
        home.talk.open_board()
        yield
        assert page.inner_text("#above q") == HOSTILE
        home.talk.lines[0].withdrawn = True
        yield
        assert page.inner_text("#above s") == HOSTILE
        home.talk.stop()
        home.talk.ask(home.talk.question_of([]))
        yield
        assert not page.inner_text("#above")

    with screen_at_home(page, (Effort(),)) as (home, _):
        home.live(story)


@pytest.mark.parametrize("size", [PHONE, TABLET], ids=["phone", "tablet"])
def test_a_rest_trial_of_calibration_has_the_same_lights_as_an_offer_and_stops_at_a_tap(page, size):
    def story(home):
        yield from first_lit_second(home)
        in_offer.extend(lights(home.state))

    def lights(state):
        places = [each.bounding_box() for each in page.locator(".flicker").all()]
        times_ms = [1000 * (home.time_s + frame / 60) for frame in range(15)]
        return places, page.evaluate("hop", [state, times_ms])[1][-10:]

    in_offer = []
    page.set_viewport_size(size)
    with screen_at_home(page) as (home, _):
        home.live(story)
        page.goto(f"{page.url}check")
        cues = [asdict(cue) for cue in (*PROTOCOLS["rotation-words"], REST)]
        state = {"phase": "running", "cues": cues, "warning": "Flicker.", "page": "0-0"}
        state |= {"lights": cues[:2], "trial_s": 6, "sensors": [], "faults": [], "head": []}
        state |= {"step": {"number": 1, **cues[-1]}, "recorded": 0, "trials": 4, "left_s": 60}
        state |= {"rejected": 0, "rejection_note": ""}
        page.evaluate("hop", [state, [0]])
        assert [*lights(state)] == in_offer
        assert [len(each) for each in in_offer] == [2, 10]
        page.mouse.click(100, 200)
        assert page.locator(".flicker").count() == 0
