"""The engine's status: whether a press can come, and the problems that stand in its way.

The status is debounced, since a carer who is told of every blink learns to ignore it. Vetoes do
not wait for it: whatever the status says, a hop without clean evidence cannot press.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from brainswitch.decoder.events import State
from brainswitch.decoder.model import Model
from brainswitch.decoder.sensors.faults import LOOSE, NOISY, STRONG, WEAK, SensorFault, list_faults
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.state import Part, Record, declare, many
from brainswitch.decoder.streams import HOPS_PER_S, MODALITY_NAMES, Modality
from brainswitch.decoder.switch.drift import LARGEST_OFFSET_SD
from brainswitch.decoder.switch.fusion import FusionRule
from brainswitch.decoder.switch.switch import Scores
from brainswitch.decoder.switch.trigger import BUSY_EVIDENCE, Evidence
from brainswitch.support.problems import Code, Problem, reason_of

# How long a change must last before the status shows it. All were chosen by judgement, so that
# blinks and coughs are no news while a lasting fault is told within ten seconds.
HOPS_TO_CLEAR = HOPS_PER_S
"""A channel's fault is still shown for this long after it has ended."""
MAX_HOPS_BEHIND = 10 * HOPS_PER_S
"""The count of hops that could not press at which the status becomes `blocked`.

Each hop that could press takes two from the count.
"""
HOPS_TO_CATCH_UP = 3 * HOPS_PER_S
"""How far that count must fall for the block to end."""
HOPS_TO_RETELL = 10 * HOPS_PER_S
"""The least time between two statuses that differ only in which electrodes are loose or noisy."""
HOPS_TO_REFILL = 2 * HOPS_PER_S
"""After a channel's fault, a window may refill for this long without a status of its own."""
CALM_HOPS = 3 * HOPS_PER_S
"""After this long with no artefact, a missing score is put down to a failed channel."""

# When a score that is present can never press.
LONGEST_EFFORT_HOPS = 45 * HOPS_PER_S
"""Evidence that stays above the threshold for longer than this is not an effort."""
ADRIFT_SD = LARGEST_OFFSET_SD + 3
"""A score this many deviations under its resting level is beyond what drift tracking corrects."""

MAX_CHANNELS_NAMED = 4
UNLIKE = "the signal is unlike any in training"

_PARTS: Mapping[Modality, str] = {
    "eeg": "electrode",
    "doppler": "Doppler probe",
    "fnirs": "fNIRS channel",
}
_DISTURBED = "the signal is disturbed"
_CLEAN = Quality()


class Status(NamedTuple):
    """A state, with the problems that explain it and the sensors' faults among those."""

    state: State
    problems: tuple[Problem, ...] = ()
    faults: tuple[SensorFault, ...] = ()

    @property
    def reason(self) -> str:
        return reason_of(self.problems)

    def details(self) -> dict[str, Any]:
        """The details of a `status` event."""
        details: dict[str, Any] = {"state": self.state, "reason": self.reason}
        if self.problems:
            details["problems"] = [
                {"code": each.code.value, "subject": each.subject}
                | ({"cause": each.detail} if each.code == Code.OUTPUT_FAILED else {})
                for each in self.problems
            ]
        if self.faults:
            details["faults"] = [each._asdict() for each in self.faults]
        return details

    def paused(self) -> "Status":
        """The status while a carer has paused the switch."""
        return Status("paused", (Problem(Code.PAUSED),), self.faults)


_STORED_PROBLEM = Record(
    Problem,
    declare(
        code=("code", Code),
        subject=("subject", str),
        detail=("detail", str),
        unnamed=("unnamed", int),
    ),
)
_STORED_FAULT = Record(
    SensorFault,
    declare(
        modality=("modality", str),
        channel=("channel", str | None),
        fault=("fault", str),
        remedy=("remedy", str),
    ),
)
STORED_STATUS = Record(
    Status,
    declare(
        state=("state", str),
        problems=("problems", many(tuple, _STORED_PROBLEM)),
        faults=("faults", many(tuple, _STORED_FAULT)),
    ),
)
"""How a snapshot stores a `Status`."""

_COLLECTING = Problem(Code.COLLECTING_SIGNAL)
_READY, _STARTING = Status("ready"), Status("starting", (_COLLECTING,))


