"""What must hold after any sequence of commands, events, clock steps and restarts."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.machine import PAGELESS_CALL_S
from tests.support.mode import EEG, NIGHT, Device

BRANCHES = st.sampled_from([EEG, frozenset({"doppler"}), frozenset()])
COMMANDS = st.one_of(
    st.builds(inputs.Pause, st.sampled_from([0.0, 900.0])),
    st.builds(inputs.Unpause),
    st.builds(inputs.Standby, st.sampled_from(["carer", "person"])),
    st.builds(inputs.Wake, st.just("carer")),
    st.builds(inputs.SetSensitivity, st.integers(-2, 2)),
)
EVENTS = st.one_of(
    st.builds(inputs.ModelInUse, BRANCHES),
    st.builds(inputs.QuestionPending, st.booleans()),
    st.builds(inputs.OffersReach, st.booleans()),
    st.builds(inputs.CuesStarted, st.sampled_from(["check", "practice"]), st.booleans()),
    st.builds(inputs.CuesStopped),
)


class Home(RuleBasedStateMachine):
    @initialize(has_page=st.booleans(), night=st.sampled_from([None, NIGHT]), board=st.booleans())
    def install(self, has_page, night, board):
        self.device = Device(has_page=has_page, night=night, person_opens_board=board)
        self.called_s = None

    @rule(command=COMMANDS)
    def command(self, command):
        """A command names a state, so giving it twice is the same as giving it once."""
        self.device.send(command)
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

    @rule()
    def call(self):
        self.device.send(inputs.Call())
        self.called_s = self.device.wall_s
        assert self.device.calling

    @rule(by=st.sampled_from(["carer", "person"]))
    def end_call(self, by):
        self.device.send(inputs.EndCall(by))
        self.called_s = None

    @rule(off_s=st.sampled_from([0, 3600]))
    def restart(self, off_s):
        before = self.device.mode
        self.device.wall_s += off_s
        self.device.start()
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
        if self.called_s is None:
            assert not device.mode.saved.called_s
        elif device.home.has_page or device.wall_s - self.called_s < PAGELESS_CALL_S:
            assert device.mode.saved.called_s

    @invariant()
    def healthy_means_that_an_effort_can_be_heard(self):
        device = self.device
        if device.is_healthy:
            mode = device.mode
            assert mode.engine_state not in ("blocked", "paused", "starting")
            assert device.up_s - mode.decided_at_s < 2
            assert not mode.standby_by or (mode.offers_reach and mode.answering_branches)
            assert not mode.unable_s(device.up_s)


TestHome = Home.TestCase
TestHome.settings = settings(
    max_examples=150, stateful_step_count=40, derandomize=True, deadline=None, database=None
)
