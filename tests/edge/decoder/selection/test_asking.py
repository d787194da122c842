"""The whole engine, in closed loop with a simulated person."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brainswitch import Engine, InputError, load_model
from brainswitch.decoder.selection.command import EngineCommand, without_words
from brainswitch_host import Recording, Stream, replay
from brainswitch_host.simulate import SimulatedPerson
from brainswitch_host.simulate.respondent import Respondent
from tests.support.trained import BOTH, EEG, trained

YES_NO = ["yes", "no"]


class Recorded(Respondent):
    """Keeps the signal, from which the `lost` sensors are missing."""

    def __init__(self, model, setup=EEG):
        person = SimulatedPerson(7, setup)
        super().__init__(Engine(model, person.layout), person)
        self.layout, self.hops, self.lost = person.layout, [], ()
        self.rest(20)

    def sense(self, doing):
        blocks = super().sense(doing)
        self.hops.append(blocks | {each: blocks[each] * np.nan for each in self.lost})
        return self.hops[-1]

    def recording(self, requests):
        streams = {
            key: Stream.from_array(info, np.concatenate([each[key] for each in self.hops]))
            for key, info in self.layout.items()
        }
        return Recording(Path("talk"), streams, requests=tuple(requests))


def names(events):
    return [each.event for each in events]


def test_a_question_is_answered_with_no_press_and_replays_alike_without_its_words():
    model = trained().model
    person = Recorded(model)
    request = EngineCommand("ask", ("water", "turn me", "pain", "thanks"))
    requests = [(person.time_s, request.without_words())]
    events = person.answer(list(request.options), "pain")
    assert events[-1].details["option"] == "pain"
    assert "press" not in names(events)
    assert events[0].details["state"] == "asking"
    replayed = [
        event for each in replay(model, person.recording(requests)) for event in each.events
    ]
    assert replayed[-len(events) :] == [without_words(each) for each in events]


def test_a_model_that_was_not_calibrated_can_be_asked():
    person = Recorded(replace(trained().model, questions=None))
    assert person.answer(YES_NO, "no")[-1].details["option"] == "no"
    assert person.answer(YES_NO, None)[-1].details["option"] is None


def test_doppler_answers_when_the_eeg_is_lost_in_mid_question():
    person = Recorded(trained(BOTH).model, BOTH)
    person.engine.ask(YES_NO)
    person.until("offer", 1, "no")
    person.lost = ["eeg"]
    assert person.until("answer", 240, "no")[-1].details["option"] == "no"


def test_a_question_ends_while_the_signal_is_lost():
    person = Recorded(trained().model)
    person.lost = ["eeg"]
    assert person.answer(YES_NO, "yes")[-1].details["reason"] == "the signal was too poor"


def test_standby_makes_no_press_until_the_person_wakes_it():
    person = Recorded(trained().model)
    person.engine.standby()
    events = person.rest(60) + person.until("awake", 180, "wake", trying=True)
    assert names(events)[-1] == "awake"
    assert "press" not in names(events)
    assert "press" in names(person.until("press", 90, trying=True))


def test_a_conversation_does_not_ease_the_threshold():
    model = trained().model
    person = Recorded(model)
    person.answer(YES_NO, "yes")
    person.answer(YES_NO, "no")
    assert {each.threshold for each in person.live(3)} == {model.rules[0].threshold()}


def test_the_calibration_is_kept_in_the_model_file(tmp_path):
    trained().save(tmp_path / "model.bsw")
    assert load_model(tmp_path / "model.bsw").questions == trained().model.questions


def test_one_string_is_not_taken_for_its_letters():
    with pytest.raises(InputError, match="as a list"):
        Engine(trained().model, EEG.layout).ask("no")
