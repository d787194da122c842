"""When lights may run and when their offers count: the real loop and engine, with no browser."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from brainswitch.decoder.effort import Effort
from brainswitch.decoder.streams import HOP_S
from brainswitch.person_screen.invitations import Invitations
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code
from tests.support.screen import CONSENTS, ScreenHome

NOT_PRESENTED = None, "the offers could not be presented"


def test_a_question_is_answered_by_lights_that_run_only_in_its_offers():
    def story(home):
        yield from home.wait(70)
        assert (home.lit_s, home.mode.cannot_call.code) == (0, Code.NO_LIGHTS_TO_CALL)
        home.answerer.wants = "no"
        assert (yield from home.ask()) == ("no", "")

    home = ScreenHome(flicker_consent=True, open_board=True).live(story)
    offers = [each.details for each in home.events("offer")]
    assert 0 < home.lit_s <= sum(each["end_s"] - each["start_s"] for each in offers)


def test_the_engine_is_told_how_long_each_name_takes_before_it_is_asked():
    def story(home):
        yield from home.wait(5)
        home.talk.ask(home.talk.question_of([]))
        yield from home.until(lambda: home.events("offer"))

    home = ScreenHome((Effort("toe"), Effort("the whole of the left arm"))).live(story)
    naming, asking = (each.request for each in home.events("request")[-2:])
    assert (naming.action, asking.action) == ("naming_time", "ask")
    assert 0 < naming.say_s[0] < naming.say_s[1]


@pytest.mark.parametrize(
    ("consent", "has_screen", "reason"),
    [(False, True, "there is no consent to flicker"), (True, False, "their screen is not open")],
)
def test_a_question_that_cannot_have_its_lights_is_refused_at_once(consent, has_screen, reason):
    def story(home):
        home.draw = home.draw if has_screen else lambda: False
        yield from home.wait(10)
        assert (yield from home.ask()) == (None, f"the person cannot answer: {reason}")

    assert not ScreenHome(flicker_consent=consent).live(story).events("offer")


@pytest.mark.parametrize("drawn_s", [0, 1.5])
def test_an_offer_that_was_heard_and_shown_is_void_without_all_its_frames(drawn_s):
    def story(home):
        def draw():
            if (offer := home.talk.presenter.offer) and offer.phase == "now":
                offer.receipts |= {"words", "tone", "shown"}
                offer.frames.report(drawn_s)
            home.draw_nothing()
            return True

        home.draw, home.answerer.wants = draw, "yes"
        yield from home.wait(10)
        assert (yield from home.ask()) == NOT_PRESENTED
        assert home.mode.cannot_call.code == Code.LIGHTS_NOT_DRAWN

    ScreenHome(open_board=True, **CONSENTS).live(story)


@pytest.mark.parametrize(("aim", "event"), [("wake", "awake"), ("open", "summoned")])
def test_someone_who_can_only_look_gets_through_by_invitations_and_presses_nothing(aim, event):
    def story(home):
        if aim == "wake":
            home.inbox.send(inputs.Standby("carer"))
        yield from home.wait(130)
        assert (home.lit_s, home.mode.cannot_call, home.events("offer")) == (16, None, [])
        home.answerer.wants = aim
        yield from home.until(lambda: home.events(event), within_s=150)

    assert not ScreenHome(open_board=True, **CONSENTS).live(story).events("press")


def test_no_confirmation_is_lit_without_consent_to_lights_for_calling():
    def story(home):
        home.draw = lambda: home.draw_nothing() or home.time_s % 10 < 4  # Some other lamp.
        home.answerer.wants = "open"
        yield from home.until(lambda: home.events("lapsed"))
        assert not home.talk.presenter.sounded

    ScreenHome(flicker_consent=True, open_board=True).live(story)


def test_a_stop_ends_the_question_and_outlasts_a_restart_until_the_lights_are_allowed(tmp_path):
    def before(home):
        yield from home.wait(10)
        asking = home.ask()
        while not home.is_lit:
            yield next(asking)
        home.post(lights=False)
        assert (yield from asking) == (None, "cancelled")

    def after(home):
        yield from home.wait(70)
        assert (home.lit_s, home.mode.cannot_call.code) == (0, Code.LIGHTS_STOPPED)
        home.post(lights=True)
        yield from home.until(lambda: home.is_lit, within_s=31)

    for story in (before, after):
        ScreenHome(open_board=True, state_dir=tmp_path, **CONSENTS).live(story)


def test_the_lights_stay_off_if_the_file_that_would_say_so_is_lost(tmp_path):
    (tmp_path / "standing.json").write_text("{")
    assert not ModeRunner(Settings(state_dir=tmp_path, **CONSENTS)).current.may_flicker


@pytest.mark.parametrize(
    "fields",
    [{"lights": 1}, {"screen": []}, {"screen": {"drawn_s": -1}}, {"screen": {"showing": 1}}],
)
def test_a_malformed_request_is_refused(fields):
    def story(home):
        with pytest.raises(InputError):
            home.post(**fields)
        yield

    ScreenHome().live(story)


@pytest.mark.parametrize(
    ("sees_effort", "gaps_s"),
    [
        (lambda time_s: False, [30] * 7),
        (lambda time_s: time_s < 35, [10, 10, 30, 30, 30, 30, 30]),
        (lambda time_s: True, [10, 10, 10, 10, 10, 30, 10]),
    ],
)
def test_invitations_quicken_when_one_is_taken_up_but_never_for_long(sees_effort, gaps_s):
    invitations, times_s = Invitations(), [hop * HOP_S for hop in range(1000)]
    ended = [invitations.step(each, sees_effort=sees_effort(each)) for each in times_s]
    starts_s = [each.start_s for each in ended if each]
    assert [later - sooner for sooner, later in pairwise(starts_s)][:7] == gaps_s


def test_nothing_presses_once_the_screen_of_someone_who_can_only_look_is_lost():
    def story(home):
        home.draw = lambda: False
        yield from home.wait(30)
        assert home.mode.cannot_call.code == Code.NO_SCREEN_FOR_LIGHTS
        home.answerer.is_trying = lambda time_s: time_s % 15 < 5
        home.draw = lambda: True  # The signal looks like an effort, with no screen to cause it.
        yield from home.wait(45)

    home = ScreenHome(open_board=True, **CONSENTS).live(story)
    assert any(each.closed for each in home.heard.decisions)
    assert not home.events("press")


def test_a_standby_that_would_wake_to_nothing_is_no_way_to_call():
    def story(home):
        home.inbox.send(inputs.Standby("carer"))
        yield from home.wait(40)
        assert (home.lit_s, home.mode.cannot_call.code) == (0, Code.NO_LIGHTS_TO_CALL)

    ScreenHome(open_board=False, **CONSENTS).live(story)


def test_an_invitation_that_was_drawn_does_not_hide_that_offers_go_unheard():
    def story(home):
        def draw():
            if offer := home.talk.presenter.offer:
                offer.by_speaker = True  # It never confirms the words.
            return home.draw_every_frame()

        home.draw = draw
        yield from home.wait(10)
        assert (yield from home.ask()) == NOT_PRESENTED
        lit_s = home.lit_s
        yield from home.wait(45)
        assert home.lit_s > lit_s
        assert home.mode.cannot_call.code == Code.OFFERS_NOT_PRESENTED

    ScreenHome(open_board=True, **CONSENTS).live(story)


def test_an_option_may_not_be_the_name_of_an_effort():
    def story(home):
        yield
        home.talk.model = SimpleNamespace(groups=[["left"], ["right"]])
        with pytest.raises(InputError, match="name of an effort"):
            home.talk.question_of(["Right", "both"])
        assert home.talk.question_of(["this leg", "that leg"])

    ScreenHome().live(story)
