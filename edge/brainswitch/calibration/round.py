"""One check, practice or calibration in the running service, from the head map to its result."""

import math
import time
from pathlib import Path
from typing import Any

from brainswitch.calibration.cue_runner import CueRunner
from brainswitch.calibration.effort_cues import effort_cues
from brainswitch.calibration.protocols import PROTOCOLS, REST
from brainswitch.calibration.retrain_process import can_train
from brainswitch.calibration.round_store import RoundStore, is_enough, size_bytes
from brainswitch.calibration.schedule import FNIRS_PACE, USUAL_PACE, Pace, Plan
from brainswitch.calibration.scorer import CheckResult, RoundScorer
from brainswitch.calibration.spoken_cues import SpokenCues
from brainswitch.calibration.trial_recorder import TrialRecorder
from brainswitch.decoder.effort import PLAIN, names_by_group
from brainswitch.decoder.events import Decision
from brainswitch.decoder.sensors.faults import list_faults
from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.decoder.tuning.estimation import CuedTrial, RoundScores, Untuned
from brainswitch.model import Model
from brainswitch.runtime.mode.state import RoundKind
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.support.storage import disk_trouble
from brainswitch.web.plugin import PageContext
from brainswitch.web.tuning_view import tuning_notes

TRIALS, TRIALS_PER_EFFORT = 20, 12
"""The least trials of a check, in all and for each effort. Half are rest.

Tuning needs five tries of an effort, so one may be lost.
"""
CALIBRATION_TRIALS_PER_EFFORT = 30
IDLE_TIMEOUT_S = 900.0
"""A round that waits this long to start or to go on is ended."""

_LIGHTS_STOPPED = "Someone stopped the lights."
_WITHDRAWN = "consent to keep the signal was withdrawn."


