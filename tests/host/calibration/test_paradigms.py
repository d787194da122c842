"""Both paradigms of the Doppler papers, from `record` to a live answer, on emulated wires.

Plain requests stand in for the pages, whose drawing is tested in a browser elsewhere.
"""

import shlex
import time
from contextlib import suppress

import pytest

from brainswitch.decoder.streams import HOP_S
from brainswitch.model import load_model
from brainswitch_host import read_recording, replay
from brainswitch_host.simulate import Setup
from brainswitch_host.simulate.person import ACTIVITIES
from tests.support.command import brainswitch
from tests.support.following import all_good
from tests.support.live import until
from tests.support.pages import Bedside, request, serving, state_of
from tests.support.talking import Conversation

PERSON = Setup(
    electrodes=("C3", "C4", "Cz", "O1", "O2"), eeg_effect=2, flow_effect=2, pops_per_min=0
)
SETTINGS = 'version = 3\npatience_s = 60\nspeaker = "off"\nflicker_consent = true\n'
STRIDE_S = 1.0


def follow_the_cues(link, bedside):
    """Start the round, report each cue as shown, and do as it says until `record` ends."""
    shown = None
    while True:
        bedside.send(STRIDE_S)
        state = state_of(link)
        while state["phase"] != "done" and state["time_s"] < bedside.sent_s - 2 * HOP_S:
            state = state_of(link, state["serial"])
        if state["phase"] == "done":
            return
        assert bedside.sent_s < 1000, state
        if not (step := state["step"]) and all_good(state):
            request(link, "/control", {"action": "start", "flicker_accepted": True})
        elif step and step["number"] != shown:
            shown = step["number"]
            request(
                link, "/control", {"action": "shown", "step": shown, "clock_s": time.monotonic()}
            )
            bedside.doing = step["label"] if step["label"] in ACTIVITIES else "rest"


class Screen:
    """Tells the device that the person's screen is open, and has drawn all that was asked."""

    def __init__(self, link):
        self._link, self._drawn_s = link, 0.0

    def report(self, state):
        showing = state["screen"]["showing"]
        is_lit = showing and showing["phase"] == "now"
        self._drawn_s = self._drawn_s + HOP_S if is_lit else 0.0
        fields = {"showing": showing["name"], "drawn_s": self._drawn_s} if is_lit else {}
        assert request(self._link, "/control", {"screen": fields})[0] < 300


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("protocol", "lights_hz"),
    [("left-right", {}), ("rotation-words", {"rotation": 7, "words": 17})],
)
def test_from_record_to_a_live_answer(tmp_path, protocol, lights_hz):
    (tmp_path / "home.toml").write_text(SETTINGS)
    with Bedside(tmp_path, PERSON) as bedside:
        sensors = [
            *bedside.options,
            f"--channels={','.join(PERSON.electrodes)}",
            "--config=home.toml",
        ]
        words = ["-o", "me.xdf", f"--protocol={protocol}", "--trials=48", "--rest-s=0", "--seed=0"]
        words += ["--flicker"] if lights_hz else []
        with serving("record", *words, *sensors, cwd=tmp_path) as (process, link):
            bedside.await_reader()
            with suppress(ConnectionError):  # It does not wait long for its last state to be read.
                follow_the_cues(link, bedside)
            command = process.communicate()[0]
    brainswitch(*shlex.split(command)[1:], cwd=tmp_path)
    model = load_model(tmp_path / "me.bsw")
    assert model.groups == [[name] for name in protocol.split("-")]
    assert model.lights_hz == lights_hz
    assert {"eeg", "doppler"} == {each for rule in model.rules for each in model.modalities(rule)}

    (tmp_path / "later").mkdir()
    with Bedside(tmp_path / "later", PERSON, seed=1) as bedside:
        words = [*bedside.options, "--config=home.toml", "--state-dir=later", "--record=raw"]
        with serving("run", "me.bsw", *words, "--page=0", "--json", cwd=tmp_path) as (
            process,
            link,
        ):
            talk, screen = Conversation(bedside, process, link), Screen(link)

            def events(name):
                return [each for each in talk.events if each.event == name]

            talk.until(lambda state: screen.report(state) or state["time_s"] > 30)
            for count, meant in enumerate(["no", "yes"]):
                talk.answerer.wants = meant
                assert request(link, "/control", {"ask": []})[0] < 300
                talk.until(lambda state, n=count: screen.report(state) or events("answer")[n:])
                assert events("answer")[-1].details["option"] == meant
            process.terminate()
            until(lambda: process.poll() == 0)
    assert sorted(events("offer")[0].details["efforts"].values()) == [["no"], ["yes"]]

    (flight,) = (tmp_path / "later").rglob("*.xdf")
    decisions = replay(load_model(flight.with_suffix(".bsw")), read_recording(flight))
    again = [event for each in decisions for event in each.events if event.event == "answer"]
    assert [(each.time_s, each.details["index"]) for each in again] == [
        (each.time_s, each.details["index"]) for each in events("answer")
    ]
