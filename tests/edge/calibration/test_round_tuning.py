"""Which live rounds tune the model, and what the carer is told."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from brainswitch.calibration.round import Round
from brainswitch.calibration.session import Trial
from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.web.plugin import PageContext
from tests.support.service import example_model
from tests.support.tuning import round_decisions


def finished(kind="check", *, state="ready", changing=False, **day):
    """The last note of a round's result, and the tunings that it sent."""
    inbox, sensors = Inbox(), SimpleNamespace(layout={}, problems={})
    live = LiveSettings(Settings(eeg="cyton:none"), inbox)
    context = PageContext(live, example_model(), inbox, sensors, None)
    cued, (decisions, trials) = Round(kind, context, example_model(), None), round_decisions(**day)
    cued.session.start()
    cued.tick(example_model())
    for decision in decisions:
        cued.hear(replace(decision, state=state), model_is_changing=changing)
        cued.session.followed_s.add(decision.time_s)
    cued.session.trials += [Trial("task" if kind else "rest", *span) for kind, *span, _ in trials]
    cued.save(false_per_min=1)
    return cued.result.notes[-1], [each for each in inbox.take() if isinstance(each, DayTuning)]


def test_a_check_that_missed_efforts_which_did_show_tunes_the_switch():
    note, (tuning,) = finished(noise=0.5, effect=1.5)
    assert tuning.fits(example_model())
    assert note == "The switch is now tuned to today: it presses a little more easily."


@pytest.mark.parametrize(
    ("course", "why"),
    [
        ({"effect": 0}, "the efforts did not show clearly enough"),
        ({"state": "blocked"}, "the signal was too poor"),
        ({"changing": True}, "the model changed during the check"),
    ],
)
def test_a_poor_check_sends_no_tuning_and_says_why(course, why):
    assert finished(**course) == (f"This check did not tune the switch: {why}.", [])


def test_practice_neither_tunes_nor_speaks_of_it():
    note, tunings = finished("practice")
    assert "tune" not in note and not tunings
