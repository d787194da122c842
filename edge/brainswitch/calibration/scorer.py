"""What the switch made of a round's cues, and the verdict on it in a carer's words."""

import math
from collections import Counter
from typing import Any, Literal, NamedTuple

from brainswitch.calibration.protocols import REST
from brainswitch.calibration.session import Session
from brainswitch.decoder.events import Decision
from brainswitch.decoder.sensors.faults import SensorFault
from brainswitch.decoder.streams import HOP_S, MODALITY_NAMES, channel_key
from brainswitch.model import Model

GRACE_S = 1.0
"""A press this soon after an effort's end belongs to it, as in training."""
MIN_TRIES = 5
_LASTING = 0.25
"""The share of a round that a trouble must last to be blamed."""
_UNLIKELY = 0.1
"""At most this share of ordinary mornings is called weak, and as many restless."""


class CheckResult(NamedTuple):
    tone: Literal["good", "check", "stop"]
    title: str
    meaning: str
    notes: tuple[str, ...] = ()
    passed: bool = False
    """Whether the round showed that the model works for this person."""


class RoundScorer:
    """Counts a round's hits and false presses, over the time in which the person followed cues."""

    def __init__(self, model: Model, session: Session) -> None:
        self._model, self._session = model, session
        self._kinds = {"press", "armed"}
        if model.contact.mode == "latched":
            self._kinds.add("release")
        self._efforts_s: list[float] = []
        self._faults: Counter[SensorFault] = Counter()
        self._blocked: Counter[str] = Counter()
        self._hops = 0
        self._time_s = 0.0

    def hear(self, decision: Decision, faults: list[SensorFault]) -> None:
        self._time_s = decision.time_s
        if not self._session.step:
            return
        self._hops += 1
        self._faults.update(faults)
        if decision.state not in ("ready", "degraded"):
            self._blocked[decision.reason] += 1
        if any(event.event in self._kinds for event in decision.events):
            self._efforts_s.append(decision.time_s)

    @property
    def results(self) -> list[bool]:
        """For each try, whether it pressed. A hit is known at once, and a miss after the grace."""
        session, spans = self._session, self._tries()
        results = [self._pressed_in(*span) for span in spans]
        if spans and session.step and not results[-1] and self._time_s < spans[-1][1]:
            results.pop()
        if (since_s := session.trying_since_s) and self._pressed_in(since_s, math.inf):
            results.append(True)
        return results

    @property
    def is_telling(self) -> bool:
        return len(self._tries()) >= MIN_TRIES

    @property
    def signal_was_poor(self) -> bool:
        """Whether the verdict blames a sensor."""
        return bool(self._lasting_faults()) or self._was_blocked()

    @property
    def false_presses(self) -> int:
        spans, followed_s = self._tries(), self._session.followed_s
        return sum(
            time_s in followed_s and not any(start <= time_s <= stop for start, stop in spans)
            for time_s in self._efforts_s
        )

    def figures(self) -> dict[str, Any]:
        return {
            "hits": sum(self.results),
            "attempts": len(self.results),
            "false_presses": self.false_presses,
            "rest_min": round(self._rest_min(), 2),
            "usual": self._usual(),
            "faults": {_part(fault): fault.fault for fault in self._lasting_faults()},
        }

    def verdict(self, false_per_min: float) -> CheckResult:
        """Judge the round. A fault is named first, then too many false presses, then few hits."""
        hits, tries, usual = sum(self.results), len(self.results), self._usual()
        if not self.is_telling:
            return CheckResult(
                "check", "Stopped early", "There were too few tries to tell anything."
            )
        count = f"{hits} of {tries} efforts pressed the switch"
        count += f"; about {round(usual * tries)} is usual." if usual else "."
        if faults := self._lasting_faults():
            names = list(dict.fromkeys(map(_part, faults)))
            title = f"Refit {' and '.join(names) if len(names) < 3 else 'the cap'}"
            notes = [f"{_part(each)}: {each.fault}. {each.remedy}" for each in faults]
            return CheckResult("check", title, count, (*notes, "Then do the check again."))
        if self._was_blocked():
            cause = (
                f"For much of the time it could not press: {self._blocked.most_common(1)[0][0]}."
            )
            remedy = "Refit the cap. If that does not help, update the model."
            return CheckResult("stop", "The signal was too poor", count, (cause, remedy))
        if _poisson_at_least(self.false_presses, false_per_min * self._rest_min()) < _UNLIKELY:
            advice = (
                f"Presses with no effort: {self.false_presses}. Do not trust a single press.",
                "Update the model, or lower the sensitivity. Then do the check again.",
            )
            return CheckResult("check", "Pressing by itself", count, advice)
        luck = 1 - math.exp(-self.false_presses * self._try_min() / self._rest_min())
        advice = (
            "Check that the cap sits where the map shows.",
            "If the person is tired, try later. Otherwise update the model.",
        )
        if usual and _binomial_at_most(hits, tries, usual) < _UNLIKELY:
            return CheckResult("check", "Weaker than usual", count, advice)
        if hits <= max(1, luck * tries + 1):
            return CheckResult("stop", "Hardly answering", count, advice)
        if hits < tries / 2:
            return CheckResult(
                "check", "Fair today", count, ("Allow time for a second try.",), passed=True
            )
        return CheckResult("good", "Good today", count, passed=True)

    def _was_blocked(self) -> bool:
        return self._blocked.total() > _LASTING * self._hops

    def _tries(self) -> list[tuple[float, float]]:
        trials = self._session.trials
        return [(t.onset_s, t.end_s + GRACE_S) for t in trials if t.label != REST.label]

    def _try_min(self) -> float:
        spans = self._tries()
        return sum(stop - start for start, stop in spans) / max(len(spans), 1) / 60

    def _rest_min(self) -> float:
        followed_min = len(self._session.followed_s) * HOP_S / 60
        return max(followed_min - self._try_min() * len(self._tries()), HOP_S / 60)

    def _pressed_in(self, start_s: float, stop_s: float) -> bool:
        return any(start_s <= time_s <= stop_s for time_s in self._efforts_s)

    def _usual(self) -> float | None:
        """The share of held-out efforts that pressed when the model was trained."""
        try:
            performance = self._model.training["performance"]
            share = performance["hits"] / performance["attempts"]
        except (KeyError, TypeError, ZeroDivisionError):
            return None
        return round(share, 2) if 0 < share <= 1 else None

    def _lasting_faults(self) -> list[SensorFault]:
        """Whether a fault matters: of the electrodes, only those that the model uses do."""
        eeg = self._model.sensors.get("eeg")
        used = {channel_key(name) for name in (eeg.trained.channels if eeg else ())}
        hops: Counter[str] = Counter()
        commonest: dict[str, SensorFault] = {}
        for fault, count in self._faults.most_common():
            if fault.modality != "eeg" or not fault.channel or channel_key(fault.channel) in used:
                hops[_part(fault)] += count
                commonest.setdefault(_part(fault), fault)
        return [each for part, each in commonest.items() if hops[part] > _LASTING * self._hops]


def _part(fault: SensorFault) -> str:
    name = MODALITY_NAMES[fault.modality]
    if not fault.channel:
        return f"the {name}"
    return f"the {fault.channel} probe" if fault.modality == "doppler" else fault.channel


def _binomial_at_most(count: int, tries: int, share: float) -> float:
    share = min(share, 0.9)  # A perfect training does not make one miss a bad morning.
    return sum(
        math.comb(tries, k) * share**k * (1 - share) ** (tries - k) for k in range(count + 1)
    )


def _poisson_at_least(count: int, mean: float) -> float:
    terms = (math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count))
    return 1 - sum(terms)
