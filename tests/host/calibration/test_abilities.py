"""A refresh takes nothing away from the person without saying so."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from brainswitch.calibration.retrain_process import answer_warning
from brainswitch_host.calibration.refresh.abilities import lost_ability, warning_about
from tests.support.service import example_model


def model(groups, needs_lights=False):
    """`groups` is written as "left+feet right"."""
    groups = [each.split("+") for each in groups.split()]
    return SimpleNamespace(
        groups=groups,
        press_names=[names[0] for names in groups],
        needs_lights=needs_lights,
        questions=example_model().questions,
    )


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        (model("left right"), model("left+right"), "right would not be an effort of its own"),
        (model("left+right"), model("left"), "right would do nothing"),
        (model("left+feet right"), model("left right+feet"), "feet would be taken for right"),
        (model("left"), model("left up", needs_lights=True), "would need flickering lights"),
    ],
)
def test_a_model_that_takes_an_ability_away_is_refused(old, new, why):
    assert why in lost_ability(old, new)
    assert lost_ability(old, old) == warning_about(old, old) == ""


@pytest.mark.parametrize("old", ["left+right", "left"])
def test_an_effort_that_no_output_may_be_set_to_is_accepted_with_a_warning(old):
    assert not lost_ability(model(old), model("left right"))
    assert "right is an effort of its own" in warning_about(model(old), model("left right"))


def test_a_model_with_which_calls_mostly_fail_comes_with_a_warning():
    settings = example_model().questions
    weak = {name: replace(each, effort_sd=0.5) for name, each in settings.responses.items()}
    new = replace(example_model(), questions=replace(settings, responses=weak))
    assert "can seldom open the board" in answer_warning(new)
