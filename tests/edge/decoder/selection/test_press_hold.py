"""The press hold by itself, and in the whole engine with a simulated person."""

from dataclasses import replace

import numpy as np
import pytest

from brainswitch import Controls
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.selection.press_hold import PressHold
from brainswitch.decoder.selection.settings import QuestionSettings, ResponseModel
from brainswitch.decoder.snapshot import Snapshot, restore
from brainswitch.decoder.streams import HOP_S
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch_host.simulate import SimulatedPerson
from tests.support.trained import EEG, trained

YES_NO = EngineCommand("ask", ("yes", "no"))
HOLD = EngineCommand("hold")
QUICK = ResponseModel(4, 1, 4, 6, 0, 1, 2, 0.4)
SLOW = ResponseModel(8, 3, 8, 20, 0, 1, 2, 0.4)


class Bedside:
    """A simulated person at a running engine, and at any others that are added to `engines`."""

    def __init__(self, model=None):
        self.model, self.person = model or trained().model, SimulatedPerson(7, EEG)
        self.engines = [RunningEngine(self.model, self.person.layout)]
        self.request, self.controls, self.time_s = self.engines[0].engine.request, Controls(), 0.0
        self.run(20)

    def run(self, seconds, doing="rest", lost=False):
        """Return the first engine's events, by name."""
        events = {}
        for _ in range(round(seconds / HOP_S)):
            self.time_s += HOP_S
            block = self.person.advance(HOP_S, doing)["eeg"]
            hop = Hop(self.time_s, {"eeg": block * np.nan if lost else block})
            decisions = [each.decide(hop, self.controls) for each in self.engines]
            events |= {each.event: each for each in decisions[0].events}
        return events

    def ask(self):
        """Put a question, and rest until its first offer starts."""
        self.request(YES_NO)
        self.run(self.run(HOP_S)["offer"].details["start_s"] - self.time_s)

    def presses(self):
        """Whether an effort that begins now presses."""
        return "press" in self.run(4, "task") | self.run(8)


def pause_briefly(bedside):
    bedside.controls = Controls(paused=True)
    bedside.run(HOP_S)
    bedside.controls = Controls()


def commands(*actions):
    return lambda bedside: [bedside.request(EngineCommand(each)) for each in actions]


ENDINGS = {
    "cancel": commands("cancel"),
    "resume": commands("resume"),
    "standby": commands("standby", "resume"),
    "void offer": commands("unheard", "cancel"),
    "pause": pause_briefly,
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_effort_for_an_offer_does_not_press_and_the_next_one_does(ending):
    bedside = Bedside()
    bedside.ask()
    ENDINGS[ending](bedside)
    assert not bedside.presses()
    assert bedside.presses()


def test_a_late_effort_does_not_press_after_a_question_that_poor_signal_ended():
    model = trained().model
    response = replace(model.questions.responses["eeg"], clear_s=15)
    bedside = Bedside(replace(model, questions=QuestionSettings({"eeg": response})))
    bedside.request(YES_NO)
    while "answer" not in (events := bedside.run(HOP_S, lost=True)):
        pass
    assert events["answer"].details["reason"] == "the signal was too poor"
    bedside.run(6)
    assert not bedside.presses()


@pytest.mark.parametrize("can_answer", [True, False])
def test_the_hold_command_holds_one_effort(can_answer):
    model = trained().model
    bedside = Bedside(model if can_answer else replace(model, questions=QuestionSettings({})))
    bedside.run(2)
    bedside.request(HOLD)
    assert not bedside.presses()
    assert bedside.presses()


def test_the_hold_command_ends_no_question():
    bedside = Bedside()
    bedside.ask()
    bedside.request(HOLD)
    assert "answer" not in bedside.run(1)


def test_a_snapshot_keeps_the_hold():
    bedside = Bedside()
    bedside.run(2)
    bedside.request(HOLD)
    running, layout = bedside.engines[0], bedside.person.layout
    packed = Snapshot(running.engine, bedside.model, layout).pack()
    running.engine = restore(bedside.model, layout, packed)
    assert not bedside.presses()


def test_a_new_engine_does_not_take_over_until_the_effort_has_passed():
    bedside = Bedside()
    old, new = bedside.engines[0], RunningEngine(bedside.model, bedside.person.layout, 20)
    bedside.engines.append(new)
    bedside.run(125)
    assert new.can_replace(old)
    bedside.ask()
    bedside.request(EngineCommand("cancel"))
    bedside.run(HOP_S)
    assert not new.can_replace(old)
    bedside.run(12)
    assert new.can_replace(old)


def test_opening_the_board_presses_as_a_plain_switch_would_until_the_first_offer_only():
    plain, listening = Bedside(), Bedside()
    listening.request(EngineCommand("listen"))
    events, presses = {}, 0
    while "offer" not in events and listening.time_s < 80:
        doing = "task" if listening.time_s % 10 < 4 else "rest"
        events = listening.run(HOP_S, doing)
        assert events.get("press") == plain.run(HOP_S, doing).get("press")
        presses += "press" in events
    assert presses == 2
    listening.request(EngineCommand("cancel"))
    listening.run(events["offer"].details["start_s"] - listening.time_s)
    assert not listening.presses()


def held_s(hold, branches, at_rest=lambda time_s: True):
    time_s = HOP_S
    while hold.step(branches, at_rest(time_s)):
        time_s += HOP_S
    return time_s - HOP_S


@pytest.mark.parametrize(("branches", "fade_s"), [(["eeg"], 3), (["eeg", "doppler"], 15), ([], 15)])
def test_the_hold_waits_for_the_slowest_branch_in_use(branches, fade_s):
    hold = PressHold({"eeg": QUICK, "doppler": SLOW})
    hold.expect_effort(6)
    assert held_s(hold, branches) == 6 + fade_s


def test_an_effort_that_runs_over_is_held_until_it_ends():
    hold = PressHold({"eeg": QUICK})
    hold.expect_effort()
    assert held_s(hold, ["eeg"], at_rest=lambda time_s: not 2 < time_s <= 12) == 12


def test_a_second_hold_never_shortens_the_first():
    hold = PressHold({"eeg": QUICK})
    hold.expect_effort(20)
    hold.expect_effort()
    assert held_s(hold, ["eeg"]) == 23