class Round:
    """A cued round. It is made and saved off the loop's thread, since both need the disk."""

    def __init__(
        self,
        kind: RoundKind,
        context: PageContext,
        model: Model | None,
        temp_recording: Path | None,
    ) -> None:
        """`temp_recording` holds a calibration that may not be kept, until it is trained on."""
        self.kind, settings = kind, context.settings
        self.result: CheckResult | None = None
        """What the carer is told, once the round is saved."""
        self.recording: Path | None = None
        """Its file, if that has enough trials to train on."""
        self.scorer: RoundScorer | None = None
        self.scored_since_s = math.inf
        """When the scoring began, on the monotonic clock."""
        self._inbox = context.inbox
        self._scores: RoundScores | None = None
        self._model_changed = False
        self._trouble = ""
        self._last_active_s = time.monotonic()
        self._live, self._efforts = context.live, model.efforts if model else PLAIN
        self._decision: Decision | None = None
        self._plan = _plan(kind, model, FNIRS_PACE if settings.fnirs else USUAL_PACE)
        if self._lacks_consent():
            raise InputError(
                "This model needs flickering lights, and no consent to them is recorded. "
                "Ask the lab, or see Set-up."
            )
        self._store: RoundStore | None = None
        path = self._place(context, temp_recording)
        self._recorder = TrialRecorder(path).__enter__() if path else None
        modalities, patience_s = list(settings.sources), settings.patience_s
        self.cues = CueRunner(
            self._plan, context.acquisition, modalities, self._recorder, patience_s
        )
        self.session = self.cues.session
        self.spoken = SpokenCues(context.speaker, self.session, context.board())

    def tick(self, model: Model | None, *, lights_stopped: bool = False) -> None:
        self._follow_withdrawal()
        has_other_efforts = model and model.efforts != self._efforts and self.kind != "calibration"
        if has_other_efforts or self._lacks_consent():
            self.session.stop()
        if self.cues.tick() or self.session.step:
            self._last_active_s = time.monotonic()
        if self._plan.flicker and lights_stopped:
            self.session.pause(_LIGHTS_STOPPED)
        if self.session.step and model and not self.scorer and self.kind != "calibration":
            self.scorer, self.scored_since_s = RoundScorer(model, self.session), time.monotonic()
            self._scores = RoundScores(model) if self.kind == "check" else None
        is_unkept = self._trouble or (self._recorder and self._recorder.failure)
        is_pointless = self.kind == "calibration" and is_unkept
        if is_pointless or time.monotonic() - self._last_active_s > IDLE_TIMEOUT_S:
            self.session.stop()
        self.spoken.follow()

    def hear(self, decision: Decision, *, model_is_changing: bool) -> None:
        self._decision = decision
        if self._scores:
            self._scores.hear(decision)
            self._model_changed |= model_is_changing
        if self.scorer:
            judged = {key: each for key, each in self.cues.quality.items() if each}
            self.scorer.hear(decision, list_faults(judged))

    def save(self, false_per_min: float) -> None:
        self._follow_withdrawal()
        if self._recorder:
            try:
                self._close(self._recorder)
            except (BrainswitchError, OSError) as error:
                self._trouble = disk_trouble(error, self._recorder.path.parent)
        if self.scorer:
            result = self.scorer.verdict(false_per_min)
        elif self.recording:
            result = CheckResult("good", "Calibration recorded", "The person can relax now.")
        elif self._trouble:
            result = CheckResult("check", "Not kept", "The model has learnt nothing from it.")
        else:
            result = CheckResult(
                "check", "Stopped early", "There were too few trials to learn from."
            )
        unkept = (f"This round was not kept: {self._trouble}",) if self._trouble else ()
        rejected = (self.session.rejection_note,) if self.session.rejected else ()
        self.result = result._replace(notes=rejected + result.notes + self._tune() + unkept)

    def view(self) -> dict[str, Any]:
        view = self.cues.view()
        return view | {
            "kind": self.kind,
            "self_paced": self.cues.self_paced,
            "asks_if_heard": self.spoken.needs_answer,
            "sounds_on_device": self.spoken.on_device,
            "spoken": self.spoken.for_page(self._plan.tasks),
            "keeps": bool(self._store) and not self._trouble,
            "trouble": self._trouble,
            "result": self.result and self.result._asdict(),
        }

    def practice_view(self) -> dict[str, Any] | None:
        """What a program needs to follow the cues."""
        if not self.session.number:
            return None
        step, scorer = self.session.step, self.scorer
        trying = step and step.is_trial and step.cue is not REST
        effort = step.cue.effort if step else ""
        return {
            "effort": effort or None,
            "score": self._evidence_for(effort),
            "cue": "done" if self.session.phase == "done" else "go" if trying else "rest",
            "results": scorer.results if scorer else [],
            "tries": self._plan.trials // 2,
            "false_presses": scorer.false_presses if scorer else 0,
        }

    def _lacks_consent(self) -> bool:
        return self._plan.flicker and not self._live.current.flicker_consent

    def _follow_withdrawal(self) -> None:
        if self._store and self._recorder and not self._live.current.keep_rounds:
            self._store, self._trouble = None, _WITHDRAWN
            self._recorder.discard()

    def _evidence_for(self, effort: str) -> float | None:
        """The latest evidence for a named effort, so that practice does not reward another."""
        scores = self._decision.effort_scores if self._decision else {}
        groups = names_by_group(self._efforts)
        return next((scores.get(names[0]) for names in groups if effort in names), None)

    def _tune(self) -> tuple[str, ...]:
        """Tune the model to the day, if this is a check. Return what the carer is told of that."""
        if not (self._scores and self.scorer and self.scorer.is_telling):
            return ()
        if self._model_changed:
            return tuning_notes(Untuned.MODEL_CHANGED)
        if self.scorer.signal_was_poor:
            return tuning_notes(Untuned.POOR_SIGNAL)
        trials = [
            CuedTrial(t.label != REST.label, t.onset_s, t.end_s, self.session.effort_of(t))
            for t in self.session.trials
        ]
        outcome = self._scores.tuning(trials, self.session.followed_s)
        if isinstance(outcome, DayTuning):
            self._inbox.tune(outcome)
        return tuning_notes(outcome)

    def _place(self, context: PageContext, temp_recording: Path | None) -> Path | None:
        settings = context.settings
        if settings.keep_rounds and settings.state_dir:
            self._store = RoundStore(settings.state_dir, settings.rounds_mb)
            needed_bytes = size_bytes(context.acquisition.layout or {}, self._plan.longest_s)
            try:
                return self._store.next_path(self.kind, needed_bytes)
            except OSError as error:
                self._trouble = disk_trouble(error, self._store.folder)
        if self.kind != "calibration":
            return None
        if self._trouble:
            raise InputError(f"A calibration cannot be recorded: {self._trouble}")
        if not (temp_recording and can_train()):
            raise InputError(
                "This device can neither learn from a calibration nor keep one for the lab. "
                "Ask the lab to set it up for either."
            )
        return temp_recording

    def _close(self, recorder: TrialRecorder) -> None:
        recorder.__exit__()
        if recorder.is_discarded:
            recorder.check()
            return
        rests = self.session.recorded[REST.label]
        if not is_enough(len(self.session.trials) - rests, rests):
            if recorder.length_s:
                recorder.path.unlink(missing_ok=True)
            recorder.check()
            return
        recorder.check()
        self.recording = recorder.path
        if self._store:
            self._store.trim()


def _plan(kind: RoundKind, model: Model | None, pace: Pace) -> Plan:
    """A calibration asks for every effort of the model, and other rounds for those in use.

    The lights are as in an offer: all of them, or none if no effort in use needs one.
    """
    if model is None:
        return Plan(tasks=PROTOCOLS["attempt"], pace=pace)
    cues, in_use = effort_cues(model), {name for names in model.groups for name in names}
    if not (flicker := model.needs_lights):
        cues = tuple(cue for cue in cues if not cue.flicker_hz)
    if kind == "calibration":
        tasks, rest_s = list(cues), Plan.rest_s
        trials = max(Plan.trials, CALIBRATION_TRIALS_PER_EFFORT * len(tasks))
    else:
        tasks, rest_s = [cue for cue in cues if cue.effort in in_use], 0
        trials = max(TRIALS, TRIALS_PER_EFFORT * len(tasks))
    return Plan(tasks=tasks, trials=trials, rest_s=rest_s, flicker=flicker, lights=cues, pace=pace)