class StatusDebouncer:
    """Turns each hop's signal quality and evidence into a steady status. It must see every hop."""

    STATE = declare(
        faults=("_news", Part),
        stalls=("_stalls", Part),
        stall=("_stall", Part),
        returning=("_returning", set[str]),
        shown=("_shown", STORED_STATUS),
        shown_hops=("_shown_hops", int),
        refilling_hops=("_refilling_hops", int),
        filling=("_filling", bool),
        high_hops=("_high_hops", int),
        low_hops=("_low_hops", int),
        calm_hops=("_calm_hops", int),
    )

    def __init__(self, model: Model) -> None:
        self._best = model.rules[0]
        self._reads = {
            name: [modality for modality, _ in model.branches[name].inputs]
            for name in sorted(self._best.branches)
        }
        self._out_of_reach = [rule for rule in model.rules if _out_of_reach(rule, model)]
        self._lowest_scores = {
            name: drift.rest_mean - ADRIFT_SD * drift.rest_sd
            for name, branch in model.branches.items()
            if (drift := branch.drift)
        }
        self._news = {modality: _FaultDebouncer() for modality in model.sensors}
        self._stalls = {name: _StallDetector() for name in self._reads}
        self._stall = _StallDetector()
        self._returning: set[Modality] = set()
        self._shown, self._shown_hops, self._refilling_hops = _STARTING, 0, 0
        self._filling = True
        self._high_hops = self._low_hops = self._calm_hops = 0

    def step(
        self,
        quality: Mapping[Modality, Quality],
        scores: Scores,
        rule: FusionRule | None,
        evidence: Evidence,
    ) -> Status:
        status = self._present(quality, scores, rule, evidence)
        self._shown_hops += 1
        if status != self._shown and not self._is_more_of_the_same(status):
            self._shown, self._shown_hops = status, 0
        return self._shown

    def _is_more_of_the_same(self, status: Status) -> bool:
        """Whether a new status would tell a carer nothing new.

        That is so while noise moves from channel to channel, and during the short refill of a
        window after a channel's fault.
        """
        shown = self._shown
        self._refilling_hops = self._refilling_hops + 1 if status == _STARTING else 0
        if 0 < self._refilling_hops <= HOPS_TO_REFILL and any(map(_is_contact, shown.faults)):
            return shown.state == "blocked"
        state = "blocked" if status.state == "starting" else status.state
        restless = all(each.fault in (LOOSE, NOISY) for each in (*shown.faults, *status.faults))
        return state == shown.state and restless and self._shown_hops < HOPS_TO_RETELL

    def _present(
        self,
        quality: Mapping[Modality, Quality],
        scores: Scores,
        rule: FusionRule | None,
        evidence: Evidence,
    ) -> Status:
        told = {modality: self._news[modality].step(each) for modality, each in quality.items()}
        lost = {modality for modality, each in told.items() if each.lost}
        notes = problems(told) + self._missing_branches(quality, scores, lost)
        disturbed = any(each.artefact for each in quality.values())
        self._calm_hops = 0 if disturbed else self._calm_hops + 1
        # With no artefact to blame, it is the failed channel that leaves a branch without a score.
        channel_blocks_score = (
            not rule and self._calm_hops > CALM_HOPS and any(e.faults for e in told.values())
        )
        obstacle = self._obstacle(quality, rule, evidence, bool(lost) or channel_blocks_score)
        stuck = self._stuck(scores, rule, evidence)
        obstacle = stuck if obstacle is None else obstacle
        if not notes and obstacle is None:
            return _READY
        faults = tuple(list_faults(told))
        if obstacle is None:
            return Status("degraded", tuple(notes), faults)
        if obstacle == [_COLLECTING] and not faults:
            return _STARTING
        return Status("blocked", (*notes, *obstacle), faults)

    def _obstacle(
        self,
        quality: Mapping[Modality, Quality],
        rule: FusionRule | None,
        evidence: Evidence,
        lost: bool,
    ) -> list[Problem] | None:
        """Why no press can come: empty if the faults say it all, and None if one can."""
        value = evidence.value
        usable = value is not None and not evidence.withheld
        if lost and not usable:
            self._filling = True
            self._stall.reset()
            return [Problem(Code.CHANGING_SENSORS)] if evidence.withheld else []
        if self._filling and usable:
            self._filling = False
            self._stall.reset()
        cause = _disturbance(quality) if evidence.vetoed or not usable else None
        if rule and value is None:
            cause = UNLIKE
        # A window that is filling from clean signal may take as long as it needs.
        idle = bool(cause) if self._filling else evidence.vetoed or not usable
        if stalled := self._stall.step(idle, cause):
            return [_disturbed(stalled)]
        return [_COLLECTING] if self._filling else None

    def _stuck(
        self, scores: Scores, rule: FusionRule | None, evidence: Evidence
    ) -> list[Problem] | None:
        """Why no press can come, although there is evidence."""
        if rule and evidence.value is not None:
            high = evidence.value > max(rule.threshold(), BUSY_EVIDENCE)
            low = all(
                scores.by_branch[name] < self._lowest_scores.get(name, -math.inf)
                for name in rule.branches
            )
            self._high_hops = self._high_hops + 1 if high else 0
            self._low_hops = self._low_hops + 1 if low else 0
        if rule in self._out_of_reach:
            return [Problem(Code.THRESHOLD_OUT_OF_REACH)]
        if self._high_hops > LONGEST_EFFORT_HOPS:
            return [Problem(Code.ENDLESS_EFFORT)]
        return [_disturbed(UNLIKE)] if self._low_hops > MAX_HOPS_BEHIND else None

    def _missing_branches(
        self, quality: Mapping[Modality, Quality], scores: Scores, lost: set[Modality]
    ) -> list[Problem]:
        """Why a sensor that is not lost has no say, while another carries on."""
        self._returning |= lost
        notes = []
        for name, modalities in self._reads.items():
            if scored := name in scores.by_branch:
                self._returning.difference_update(set(modalities) - lost)
            cause = None if scored else _disturbance({each: quality[each] for each in modalities})
            stalled = self._stalls[name].step(bool(cause), cause)
            if scored or not scores.by_branch or lost.intersection(modalities):
                continue
            if returning := [
                MODALITY_NAMES[each] for each in modalities if each in self._returning
            ]:
                notes.append(Problem(Code.COLLECTING_SENSOR, returning[0]))
            elif stalled:
                notes.append(_disturbed(stalled))
        return notes


