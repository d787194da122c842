"""The status over made-up courses of quality and evidence."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pytest

from brainswitch import Engine, InputError, load_model
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.decoder.switch.status import StatusDebouncer
from brainswitch.decoder.switch.switch import Scores, Switch

GOOD, BLINK = Quality(), Quality(artefact="blink or movement")


@pytest.fixture(scope="module")
def model():
    return load_model(Path(__file__).parents[3] / "formats/v1/fbcsp-envelope.bsw")


def course(model, *stretches):
    """Each stretch is (seconds, the EEG's quality, the branches with a score). Gives the news."""
    keeper, switch, statuses = StatusDebouncer(model), Switch(model.rules, {}, model.trigger), []
    for seconds, eeg, scored in stretches:
        scores = Scores(scored, ["eeg"] if eeg.vetoes else [])
        for _ in range(round(4 * seconds)):
            evidence = switch.fuse(scores)
            statuses.append(
                keeper.step({"eeg": eeg, "doppler": GOOD}, scores, switch.rule, evidence)
            )
    return [status for status, _ in groupby(statuses)]


BOTH, DOPPLER = {"eeg": -1.0, "doppler": -1.0}, {"doppler": -1.0}
READY = (2, GOOD, BOTH)


def said(news):
    return [(each.state, each.reason) for each in news]


def test_blinks_are_no_news(model):
    blinking = [(1, BLINK, BOTH), (1, BLINK, {}), READY] * 10
    assert said(course(model, READY, *blinking)) == [("ready", "")]


def test_a_veto_that_goes_on_is_told(model):
    news = course(model, READY, (11, BLINK, BOTH), (3, GOOD, BOTH))
    assert said(news) == [("ready", ""), ("blocked", "blink or movement"), ("ready", "")]


def test_a_restless_spell_is_told_once(model):
    spell = [(1, Quality(faults={name: "loose"}), BOTH) for name in ("C3", "Cz", "C4")]
    news = course(model, READY, *spell, READY)
    assert [each.state for each in news] == ["ready", "degraded", "ready"]


def test_a_fault_is_told_with_its_remedy_unless_it_may_pass(model):
    loose = Quality(faults={"C3": "loose"})
    assert len(course(model, READY, (3, replace(loose, transient=frozenset({"C3"})), BOTH))) == 1
    _, told = course(model, READY, (3, loose, BOTH))
    assert (told.state, told.reason) == ("degraded", "check electrode C3 (loose)")
    (fault,) = told.details()["faults"]
    assert (fault["channel"], fault["fault"]) == ("C3", "loose")
    assert "gel" in fault["remedy"]


def test_the_wait_for_a_lost_sensor_and_its_return_are_told(model):
    news = course(model, READY, (9, Quality("no EEG signal"), DOPPLER), (2, GOOD, DOPPLER), READY)
    assert said(news) == [
        ("ready", ""),
        ("blocked", "no EEG signal; the other sensors will take over shortly"),
        ("degraded", "no EEG signal"),
        ("degraded", "collecting EEG signal"),
        ("ready", ""),
    ]


def test_a_failed_channel_that_leaves_no_score_promises_nothing(model):
    news = course(model, (4, GOOD, BOTH), (1, Quality(faults={"C3": "flat"}), {}))
    assert said(news) == [("ready", ""), ("blocked", "check electrode C3 (flat)")]


def test_evidence_that_never_comes_down_is_told(model):
    highest = {
        name: high - 1e-6
        for term in model.rules[0].terms
        for name, (_, high) in zip(term.branches, term.spans, strict=True)
    }
    news = course(model, READY, (50, GOOD, highest))
    assert said(news)[-1] == ("blocked", "the signal reads as one endless effort")


def test_a_threshold_out_of_reach_is_told(model):
    deaf = replace(model, rules=(replace(model.rules[0], thresholds=(1e3,) * 5),))
    ((state, reason),) = said(course(deaf, READY))
    assert state == "blocked"
    assert "train it again" in reason


def test_a_confirmation_that_the_refractory_time_rules_out_is_refused(model):
    hasty = replace(model, contact=ContactSettings(confirm_s=model.trigger.refractory_s))
    with pytest.raises(InputError, match="--confirm-s"):
        Engine(hasty, {key: each.trained for key, each in model.sensors.items()})
