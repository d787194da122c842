"""What must hold after any sequence of commands, events, clock steps and restarts."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.calls import PAGELESS_CALL_S
from brainswitch.web.problem_text import remedy
from tests.support.mode import EEG, NIGHT, Device

BRANCHES = st.sampled_from([EEG, frozenset({"doppler"}), frozenset()])
COMMANDS = st.one_of(
    st.builds(inputs.Pause, st.sampled_from([0.0, 900.0])),
    st.builds(inputs.Unpause),
    st.builds(inputs.Standby, st.sampled_from(["carer", "person"])),
    st.builds(inputs.Wake, st.just("carer")),
    st.builds(inputs.SetSensitivity, st.integers(-2, 2)),
    st.builds(inputs.StopLights),
    st.builds(inputs.AllowLights),
)
EVENTS = st.one_of(
    st.builds(inputs.ModelInUse, BRANCHES, st.booleans()),
    st.builds(inputs.ModelInUse, BRANCHES, st.booleans(), st.just(True), st.booleans()),
    st.builds(inputs.PersonsScreen, st.booleans()),
    st.builds(inputs.QuestionPending, st.booleans()),
    st.builds(inputs.Presenters, st.booleans(), st.booleans()),
    st.builds(inputs.OfferPresented, st.booleans()),
    st.builds(inputs.LightsDrawn, st.booleans()),
    st.builds(inputs.SpeakerHeard, st.booleans()),
    st.builds(inputs.CuesStarted, st.sampled_from(["check", "practice"]), st.booleans()),
    st.builds(inputs.CuesStopped),
)

CONSENTS = st.fixed_dictionaries(
    {"flicker_consent": st.booleans(), "flicker_to_call": st.booleans()}
)


class Home(RuleBasedStateMachine):
    @initialize(
        has_page=st.booleans(),
        night=st.sampled_from([None, NIGHT]),
        board=st.booleans(),
        nurse_call=st.booleans(),
        consents=CONSENTS,
    )
    def install(self, has_page, night, board, nurse_call, consents):
        home = {"night": night, "person_opens_board": board, "has_call_output": nurse_call}
        self.device = Device(has_page=has_page, **home, **consents)
        self.calls, self.called_s, self.lights_stopped = 0, 0.0, False

    @rule(consents=CONSENTS)
    def change_consent(self, consents):
        self.device.home = self.device.home._replace(**consents)
        self.device.send(inputs.ChangeHome(self.device.home))

    @rule()
    def set_up_for_lights(self):
        """All at once, since chance alone would seldom reach a home in which the lights work."""
        self.change_consent({"flicker_consent": True, "flicker_to_call": True})
        self.device.send(inputs.ModelInUse(EEG, True, True, True), inputs.PersonsScreen(True))
        self.device.hop()

    @rule(command=COMMANDS)
    def command(self, command):
        """A command names a state, so giving it twice is the same as giving it once."""
        self.device.send(command)
        if isinstance(command, inputs.StopLights | inputs.AllowLights):
            self.lights_stopped = isinstance(command, inputs.StopLights)
        once = self.device.mode
        assert self.device.send(command) == []
        assert self.device.mode == once

    @rule(event=EVENTS)
    def event(self, event):
        self.device.send(event)

    @rule(signal=st.sampled_from(["ready", "degraded", "blocked"]), branches=BRANCHES)
    def hop(self, signal, branches):
        self.device.hop(signal, branches)

    @precondition(lambda self: self.device.engine.standby)
    @rule()
    def person_wakes(self):
        self.device.hop(woke=True)
        assert not self.device.engine.standby

    @rule(length_s=st.sampled_from([1, 6, 601, 1801, 9 * 3600]), signal=st.booleans())
    def time_passes(self, length_s, signal):
        self.device.wait(length_s, "ready" if signal else None)

    @rule(message=st.sampled_from(["", "I need suction"]))
    def call(self, message):
        self.device.send(inputs.Call(message))
        self.calls, self.called_s = len(self.device.mode.calls), self.device.wall_s
        assert self.device.calling

    @rule()
    def acknowledge(self):
        self.device.send(inputs.Acknowledge())
        self.calls = 0

    @rule()
    def withdraw(self):
        self.device.send(inputs.WithdrawCall())
        self.calls = max(self.calls - 1, 0)

    @rule(off_s=st.sampled_from([0, 3600]))
    def restart(self, off_s):
        before = self.device.mode
        self.device.wall_s += off_s
        self.device.start()
        self.calls, self.called_s = min(len(before.calls), 1), self.device.wall_s
        after = self.device.mode
        assert (after.controls, after.standby_by) == (before.controls, before.standby_by)

    @invariant()
    def the_disk_has_the_mode(self):
        assert self.device.disk == (self.device.mode.controls, self.device.mode.saved)

    @invariant()
    def the_engine_is_paused_and_in_standby_with_the_device_except_in_a_round(self):
        mode, engine = self.device.mode, self.device.engine
        wanted = (False, False) if mode.cued_round else (mode.controls.paused, mode.standby_by)
        assert (engine.controls.paused, engine.standby) == tuple(map(bool, wanted))
        assert engine.controls.sensitivity == mode.controls.sensitivity

    @invariant()
    def a_call_waits_until_it_is_ended(self):
        device = self.device
        can_hand_over = device.home.has_call_output and not device.home.has_page
        if not self.calls:
            assert not device.mode.saved.called_s
        elif not can_hand_over or device.wall_s - self.called_s < PAGELESS_CALL_S:
            assert device.disk[1].called_s
            assert device.calling

    @invariant()
    def healthy_is_closed_just_when_the_person_could_get_through(self):
        device = self.device
        is_healthy, mode = device.is_healthy, device.mode
        could_press = (
            mode.engine_state in ("ready", "degraded", "standby")
            and device.up_s - mode.decided_at_s < 2
            and not (mode.controls.paused or mode.cued_round)
        )
        is_audible = mode.speaker_works and not mode.saved.speaker_unheard
        could_confirm = (
            bool(mode.answering_branches and mode.wakes_reliably)
            and (is_audible or mode.screen_faces_person or mode.persons_screen_is_open)
            and mode.offers_missed < 2
            and mode.hops_without_answer_signal <= 40
        )
        must_confirm = mode.standby_by or device.home.person_opens_board
        if mode.only_lights or (mode.needs_lights and must_confirm):
            home = device.home
            consents = home.flicker_consent and home.flicker_to_call and not self.lights_stopped
            has_aim = home.person_opens_board or not mode.only_lights
            is_drawn = mode.persons_screen_is_open and mode.lights_missed < 2
            has_lights = consents and is_drawn and has_aim
            assert is_healthy == bool(could_press and could_confirm and has_lights)
        else:
            assert is_healthy == (could_press and (could_confirm or not must_confirm))

    @invariant()
    def nothing_flickers_without_consent_or_after_a_stop(self):
        mode, home = self.device.mode, self.device.home
        assert mode.may_flicker == (home.flicker_consent and not self.lights_stopped)
        if mode.invites:
            assert mode.may_flicker
            assert home.flicker_to_call
            assert mode.persons_screen_is_open
            assert not (mode.controls.paused or mode.cued_round or mode.question_pending)

    @invariant()
    def whoever_can_call_by_lights_is_invited_to(self):
        mode = self.device.mode
        if mode.only_lights and not (mode.cannot_call or mode.question_pending):
            assert mode.invites

    @invariant()
    def the_page_says_so_whenever_the_person_cannot_call(self):
        device = self.device
        if not device.is_healthy:
            mode = device.mode
            assert remedy(mode.cannot_call).endswith(".")
            is_planned = mode.cued_round or mode.pause_left_s(device.up_s) is not None
            assert is_planned or mode.unable_s(device.up_s + 60) >= 60

    @invariant()
    def no_press_leaves_a_question_a_standby_or_a_pause(self):
        """A round that was asked to work the outputs may do so from a mode that it began in."""
        mode, engine = self.device.mode, self.device.engine
        could_press = not (engine.standby or engine.controls.paused or mode.holds_presses)
        assert not (could_press and mode.question_pending)
        if could_press and mode.stopping_modes:
            assert mode.cued_round.wants_outputs
            assert mode.stopping_modes <= mode.cued_round.suspended_modes

    @invariant()
    def the_clock_keeps_no_standby_that_cannot_be_woken(self):
        self.device.send(inputs.Tick())
        mode = self.device.mode
        if mode.standby_by == "clock" and mode.state != "asking":
            assert not mode.cannot_answer("wake it")


TestHome = Home.TestCase
TestHome.settings = settings(
    max_examples=150, stateful_step_count=40, derandomize=True, deadline=None, database=None
)