class _StallDetector:
    """Notices when most hops cannot press, though no one thing lasts. It keeps to one cause."""

    STATE = declare(behind=("_behind", int), stalled=("_stalled", bool), cause=("_cause", str))

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._behind, self._stalled, self._cause = 0, False, _DISTURBED

    def step(self, idle: bool, cause: str | None) -> str | None:
        self._behind = min(self._behind + 1, MAX_HOPS_BEHIND) if idle else max(self._behind - 2, 0)
        if not self._stalled:
            self._cause = cause or (self._cause if self._behind else _DISTURBED)
            self._stalled = self._behind == MAX_HOPS_BEHIND
        elif self._behind <= MAX_HOPS_BEHIND - HOPS_TO_CATCH_UP:
            self._stalled, self._behind = False, MAX_HOPS_BEHIND // 4
        return self._cause if self._stalled else None


class _FaultDebouncer:
    """Filters one sensor's quality down to the faults that have lasted long enough to tell."""

    STATE = declare(told=("_told", dict[str, tuple[str, int]]), lost=("_lost", str | None))

    def __init__(self) -> None:
        self._told: dict[str, tuple[str, int]] = {}
        """By channel: its fault, and for how many more hops of good signal that stands."""
        self._lost: str | None = None

    def step(self, quality: Quality) -> Quality:
        if not (quality.lost or quality.faults or self._told or self._lost):
            return _CLEAN
        earlier = self._told
        self._told = {
            name: (fault, hops - 1) for name, (fault, hops) in earlier.items() if hops > 1
        }
        for name, fault in quality.faults.items():
            if name not in quality.transient:
                self._told[name] = fault, HOPS_TO_CLEAR
            elif name in earlier:
                self._told[name] = earlier[name][0], HOPS_TO_CLEAR
        current = {name: each for name, each in self._told.items() if name in quality.faults}
        if quality.lost and (self._lost or len(quality.transient) <= len(current)):
            self._lost = quality.lost
            self._told = self._told if current else {}
        elif self._lost:
            self._lost, self._told = None, current
        return Quality(self._lost, faults={name: each for name, (each, _) in self._told.items()})


def _is_contact(fault: SensorFault) -> bool:
    return fault.channel is not None or fault.fault in (LOOSE, NOISY, STRONG, WEAK)


def _out_of_reach(rule: FusionRule, model: Model) -> bool:
    """Whether the rule's greatest evidence is under its threshold at every sensitivity."""
    most = max(sum(each.weight * each.table.max() for each in terms) for terms in rule.by_group)
    return bool(most < min(rule.thresholds) - model.trigger.easing)


def _disturbance(quality: Mapping[Modality, Quality]) -> str | None:
    return next(filter(None, (each.artefact or each.suspect for each in quality.values())), None)


def _disturbed(cause: str) -> Problem:
    return Problem(Code.SIGNAL_DISTURBED, detail=cause)


def problems(quality: Mapping[Modality, Quality]) -> list[Problem]:
    """List the failed channels and the lost sensors."""
    found = []
    for modality, sensor in quality.items():
        faults = sorted(sensor.faults.items())
        if len(faults) <= MAX_CHANNELS_NAMED or not sensor.lost:
            found += [
                Problem(Code.CHANNEL_FAULT, f"{_PARTS[modality]} {channel}", fault)
                for channel, fault in faults[:MAX_CHANNELS_NAMED]
            ]
            if len(faults) > MAX_CHANNELS_NAMED:
                found[-1] = replace(found[-1], unnamed=len(faults) - MAX_CHANNELS_NAMED)
        if sensor.lost:
            found.append(Problem(Code.SENSOR_LOST, MODALITY_NAMES[modality], sensor.lost))
    return found
