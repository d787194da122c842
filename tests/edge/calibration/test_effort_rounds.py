"""Checks, practice and calibration with a model that has several efforts, or lights."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from brainswitch.calibration.effort_cues import effort_cues
from brainswitch.calibration.round import Round
from brainswitch.decoder.effort import Effort
from brainswitch.decoder.engine import Engine
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.model.saving import save_model
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PageContext
from brainswitch_host.simulate import Setup, SimulatedPerson
from tests.support.following import Follower, all_good
from tests.support.hands import PERSON, hands_model
from tests.support.pages import Bedside, assert_accessible, press_by_keyboard, request, serving
from tests.support.service import example_model


def opened(model, kind="check", **settings):
    live = SimpleNamespace(current=Settings(eeg="cyton:none", **settings))
    speaker = SimpleNamespace(works=False, check=lambda: None)
    context = PageContext(live, model, Inbox(), SimpleNamespace(layout={}, problems={}), speaker)
    return Round(kind, context, model, None), context


def followed(does):
    """A whole check on the real engine. `does` maps each cue to what the person does for it."""
    model, person = hands_model(), SimulatedPerson(3, PERSON)
    (cued, context), engine = opened(model), Engine(model, person.layout)
    session, time_s = cued.session, 0.0
    session.start()
    cued.tick(model)
    while step := session.step:
        session.shown(session.number, time_s)
        time_s += HOP_S
        hop = Hop(time_s, person.advance(HOP_S, does.get(step.cue.effort, "rest")))
        cued.hear(decision := engine.step(hop), model_is_changing=False)
        if step.cue.effort:
            assert cued.practice_view()["score"] == decision.effort_scores.get(step.cue.effort)
        session.add(hop)
    cued.save(false_per_min=1)
    return cued, [each for each in context.inbox.take() if isinstance(each, DayTuning)]


@pytest.fixture(autouse=True)
def fixed_order(monkeypatch):
    monkeypatch.setattr("random.Random.seed", lambda self, *_: super(type(self), self).seed(0))


def test_a_check_cues_each_effort_by_name_counts_each_and_tunes_both():
    cued, (tuning,) = followed({"left": "left", "right": "right"})
    assert Counter(t.label for t in cued.session.trials) == {"left": 6, "right": 6, "rest": 12}
    assert [cue["title"] for cue in cued.view()["cues"]] == ["Left", "Right", "Rest"]
    assert cued.result.title == "Good today"
    assert all(each["hits"] >= 5 for each in cued.scorer.figures()["efforts"].values())
    assert cued.result.notes[0].startswith("By effort, left: ")
    assert tuning.branches.keys() == hands_model().branches.keys()
    assert len({each.question_spread for each in tuning.branches.values()}) == 1


def test_presses_by_the_wrong_effort_are_no_hits_and_tune_nothing():
    cued, tunings = followed({"left": "right", "right": "left"})
    assert (cued.result.title, cued.result.passed, tunings) == ("Efforts mixed up", False, [])
    assert sum(cued.scorer.results) <= 1


def test_one_good_effort_does_not_hide_that_the_other_is_gone():
    result = followed({"left": "left"})[0].result
    assert (result.title, result.passed) == ("Hardly pressing with right", False)


def with_efforts(*efforts, **labels):
    return replace(example_model(), efforts=efforts, training={"labels": labels})


def test_lights_need_recorded_consent_and_stop_when_it_is_withdrawn():
    model = with_efforts(Effort("rotation", 7.5), Effort("words", 17, group=None))
    with pytest.raises(InputError, match="no consent"):
        opened(model)
    cued, context = opened(model, flicker_consent=True)
    assert [cue["label"] for cue in cued.view()["cues"]] == ["rotation", "rest"]
    assert [cue["flicker_hz"] for cue in cued.view()["lights"]] == [7.5, 17]
    assert "7.5 and 17 Hz" in cued.view()["warning"]
    cued.session.start()
    cued.tick(model)
    assert cued.session.phase == "running"
    context.live.current = replace(context.live.current, flicker_consent=False)
    cued.tick(model)
    assert cued.session.phase == "done"


def test_the_device_holds_a_round_back_while_the_lights_are_stopped():
    model = with_efforts(Effort("rotation", 7.5))
    cued, _ = opened(model, flicker_consent=True)
    for are_stopped, phase in (True, "paused"), (True, "paused"), (False, "running"):
        cued.session.start()
        cued.tick(model, lights_stopped=are_stopped)
        assert (cued.session.phase, "lights" in cued.session.reason) == (phase, are_stopped)


def test_a_light_that_no_effort_in_use_needs_does_not_keep_the_person_from_a_check():
    view = opened(with_efforts(Effort("hand"), Effort("words", 17, group=None)))[0].view()
    assert (view["lights"], view["warning"]) == ([], "")


@pytest.mark.parametrize("kind", ["check", "calibration"])
@pytest.mark.parametrize("trials", [3, 14])
def test_no_signal_stays_once_consent_is_withdrawn_during_a_round(tmp_path, kind, trials):
    model, person = example_model(), SimulatedPerson(3, PERSON)
    cued, context = opened(model, kind, state_dir=tmp_path, keep_rounds=True)
    session, time_s = cued.session, 0.0
    context.acquisition.layout = person.layout
    session.start()
    while session.step and len(session.trials) < 14:
        if len(session.trials) == trials:
            context.live.current = replace(context.live.current, keep_rounds=False)
        cued.tick(model)
        session.shown(session.number, time_s)
        cued.cues.take(Hop(time_s := time_s + HOP_S, person.advance(HOP_S, "rest")))
    assert cued.view()["keeps"] == (trials == 14)
    context.live.current = replace(context.live.current, keep_rounds=False)
    cued.save(false_per_min=1)
    assert (cued.recording, [*tmp_path.rglob("*.xdf")]) == (None, [])
    assert "consent" in cued.result.notes[-1]


def test_a_round_ends_when_a_model_with_other_efforts_comes():
    cued, _ = opened(with_efforts(Effort("left"), Effort("right")))
    cued.tick(example_model())
    assert cued.session.phase == "done"


def test_only_a_calibration_asks_for_an_effort_that_is_not_used(tmp_path):
    model = with_efforts(Effort("a"), Effort("b"), Effort("c", group=None))
    views = [
        opened(model, kind, state_dir=tmp_path, keep_rounds=kind == "calibration")[0]
        for kind in ("check", "calibration")
    ]
    asked = [([cue["effort"] for cue in v.view()["cues"]], v.view()["trials"]) for v in views]
    views[1].save(1)
    assert asked == [(["a", "b", ""], 24), (["a", "b", "c", ""], 90)]


def test_a_name_that_is_another_trials_label_is_not_used_as_a_label():
    efforts = {"idle": ["T1"], "T1": ["T2"], "feet": ["feet"]}
    model = with_efforts(*map(Effort, efforts), efforts=efforts, rest=["T0"])
    assert [cue.label for cue in effort_cues(model)] == ["effort idle", "effort T1", "feet"]


@pytest.mark.slow
def test_the_page_names_the_cued_effort_and_shows_every_light(page, tmp_path):
    model = with_efforts(Effort("up", 8), Effort("down", 13), Effort("away", 21, group=None))
    save_model(model, tmp_path / "me.bsw")
    settings = 'version = 3\npatience_s = 60\nspeaker = "off"\nflicker_consent = true\n'
    (tmp_path / "home.toml").write_text(settings)
    with Bedside(tmp_path, Setup(modalities=("eeg",), pops_per_min=0)) as bedside:
        words = ["me.bsw", "--config=home.toml", "--page=0", *bedside.options]
        with serving("run", *words, cwd=tmp_path) as (_, link):
            bedside.await_reader()
            assert request(link, "/control", {"practice": True})[0] == 400
            page.goto(f"{link}practice")
            follower = Follower(page, link, bedside, stride_s=1)
            follower.go_on(all_good)
            page.locator("#accepted").check()
            press_by_keyboard(page, "Start")
            state = follower.go_on(lambda r: ((r["step"] or {}).get("coming") or {}).get("effort"))
            cued = state["round"]["step"]["coming"]["effort"]
            expect(page.locator("#title")).to_have_text(f"Next: {cued.title()}")
            expect(page.locator(".flicker")).to_have_count(3)
            assert_accessible(page)
            state = follower.go_on(lambda round_: round_["step"]["label"] == cued)
            assert (state["practice"]["cue"], state["practice"]["effort"]) == ("go", cued)
            page.wait_for_selector(".flicker[style*=opacity]")
            page.evaluate("for (const end = Date.now() + 200; Date.now() < end; );")
            page.evaluate(
                "new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))"
            )
            follower.go_on(lambda round_: round_["step"]["label"] == "between")
            expect(page.locator("#slow")).to_contain_text("Trials left out")
