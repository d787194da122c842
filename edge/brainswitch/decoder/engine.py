"""The whole signal path as a pure state machine: blocks of samples in, decisions out."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from brainswitch.decoder.classifier import Classifier
from brainswitch.decoder.effort import all_are_lights
from brainswitch.decoder.events import Controls, Decision, Event
from brainswitch.decoder.extractor import FeatureExtractor, Measurement
from brainswitch.decoder.hops import Hop, HopQueue
from brainswitch.decoder.model import Model
from brainswitch.decoder.selection.command import EngineCommand, Tree
from brainswitch.decoder.selection.controller import SelectionController
from brainswitch.decoder.selection.defaults import question_settings, switch_responses
from brainswitch.decoder.selection.press_hold import PressHold
from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.state import Part, Record, declare, optional
from brainswitch.decoder.streams import MODALITY_NAMES, Block, Modality, StreamInfo
from brainswitch.decoder.switch.contact import PressLogic, check_confirmation
from brainswitch.decoder.switch.fusion import FusionRule
from brainswitch.decoder.switch.status import STORED_STATUS, Status, StatusDebouncer
from brainswitch.decoder.switch.switch import Scores, Switch
from brainswitch.decoder.switch.trigger import Evidence, rearm_level
from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.decoder.tuning.fading import FadingTuning
from brainswitch.support.errors import InputError

MAX_HOPS_AT_ONCE = 64
"""More hops in one pass would take more memory, and save no more time."""

_WORKING = ("ready", "degraded")
_CONTROLS = Record(Controls, declare(paused=("paused", bool), sensitivity=("sensitivity", int)))


class Engine:
    """Runs a model on the offered streams, which all start at time zero.

    It has no clock, thread or I/O: time is counted in samples, so a live run and a replay of the
    same samples decide alike. A stream that the model does not use is ignored, and one that it
    lacks counts as a lost sensor.
    """

    STATE = declare(
        controls=("controls", _CONTROLS),
        extractors=("_extractors", Part),
        switch=("_switch", Part),
        tuning=("_tuning", Part),
        press_logic=("_press_logic", Part),
        selection=("_selection", Part),
        press_hold=("_press_hold", Part),
        debouncer=("_debouncer", Part),
        status=("_status", optional(STORED_STATUS)),
        failed_channels=("_failed", list[list[str]]),
        time_s=("_time_s", float),
        # A recording begins at a whole hop, so samples that await one are not saved.
        unsaved=("_queue",),
    )

    def __init__(self, model: Model, offered: Mapping[Modality, StreamInfo]) -> None:
        _check_enough_streams(model, offered)
        check_confirmation(model.contact, model.trigger)
        self.controls = Controls()
        self._model = model
        self._stages = {modality: model.stages(modality) for modality in model.sensors}
        self._extractors = {
            modality: FeatureExtractor(sensor, offered[modality], self._stages[modality])
            for modality, sensor in model.sensors.items()
            if modality in offered
        }
        self._queue = HopQueue({modality: offered[modality] for modality in self._extractors})
        self._absent = {
            modality: Quality(lost=f"no {MODALITY_NAMES[modality]} signal")
            for modality in model.sensors
            if modality not in offered
        }
        self._classifiers = {
            name: Classifier(branch.classifier) for name, branch in model.branches.items()
        }
        # For each branch whose sensors are all offered: where its features are in their lists.
        self._inputs = {
            name: [(each, self._stages[each].index(stage)) for each, stage in branch.inputs]
            for name, branch in model.branches.items()
            if all(each in offered for each, _ in branch.inputs)
        }
        drift = {name: branch.drift for name, branch in model.branches.items() if branch.drift}
        self._switch = Switch(model.rules, drift, model.trigger)
        self._tuning = FadingTuning()
        self._press_logic = PressLogic(model.contact)
        self._press_names = model.press_names
        questions = question_settings(model)
        self._selection = SelectionController(questions, model.efforts)
        self._reads_suspect_eeg = all_are_lights(model.efforts)
        self._read_with = {rule: _read_by_questions(model, rule, questions) for rule in model.rules}
        self._press_hold = PressHold(switch_responses(model))
        self._debouncer = StatusDebouncer(model)
        self._status: Status | None = None
        self._failed: list[list[str]] = []
        self._time_s = 0.0

    def ask(self, options: Sequence[str]) -> None:
        """Put a question: `offer` events follow, then one `answer`, with no press until then."""
        if isinstance(options, str):
            raise InputError('give the options as a list, such as ["yes", "no"].')
        self.request(EngineCommand("ask", tuple(options)))

    def choose(self, tree: Tree) -> None:
        """Put one question over a tree, which maps each label to a weight or to a further tree."""
        self.request(EngineCommand.choosing(tree))

    def spell(self, language: str, *, alphabet: str = "", names: Sequence[str] = ()) -> None:
        """Put one question whose answer is any text, with the language's words as its prior.

        A language that has no word list needs its `alphabet`. `names` are made likely words.
        """
        if isinstance(names, str):
            raise InputError('give the names as a list, such as ["Anna"].')
        self.request(EngineCommand("spell", tuple(names), language=language, alphabet=alphabet))

    def cancel(self) -> None:
        """End the question with no answer."""
        self.request(EngineCommand("cancel"))

    def standby(self) -> None:
        """Make no press until the person wakes the switch (`awake`), or until `resume`."""
        self.request(EngineCommand("standby"))

    def resume(self) -> None:
        """Leave standby."""
        self.request(EngineCommand("resume"))

    def request(self, request: EngineCommand) -> None:
        """Queue a command, which takes effect with the next hop.

        A question, `cancel`, `standby` and `resume` each end any question or wake confirmation
        under way. `guess` offers a partner's guess next, during a spelling.
        `unheard` says that the offer under way did not reach the person, so it is made again.
        After `listen`, and until `ignore`, a person who is awake can pass the same confirmation as
        for waking, which then ends in `summoned`. `prompt_time` gives the time to leave for saying
        each offer of later confirmations, and `naming_time` that for naming each effort in later
        questions. `hold` holds presses as if an effort had been asked for just now, as every offer
        does.
        """
        if request.action == "hold":
            self._press_hold.expect_effort()
        else:
            self._selection.request(request)

    def tune(self, tuning: DayTuning) -> None:
        """Follow a check's tuning from the next hop on. One for another model is ignored."""
        if tuning.fits(self._model):
            self._tuning.adopt(tuning)
            self._switch.retune(self._tuning.levels_sd())

    @property
    def status(self) -> Status | None:
        """The status of the latest decision, with its typed problems."""
        return self._status

    @property
    def busy(self) -> bool:
        """Whether a question or wake confirmation is under way or queued.

        Until it ends, no other engine can take over and no snapshot can be taken.
        """
        return self._selection.busy

    @property
    def expects_effort(self) -> bool:
        """Whether an effort that was asked for has yet to pass. Presses are held meanwhile."""
        return self._press_hold.expects_effort

    @property
    def in_standby(self) -> bool:
        """Whether it is in standby, as of the latest hop."""
        return self._selection.standby

    def push(self, modality: Modality, block: Block) -> list[Decision]:
        """Take (samples, channels), NaN where missing; decide as far as every stream has come."""
        if modality not in self._extractors:
            return []
        return self.run(self._queue.push(modality, block))

    def step(self, hop: Hop) -> Decision:
        """Decide on signal that is already cut and aligned."""
        return self.run((hop,))[0]

    def run(self, hops: Sequence[Hop]) -> list[Decision]:
        """Decide on each of these hops, exactly as `step` would in turn, but sooner.

        No control or command reaches the features and scores, so those are found for many at once.
        """
        decisions: list[Decision] = []
        for start in range(0, len(hops), MAX_HOPS_AT_ONCE):
            part = hops[start : start + MAX_HOPS_AT_ONCE]
            measured = {
                modality: extractor.run([hop.blocks[modality] for hop in part])
                for modality, extractor in self._extractors.items()
            }
            branches = self._classify(measured, len(part))
            for index, hop in enumerate(part):
                quality, changed = {}, False
                for modality, measurements in measured.items():
                    quality[modality], _, channels_changed = measurements[index]
                    changed |= channels_changed
                scores = Scores(*branches[index], changed)
                decisions.append(self._decide(hop.time_s, quality | self._absent, scores))
        return decisions

    def _decide(self, time_s: float, quality: dict[Modality, Quality], scores: Scores) -> Decision:
        self._time_s = time_s
        evidence = self._switch.fuse(scores, self._selection.drift_pace, self._tuning.step())
        rule, trigger = self._switch.rule, self._switch.trigger
        status = self._debouncer.step(quality, scores, rule, evidence)
        if (failed := [sorted(each.faults) for each in quality.values()]) != self._failed:
            if self._failed:
                self._selection.note_fault_change()
            self._failed = failed
        trusted = self._trusted(quality, evidence) if status.state in _WORKING else {}
        selection_events = self._selection.step(time_s, trusted, self.controls.paused)
        status = self._shown(status)

        events = []
        if status != self._status:
            self._status = status
            events.append(Event("status", time_s, status.details()))
        thresholds = [rule.threshold(self.controls.sensitivity)] if rule else []
        held = self._holds_presses(evidence, thresholds, selection_events)
        if status.state in _WORKING and not (held or selection_events):
            fired = bool(trigger.step(evidence, thresholds))
            events += self._press_logic.step(time_s, fired, self._press_names[evidence.group])
        else:
            # Efforts that cannot press must not ease the threshold for those that can.
            trigger.step(Evidence(None), thresholds)
            events += self._press_logic.open(time_s)
        return Decision(
            time_s=time_s,
            score=evidence.value,
            threshold=trigger.eased(*thresholds) if rule else None,
            closed=self._press_logic.closed,
            state=status.state,
            reason=status.reason,
            branch_scores=scores.by_branch,
            quality=quality,
            events=(*events, *selection_events),
            activity=self._selection.activity,
            effort=self._press_logic.closed_by,
            effort_scores=self._effort_scores() if any(self._press_names) else {},
        )

    def finish(self) -> list[Event]:
        """Open the switch and end any question: the signal has ended."""
        released = self._press_logic.open(self._time_s)
        return released + self._selection.finish(self._time_s)

    def _classify(
        self, measured: Mapping[Modality, list[Measurement]], hops: int
    ) -> list[tuple[dict[str, float], list[str]]]:
        """Score each branch whose features are all present.

        For each hop, return the scores and the branches that read a disturbed sensor.
        """
        found: list[tuple[dict[str, float], list[str]]] = [({}, []) for _ in range(hops)]
        for name, inputs in self._inputs.items():
            # One row at a time: with more, onnxruntime may round otherwise, and saves little.
            classify = self._classifiers[name].score
            for hop, (scores, disturbed) in enumerate(found):
                parts, vetoed = [], False
                for modality, index in inputs:
                    quality, features, _ = measured[modality][hop]
                    if (part := features[index]) is None:
                        break
                    parts.append(part)
                    vetoed |= quality.vetoes
                else:
                    joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
                    if math.isfinite(score := classify(joined)):
                        scores[name] = score
                    if vetoed:
                        disturbed.append(name)
        return found

    def _effort_scores(self) -> dict[str, float]:
        named = zip(self._press_names, self._switch.by_group, strict=False)
        return {name: value for name, value in named if name}

    def _trusted(self, quality: Mapping[Modality, Quality], evidence: Evidence) -> dict[str, float]:
        """The scores, less their drift, that an offer may be read from."""
        rule = self._switch.rule
        if rule is None or evidence.value is None or evidence.withheld:
            return {}
        corrected = self._tuning.for_questions(self._switch.corrected)
        spoilt = {
            modality
            for modality, each in quality.items()
            if (each.artefact if modality == "eeg" and self._reads_suspect_eeg else each.vetoes)
        }
        return {
            name: corrected[name]
            for name, modalities in self._read_with[rule]
            if name in corrected and spoilt.isdisjoint(modalities)
        }

    def _holds_presses(
        self, evidence: Evidence, thresholds: Sequence[float], selection_events: Sequence[Event]
    ) -> bool:
        """Step the press hold. An offer of rest starts it too, since its tone may startle."""
        rule, value = self._switch.rule, evidence.value
        at_rest = value is not None and all(value < rearm_level(each) for each in thresholds)
        held = self._press_hold.step(rule.branches if rule else (), at_rest)
        for event in selection_events:
            if event.event == "offer":
                self._press_hold.expect_effort(event.details["end_s"] - event.time_s)
        return held

    def _shown(self, status: Status) -> Status:
        """The signal's status, unless a pause, a question or standby holds presses back."""
        if self.controls.paused:
            return status.paused()
        activity = self._selection.activity
        if activity != "switch" and status.state in _WORKING:
            return status._replace(state=activity)
        return status


def _read_by_questions(
    model: Model, rule: FusionRule, questions: QuestionSettings
) -> list[tuple[str, list[Modality]]]:
    """The branches that an offer is read from while this rule is in use, with their sensors."""
    mixed = (each.mixing for name, each in questions.responses.items() if name in rule.branches)
    read = rule.branches.union(*mixed)
    return [
        (name, [modality for modality, _ in branch.inputs])
        for name, branch in model.branches.items()
        if name in read
    ]


def _check_enough_streams(model: Model, live_streams: Mapping[Modality, StreamInfo]) -> None:
    if not any(model.modalities(rule) <= live_streams.keys() for rule in model.rules):
        missing = sorted(model.modalities(model.rules[0]) - live_streams.keys())
        names = " and ".join(MODALITY_NAMES[modality] for modality in missing)
        raise InputError(
            f"the model cannot work without {names}. Supply that signal, or train without it."
        )
