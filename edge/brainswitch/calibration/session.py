"""The course of a session. It has no clock: hops and the page's reports move it on."""

import math
from collections import Counter, deque
from dataclasses import replace
from typing import Literal, NamedTuple

from brainswitch.calibration.protocols import IDLE, PREPARE, REJECTED, REST, SETTLE
from brainswitch.calibration.schedule import Plan, Step
from brainswitch.calibration.trial_recorder import TrialRecorder
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S

Phase = Literal["check", "running", "paused", "done"]

_REJECTION = "Trials left out for uneven lights: {count}. Turn off the screen's power saving."


class Trial(NamedTuple):
    label: str
    onset_s: float
    end_s: float


class Session:
    """A step is offered to the page, and begins when the page says that it was shown.

    A trial's instruction comes first, and then a go signal that is the same for task and rest. So
    the brain's response to a sight or sound cannot tell them apart. The trial is marked from its
    go signal until the step after it was shown. One that is cut short is dropped, and comes again.
    One whose lights were not drawn properly is rejected, and does not: a slow screen stays slow.
    """

    def __init__(self, plan: Plan, recorder: TrialRecorder | None) -> None:
        self.phase: Phase = "check"
        self.reason = ""
        """Why it is paused."""
        self.number = 0
        """Counts the steps offered, so that a late report cannot be taken for a newer one."""
        self.onset_s: float | None = None
        """When the present step was shown."""
        self.trials: list[Trial] = []
        self.rejected = 0
        """How many trials are marked as rejected. They are not among `trials`."""
        self.followed_s: set[float] = set()
        """The times of the hops in which the person was following cues."""
        self._plan, self._recorder = plan, recorder
        self._steps = deque(plan.steps())  # The first is on offer, or showing.
        self._held: list[Hop] | None = None  # Since the instruction of a trial that is not over.
        self._unfinished: tuple[Step, float] | None = None  # A trial still on screen; its onset.
        self._is_rejecting = False  # From a rejected trial until the step after its break.
        self._time_s = 0.0

    @property
    def step(self) -> Step | None:
        return self._steps[0] if self.phase == "running" else None

    @property
    def awaiting_page(self) -> bool:
        return self.phase == "running" and self.onset_s is None

    @property
    def trying(self) -> Trial | None:
        """An effort that is being asked for, until it joins `trials`. It has no end yet."""
        step, onset_s = self._unfinished or (self.step, self.onset_s)
        if onset_s is None or not (step and step.is_trial) or step.cue is REST:
            return None
        return Trial(step.cue.label, onset_s, math.inf)

    def effort_of(self, trial: Trial) -> str:
        """The name of the effort that a trial asked for; empty for rest, or if it has none."""
        return next((cue.effort for cue in self._plan.tasks if cue.label == trial.label), "")

    @property
    def recorded(self) -> Counter[str]:
        return Counter(trial.label for trial in self.trials)

    @property
    def rejection_note(self) -> str:
        """What to tell whoever ran it about rejected trials; empty if there are none."""
        return _REJECTION.format(count=self.rejected) if self.rejected else ""

    @property
    def left_s(self) -> float:
        spent_s = 0.0 if self.onset_s is None else self._time_s - self.onset_s
        announced = 0 if self._held is None else 2 if self._steps[0].coming else 1
        leads_s = [step.lead_s for step in self._steps][announced:]
        return max(sum(step.duration_s for step in self._steps) + sum(leads_s) - spent_s, 0.0)

    def start(self) -> None:
        """Begin, or go on after a pause."""
        if self.phase in ("check", "paused"):
            self.phase, self.reason = "running", ""
            self._steps.appendleft(Step(SETTLE, self._plan.pace.settle_s))
            self._offer()

    def pause(self, reason: str = "") -> None:
        if self.phase == "running":
            self._interrupt()
            self.phase, self.reason = "paused", reason

    def stop(self) -> None:
        self.pause()
        self.phase = "done"

    def shown(self, number: int, time_s: float, *, dropped_frames: bool = False) -> None:
        """Begin the step on offer. `dropped_frames` is about the trial that this ends, if any."""
        if number != self.number or not self.awaiting_page:
            return
        if self._unfinished:
            held, self._held, self._is_rejecting = self._held, None, dropped_frames
            for hop in held or ():
                self._keep(hop)
            self._mark(trial := Trial(self._unfinished[0].cue.label, self._unfinished[1], time_s))
            if dropped_frames:
                self.rejected += 1
                self._mark(trial._replace(label=REJECTED))
            else:
                self.trials.append(trial)
        self.onset_s, self._unfinished = time_s, None

    def add(self, hop: Hop) -> None:
        self._time_s = hop.time_s
        if not (step := self.step):
            return
        if self._held is None:
            self._keep(hop)
        else:
            self._held.append(hop)
        if self.onset_s is None or hop.time_s < self.onset_s + step.duration_s - HOP_S / 2:
            return
        self._steps.popleft()
        if step.is_trial:
            self._unfinished = step, self.onset_s
        elif step.cue is IDLE:
            self._mark(Trial(IDLE.label, self.onset_s, hop.time_s))
        if self._steps:
            self._offer()
        else:
            self.phase = "done"

    def _offer(self) -> None:
        self.number, self.onset_s, self._is_rejecting = self.number + 1, None, False
        if (step := self._steps[0]).is_trial and self._held is None:
            self._steps.appendleft(Step(PREPARE, step.lead_s, coming=step.cue))
            self._held = []

    def _interrupt(self) -> None:
        step = self._steps[0]
        if self._unfinished:
            self._steps.appendleft(self._unfinished[0])
        elif step.cue is IDLE and self.onset_s is not None and self._time_s > self.onset_s:
            self._mark(Trial(IDLE.label, self.onset_s, self._time_s))
            self._steps[0] = replace(step, duration_s=self.left_s)
        elif not step.is_trial and step.cue is not IDLE:
            self._steps.popleft()
        self.onset_s = self._unfinished = self._held = None
        if self._recorder:
            self._recorder.cut()

    def _keep(self, hop: Hop) -> None:
        if not self._is_rejecting:
            self.followed_s.add(hop.time_s)
        if self._recorder:
            self._recorder.add(hop)

    def _mark(self, trial: Trial) -> None:
        if self._recorder:
            self._recorder.mark(*trial)
