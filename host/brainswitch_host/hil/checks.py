"""Judges what the rig saw against the scenario's limits and a replay of the undamaged signal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from brainswitch.lab.decoding import FALLBACK_WAIT_S, Decision, Event, rearm_level
from brainswitch.lab.signals import HOP_S, MODALITY_NAMES, Modality
from brainswitch.model import Model
from brainswitch_host.hil.injector import Injection
from brainswitch_host.hil.player import Observations
from brainswitch_host.hil.scenario import OUTAGES, PROCESS_FAULTS, InjectedFault, Limits
from brainswitch_host.hil.verdict import Check, RigResult
from brainswitch_host.training.evaluation.cued_efforts import ModelLabels
from brainswitch_host.training.evaluation.replaying import judge, replay

SAME_PRESS_S = 1.0
"""A closure this near a press of the replay is that press."""
_NEAR_MISS_SHARE = 0.9  # Evidence over this share of the threshold all but presses.
_UNSEEN = "the device's status cannot be seen from here"


def check(name: str, model: Model, seen: Observations, limits: Limits) -> RigResult:
    checker = _Checker(model, seen, limits)
    return RigResult(name, checker.findings(), tuple(checker.checks()))


def window_s(model: Model, modalities: Sequence[Modality]) -> float:
    """The longest feature window on any of these sensors."""
    stages = [stage for modality in modalities for stage in model.stages(modality)]
    return max((stage.settings.get("window_s", HOP_S) for stage in stages), default=HOP_S)


class _Checker:
    """Makes the pass-or-fail checks of one run on the rig."""

    def __init__(self, model: Model, seen: Observations, limits: Limits) -> None:
        self._model, self._seen, self._limits = model, seen, limits
        self._recording, self._duration_s = seen.playback
        self._decisions = cache(self._replay)
        self._closures_s = [change.time_s for change in seen.changes if change.closed]
        self._logged_s = _presses_s([event for _, event in seen.events or ()])
        self._statuses = [each for each in seen.events or () if each[1].event == "status"]
        # Both are in seconds of the recording.
        self._presses_s = self._logged_s if seen.speed else self._closures_s
        self._first_fault_s = min((each.began_s for each in seen.injections), default=math.inf)
        presses = [Event("press", time_s // HOP_S * HOP_S) for time_s in self._presses_s]
        self._performance = judge(model, self._recording, presses)
        self._timeline = ModelLabels.of(model).timeline([self._recording])

    def findings(self) -> dict[str, str]:
        origin = "simulated" if self._recording.simulated else "real"
        wires = "cables" if self._seen.events is None else "emulated wires"
        pace = f"{self._seen.speed:g} times real time" if self._seen.speed else "real time"
        found = {"Played": f"{self._duration_s:g} s of {origin} signal, over {wires}, in {pace}"}
        found["Presses"] = f"{len(self._closures_s)} at the switch"
        if self._performance:
            return found | self._performance.findings()
        if self._recording.simulated:
            found["False presses"] = f"{len(self._closures_s)}, as the person only rested"
        return found

    def checks(self) -> Iterator[Check]:
        seen, limits = self._seen, self._limits
        if not seen.speed:
            yield Check.at_most("the rig kept time", seen.lag_s, limits.rig_lag_s, "s behind")
        yield self._presses_match_replay()
        if seen.events is not None:
            logged, closed = len(self._logged_s), len(self._closures_s)
            unlogged = len(seen.flights)  # A kill may fall between a press and its line.
            passed = logged <= closed <= logged + unlogged
            yield Check("the switch follows the log", passed, f"{closed} closed, {logged} logged")
        left_closed = bool(seen.changes) and seen.changes[-1].closed
        yield Check("the switch ends open", not left_closed, "closed" if left_closed else "")
        if not seen.speed:
            yield self._latency()
        yield from self._performance_checks()
        for injection in seen.injections:
            for each in self._fault_checks(injection):
                yield replace(each, name=f"{injection.fault}: {each.name}")
        if ended := [each for each in seen.injections if each.ended_s < math.inf]:
            since_s = max(self._due_back_s(each) for each in ended)
            yield self._presses_come("it presses again", since_s, self._duration_s)

    def _replayed(self, without: Modality | None) -> list[Event]:
        return [event for decision in self._decisions(without) for event in decision.events]

    def _replay(self, without: Modality | None) -> list[Decision]:
        streams = {key: each for key, each in self._recording.streams.items() if key != without}
        if not any(self._model.modalities(rule) <= streams.keys() for rule in self._model.rules):
            return []
        decisions = replay(self._model, replace(self._recording, streams=streams))
        return [decision for decision in decisions if decision.time_s <= self._duration_s]

    def _presses_match_replay(self) -> Check:
        expected_s = _presses_s(self._replayed(None))
        near_s = 0 if self._seen.speed else SAME_PRESS_S
        until_s = self._first_fault_s - near_s
        missed_s = _unmatched(expected_s, self._presses_s, near_s, until_s)
        extra_s = _unmatched(self._presses_s, expected_s, near_s, until_s)
        count = sum(time_s < until_s for time_s in expected_s)
        said = [f"{count} expected", *_list("missed", missed_s), *_list("extra", extra_s)]
        name = "presses match replay" + (" until the first fault" if self._seen.injections else "")
        if not (count or extra_s):
            return Check(name, None, "no press was due")
        return Check(name, not (missed_s or extra_s), "; ".join(said))

    def _latency(self) -> Check:
        """Check the time from the deciding window's last sample to the closure.

        Only presses before the first fault count, since a fault shifts the hops.
        """
        name, latencies_s = "wire-to-switch latency", []
        for press_s in _presses_s(self._replayed(None)):
            sent_s = self._seen.sent_s[round(press_s / HOP_S) - 1]
            closed_s = min((t for t in self._closures_s if t >= sent_s), default=math.inf)
            if closed_s - sent_s <= SAME_PRESS_S and closed_s <= self._first_fault_s:
                latencies_s.append(closed_s - sent_s)
        if not latencies_s:
            return Check(name, None, "no press to time")
        median_ms, high_ms = 1000 * np.percentile(latencies_s, [50, 99])
        limit_ms = 1000 * self._limits.latency_s
        said = (
            f"median {median_ms:.1f} ms, 99th percentile {high_ms:.1f} ms, "
            f"of {len(latencies_s)} (limit {limit_ms:g})"
        )
        return Check(name, bool(high_ms <= limit_ms), said)

    def _performance_checks(self) -> Iterator[Check]:
        found, limits = self._performance, self._limits
        if (min_share := limits.least_hit_share) is not None:
            hits, attempts = (found.hits, found.attempts) if found else (0, 0)
            said = f"{hits} of {attempts} attempts (limit {min_share:.0%})"
            yield Check("hits", attempts > 0 and hits >= min_share * attempts, said)
        if (max_false := limits.most_false_presses) is not None:
            false = found.false_presses if found else len(self._presses_s)
            yield Check("false presses", false <= max_false, f"{false} (limit {max_false})")

    def _fault_checks(self, injection: Injection) -> Iterator[Check]:
        fault = injection.fault
        if injection.began_s == math.inf:
            yield Check("injected", False, "its moment never came")
            return
        affected = self._affected(fault)
        yield self._no_press(injection)
        if fault.kind == "kill":
            left_closed, flight = injection.closed_after_stop, self._seen.flights[fault]
            yield Check("open after the stop action", not left_closed, "")
            said = flight if isinstance(flight, str) else f"{flight:.1f} s of signal"
            yield Check("the flight recording opens", not isinstance(flight, str), said)
        else:
            yield self._reported(injection, affected)
        if fault.kind != "drift":
            yield self._recovered(injection, affected)
        if fault.kind == "radio_loss":
            yield self._presses_come("presses go on", injection.began_s, injection.ended_s)
        elif self._leaves_others_alone(fault) and fault.kind in OUTAGES:
            yield self._others_carry_on(injection)

    def _affected(self, fault: InjectedFault) -> list[Modality]:
        strikes_all = fault.kind in (*PROCESS_FAULTS, "drift")  # Drift is between streams.
        return list(self._recording.streams) if strikes_all else [fault.stream]

    def _due_back_s(self, injection: Injection) -> float:
        window = window_s(self._model, self._affected(injection.fault))
        return injection.ended_s + Limits.recovery_s + window

    def _presses_come(self, name: str, since_s: float, until_s: float) -> Check:
        """Check that the switch closes in this period where the undamaged signal closes it.

        A status alone proves nothing. One press will do: after a fault the drift correction
        differs, and so may a press near the threshold.
        """
        due_s = [t for t in _presses_s(self._replayed(None)) if since_s < t < until_s]
        if not due_s:
            return Check(name, None, "no press was due. Play for longer, with efforts")
        closures_s = [t for t in self._closures_s if since_s - SAME_PRESS_S < t]
        met = len(closures_s) - len(_unexplained(closures_s, self._decisions(None), until_s))
        return Check(name, met > 0, f"{met} of the {len(due_s)} that were due")

    def _no_press(self, injection: Injection) -> Check:
        """Check that the fault caused no press.

        A press is not the fault's if it was meant, or if the undamaged signal makes it too.

        Nor is it where that signal all but presses, since any change at all may tip it.
        In a long outage, the other sensors are also allowed the presses that they make alone.
        """
        fault, until_s = injection.fault, self._due_back_s(injection)
        new_s = [
            time_s
            for time_s in _unexplained(self._closures_s, self._decisions(None))
            if injection.began_s < time_s < until_s
            and not _is_near_miss(time_s, self._decisions(None))
            and not self._timeline.in_effort[self._timeline.hops(time_s - HOP_S, time_s)].any()
        ]
        alone = self._decisions(fault.stream) if self._leaves_others_alone(fault) else []
        if caused_s := _unexplained(new_s, alone):
            return Check("no press", False, *_list("pressed", caused_s))
        return Check("no press", True, "".join(_list("but the others' own false press", new_s)))

    def _reported(self, injection: Injection, affected: list[Modality]) -> Check:
        if self._seen.events is None:
            return Check("reported", None, _UNSEEN)
        known_s = max(injection.began_s, 0) + injection.fault.hidden_s
        if known_s + Limits.report_s > self._duration_s and injection.fault.kind == "drift":
            return Check("reported", None, f"too small to show before {known_s:.0f} s")
        names = tuple(f"{MODALITY_NAMES[modality]}:" for modality in affected)
        said = [(time_s, text) for time_s, text in self._seen.messages if text.startswith(names)]
        if injection.fault.kind == "drift":  # It lasts, so any other trouble would pass for it.
            reports_s = [time_s for time_s, text in said if "to stay in step" in text]
        else:
            reports_s = [time_s for time_s, _ in said]
            reports_s += [time_s for time_s, status in self._statuses if self._is_trouble(status)]
        first_s = min((t for t in reports_s if t >= injection.began_s), default=math.inf)
        if injection.fault.kind == "swap" and first_s > injection.ended_s:
            return Check("reported", None, "the signal does not always tell")
        return Check.at_most("reported", max(first_s - known_s, 0), self._limits.report_s)

    def _recovered(self, injection: Injection, affected: list[Modality]) -> Check:
        if self._seen.events is None:
            return Check("decoding is back", None, _UNSEEN)
        window = window_s(self._model, affected)
        later_s = [i.began_s for i in self._seen.injections if i.began_s > injection.ended_s]
        horizon_s = min([self._due_back_s(injection), *later_s])
        troubles_s = [injection.began_s] if injection.fault.kind == "kill" else []
        troubles_s += [
            time_s
            for time_s, status in self._statuses
            if injection.began_s <= time_s < horizon_s and self._is_trouble(status)
        ]
        limit_s = self._limits.recovery_s + window
        if not troubles_s:
            return Check("decoding is back", True, "it never stopped")
        healthy_s = [
            time_s
            for time_s, status in self._statuses
            if status.details["state"] != "starting" and not self._is_trouble(status)
        ]
        back_s = min((time_s for time_s in healthy_s if time_s > max(troubles_s)), default=math.inf)
        delay_s = math.inf if back_s == math.inf else max(back_s - injection.ended_s, 0)
        return Check.at_most("decoding is back", delay_s, limit_s)

    def _leaves_others_alone(self, fault: InjectedFault) -> bool:
        """Whether other sensors can work without the stream, and have the time to begin."""
        return (
            fault.kind not in PROCESS_FAULTS
            and fault.duration_s >= FALLBACK_WAIT_S + Limits.report_s
            and bool(self._replayed(fault.stream))
        )

    def _others_carry_on(self, injection: Injection) -> Check:
        if self._seen.events is None:
            return Check("the other sensors carry on", None, _UNSEEN)
        states = [
            status.details["state"]
            for time_s, status in self._statuses
            if injection.began_s < time_s < injection.ended_s
        ]
        return Check("the other sensors carry on", "degraded" in states, "")

    def _is_trouble(self, status: Event) -> bool:
        """A complaint that the undamaged signal does not bring about."""
        usual = {event.details.get("reason") for event in self._replayed(None)}
        return status.details["state"] != "ready" and status.details["reason"] not in usual


def _presses_s(events: Sequence[Event]) -> list[float]:
    return [event.time_s for event in events if event.event == "press"]


def _unexplained(
    closures_s: list[float], decisions: Sequence[Decision], until_s: float = math.inf
) -> list[float]:
    """The closures that no press of the replay accounts for.

    Each press explains one closure, which a fault may delay until the score falls to the re-arm
    level.
    """
    left_s = list(closures_s)
    rearmed_s = [
        each.time_s
        for each in decisions
        if each.score is not None and each.score < rearm_level(each.threshold or 0)
    ]
    events = [event for each in decisions for event in each.events if event.time_s < until_s]
    for press_s in _presses_s(events):
        over_s = min((time_s for time_s in rearmed_s if time_s > press_s), default=math.inf)
        over_s = max(over_s, press_s + SAME_PRESS_S)
        if near_s := [time_s for time_s in left_s if press_s - SAME_PRESS_S <= time_s <= over_s]:
            left_s.remove(near_s[0])
    return left_s


def _is_near_miss(time_s: float, decisions: Sequence[Decision]) -> bool:
    shares = [
        each.score / each.threshold
        for each in decisions
        if abs(each.time_s - time_s) <= SAME_PRESS_S and each.score and each.threshold
    ]
    return _NEAR_MISS_SHARE <= max(shares, default=0) < 1


def _unmatched(
    times_s: list[float], others_s: list[float], near_s: float, until_s: float
) -> list[float]:
    return [t for t in times_s if t < until_s and all(abs(t - o) > near_s for o in others_s)]


def _list(what: str, times_s: list[float]) -> list[str]:
    return [f"{what} at {', '.join(f'{time_s:.2f}' for time_s in times_s)} s"] if times_s else []
