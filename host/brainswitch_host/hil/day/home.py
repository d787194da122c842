"""Everything round the device for a day: the person, the carers, and the mishaps."""

import math
from collections import deque
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np

from brainswitch.lab.decoding import Event
from brainswitch.lab.signals import HOP_S, Block, Modality, StreamInfo
from brainswitch.lab.virtual_device import Hardware, SpeakerState
from brainswitch_host.hil.day import phones
from brainswitch_host.hil.day.caller import Caller
from brainswitch_host.hil.day.plan import DayPlan, Mishap, MishapKind
from brainswitch_host.hil.electrodes import EegFaultInjector
from brainswitch_host.hil.scenario import FaultKind, InjectedFault
from brainswitch_host.simulate.person import Setup, SimulatedPerson

EEG_EFFECT = 2.0
"""Twice the typical effect, so that a lost try is the device's doing and not the decoder's."""
_LOOK_S = 2.0
"""The time between two looks at the page, during a try."""
_CARER_COMES_S = 10.0, 400.0
_CLOCK_ERROR_S = 12 * 3600
_SPEAKER_STATES: Mapping[MishapKind, SpeakerState] = {
    "speaker unplugged": "unplugged",
    "speaker muted": "muted",
    "speaker late": "late",
}
_ELECTRODE_FAULTS: Mapping[MishapKind, FaultKind] = {
    "one electrode flat": "flat",
    "all electrodes flat": "flat",
    "electrodes noisy": "noise",
}


class Home:
    """The surroundings of a virtual device. It is handed from each of its processes to the next."""

    def __init__(self, plan: DayPlan, eeg: StreamInfo, call_label: str) -> None:
        setup = Setup(
            modalities=("eeg",),
            electrodes=eeg.channels,
            eeg_rate_hz=eeg.rate_hz,
            eeg_effect=EEG_EFFECT,
        )
        self.plan, self.caller = plan, Caller(call_label)
        self.layout: Mapping[Modality, StreamInfo] = setup.layout
        self.hardware = Hardware()
        self.restarts = self.calls_answered = self.unmeant_calls = 0
        self.vanished_calls_s: list[float] = []
        """When a carer came to answer a call that the page no longer showed."""
        self.shown_unable_s = 0.0
        self._setup, self._rng = setup, np.random.default_rng(plan.seed)
        start = datetime(2026, 1, 5) + timedelta(hours=plan.start_hour)
        self._true_offset_s = self.hardware.wall_offset_s = start.timestamp()
        self._mishaps: list[Mishap] = []
        self._injectors: dict[Mishap, EegFaultInjector] = {}
        self._wishes_s = deque(plan.tries_s)
        taps = [
            each
            for mishap in plan.mishaps
            if mishap.kind == "two phones"
            for each in phones.draw_taps(self._rng, mishap.start_s, mishap.end_s)
        ]
        self._taps = deque(sorted(taps, key=lambda each: each[0]))
        self._signal_s, self._carer_comes_s = 0.0, math.inf
        self._pulses_before_call: int | None = None
        self._pulses = 0  # As they stood before the latest hop.

    @property
    def is_over(self) -> bool:
        """Whether the day has ended. A try that is under way is played out."""
        return self.hardware.now_s >= self.plan.length_s and not self.caller.current

    @property
    def device_is_killed(self) -> bool:
        return self._has("kill")

    def new_person(self) -> SimulatedPerson:
        """The same person for each process, since a simulator cannot be handed between two."""
        return SimulatedPerson(int(self._rng.integers(2**32)), self._setup)

    def next_hop(self, person: SimulatedPerson) -> Mapping[Modality, Block] | None:
        if self.is_over:
            return None
        self._look_and_tap()
        doing = "task" if self.caller.is_trying(self._signal_s) else "rest"
        self._signal_s += HOP_S
        self._pass_hop()
        eeg_uv = person.advance(HOP_S, doing)["eeg"]
        for injector in self._injectors.values():
            eeg_uv = injector.apply(eeg_uv)
        return {"eeg": np.full_like(eeg_uv, np.nan) if self._has("amplifier off") else eeg_uv}

    def wait_for_restart(self) -> None:
        """Pass the time in which the device is dead."""
        self.hardware.page_link, self.hardware.healthy_until_s = "", -math.inf
        self.caller.on_silence()
        while self.device_is_killed:
            self._look_and_tap()
            self._pass_hop()
        self._signal_s, self.restarts = 0.0, self.restarts + 1

    def on_event(self, event: Event) -> None:
        self.caller.on_event(event)
        if attempt := self.caller.current:
            attempt.events.append(str(Event(event.event, self.hardware.now_s, event.details)))
        if event.event == "call" and event.details["by"] == "person":
            self._pulses_before_call = self._pulses
            self.unmeant_calls += not attempt
        elif event.event == "call withdrawn":
            self._carer_comes_s = math.inf

    def on_speech(self) -> None:
        self.caller.on_speech()

    def _has(self, kind: MishapKind) -> bool:
        return any(mishap.kind == kind for mishap in self._mishaps)

    def _pass_hop(self) -> None:
        hardware = self.hardware
        hardware.now_s += HOP_S
        self._pulses = hardware.call_pulses
        self.shown_unable_s += HOP_S * (not hardware.healthy_is_closed)
        if hardware.now_s % 1 == 0:
            mishaps = [each for each in self.plan.mishaps if each.is_on(hardware.now_s)]
            if mishaps != self._mishaps:
                self._change_mishaps(mishaps)
        if self._wishes_s and self._wishes_s[0] <= hardware.now_s:
            self._wishes_s.popleft()
            if not self.caller.current:
                self.caller.begin(hardware.now_s)

    def _change_mishaps(self, mishaps: list[Mishap]) -> None:
        hardware, clock_was_wrong = self.hardware, self._has("clock wrong")
        self._mishaps = mishaps
        hardware.disk_is_full = self._has("disk full")
        states = [state for kind, state in _SPEAKER_STATES.items() if self._has(kind)]
        hardware.speaker = states[0] if states else "working"
        if (is_wrong := self._has("clock wrong")) != clock_was_wrong:
            error_s = self._rng.uniform(-_CLOCK_ERROR_S, _CLOCK_ERROR_S) * is_wrong
            hardware.wall_offset_s = self._true_offset_s + error_s
            hardware.has_time_server = not is_wrong or bool(self._rng.integers(2))
        self._injectors = {
            each: self._injectors.get(each) or self._injector(each.kind)
            for each in mishaps
            if each.kind in _ELECTRODE_FAULTS
        }

    def _injector(self, kind: MishapKind) -> EegFaultInjector:
        info = self.layout["eeg"]
        one = info.channels[self._rng.integers(len(info.channels))]
        channels = (one,) if kind == "one electrode flat" else info.channels
        fault = InjectedFault(_ELECTRODE_FAULTS[kind], 0, self.plan.length_s, channels=channels)
        return EegFaultInjector(fault, info)

    def _look_and_tap(self) -> None:
        """Do what the carers do now, and judge the try by the relays and the page."""
        hardware, now_s, link = self.hardware, self.hardware.now_s, self.hardware.page_link
        if now_s % _LOOK_S == 0:
            self._follow_call()
            if self.caller.current:
                state = None if hardware.healthy_is_closed else phones.get_state(link)
                shown_able = hardware.healthy_is_closed or bool(state and state["can_call"])
                self.caller.wait(_LOOK_S, now_s, shown_able=shown_able)
        while link and self._taps and self._taps[0][0] <= now_s:
            phones.tap(link, self._taps.popleft()[1])

    def _follow_call(self) -> None:
        hardware, now_s = self.hardware, self.hardware.now_s
        pulses = self._pulses_before_call
        is_new = pulses is not None and hardware.call_pulses > pulses
        if not (is_new or now_s >= self._carer_comes_s):
            return
        if (state := phones.get_state(hardware.page_link)) is None:
            return
        is_shown = state["call_age_s"] is not None
        if is_new:
            self._pulses_before_call = None
            if is_shown:
                self._carer_comes_s = now_s + self._rng.uniform(*_CARER_COMES_S)
            if is_shown and self.caller.current:
                self.caller.end("through", now_s)
            return
        self._carer_comes_s = math.inf
        if is_shown:
            self.calls_answered += 1
            phones.tap(hardware.page_link, {"acknowledge": True})
        else:
            self.vanished_calls_s.append(now_s)
