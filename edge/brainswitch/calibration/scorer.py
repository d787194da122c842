"""What the switch made of a round's cues, and the verdict on it in a carer's words."""

import math
from collections import Counter
from typing import Any, Literal, NamedTuple

from brainswitch.calibration.protocols import REST
from brainswitch.calibration.session import Session, Trial
from brainswitch.decoder.events import Decision
from brainswitch.decoder.sensors.faults import SensorFault
from brainswitch.decoder.streams import HOP_S, MODALITY_NAMES, channel_key
from brainswitch.model import Model

GRACE_S = 1.0
"""A press this soon after an effort's end belongs to it, as in training."""
MIN_TRIES = 5
MIN_CONFUSED, CONFUSED_SHARE = 3, 0.25
"""Efforts are called mixed up if so many tries pressed as another, and this share of all that
pressed. Chosen by judgement."""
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


class _Try(NamedTuple):
    """One cued effort. Both names are those that a press bears, and are empty if it bears none."""

    meant: str
    pressed: str | None
    """What pressed first, if anything did."""


class RoundScorer:
    """Counts a round's hits and false presses, over the time in which the person followed cues.

    With several efforts, a try is a hit only if its first press was by the effort that was cued.
    """

    def __init__(self, model: Model, session: Session) -> None:
        self._model, self._session = model, session
        self._kinds = {"press", "armed"}
        if model.contact.mode == "latched":
            self._kinds.add("release")
        self._press_names = {name: names[0] for names in model.groups for name in names}
        self._efforts: dict[float, str] = {}  # The name of each that was detected, by its time.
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
        for event in decision.events:  # A latched release may come just before another's press.
            if event.event in self._kinds:
                self._efforts[decision.time_s] = event.details.get("effort", "")

    @property
    def results(self) -> list[bool]:
        """For each try that is settled, whether it was a hit."""
        return [each.pressed == each.meant for each in self._outcomes()]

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
            for time_s in self._efforts
        )

    def figures(self) -> dict[str, Any]:
        return {
            "hits": sum(self.results),
            "attempts": len(self.results),
            "false_presses": self.false_presses,
            "rest_min": round(self._rest_min(), 2),
            "usual": self._usual(),
            "faults": {_part(fault): fault.fault for fault in self._lasting_faults()},
        } | ({"efforts": by_effort} if (by_effort := self._by_effort()) else {})

    def verdict(self, false_per_min: float) -> CheckResult:
        """Judge the round. With several efforts, the notes begin with each one's count."""
        result = self._judged(false_per_min)
        counts = [
            f"{name}: {each['hits']} of {each['attempts']}"
            + (f", and {each['confused']} taken for another" if each["confused"] else "")
            for name, each in self._by_effort().items()
        ]
        if not (counts and self.is_telling):
            return result
        return result._replace(notes=(f"By effort, {'; '.join(counts)}.", *result.notes))

    def _judged(self, false_per_min: float) -> CheckResult:
        """A fault is named first, then too many false presses, then wrong ones, then few hits."""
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
        by_effort = self._by_effort()
        confused = sum(each["confused"] for each in by_effort.values())
        if confused >= max(MIN_CONFUSED, CONFUSED_SHARE * (hits + confused)):
            return CheckResult("check", "Efforts mixed up", count, advice)
        gone = [n for n, e in by_effort.items() if e["attempts"] >= MIN_TRIES and e["hits"] <= 1]
        if 0 < len(gone) < len(by_effort):
            title = f"Hardly pressing with {' and '.join(gone)}"
            return CheckResult("check", title, count, advice)
        if usual and _binomial_at_most(hits, tries, usual) < _UNLIKELY:
            return CheckResult("check", "Weaker than usual", count, advice)
        if hits <= max(1, luck * tries + 1):
            return CheckResult("stop", "Hardly pressing", count, advice)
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

    def _outcome(self, trial: Trial) -> _Try:
        start_s, stop_s = trial.onset_s, trial.end_s + GRACE_S
        pressed = (name for at_s, name in self._efforts.items() if start_s <= at_s <= stop_s)
        return _Try(self._press_names.get(self._session.effort_of(trial), ""), next(pressed, None))

    def _outcomes(self) -> list[_Try]:
        """The tries that are settled: at once by a press, and otherwise after the grace."""
        session = self._session
        now_s, outcomes = self._time_s if session.step else math.inf, []
        for trial in filter(None, [*session.trials, session.trying]):
            outcome = self._outcome(trial)
            is_over = trial.end_s + GRACE_S <= now_s and trial.end_s < math.inf
            if trial.label != REST.label and (is_over or outcome.pressed is not None):
                outcomes.append(outcome)
        return outcomes

    def _by_effort(self) -> dict[str, dict[str, int]]:
        """The counts for each effort that presses, if there are several."""
        names, tries = self._model.press_names, self._outcomes()
        pressed = {name: [each.pressed for each in tries if each.meant == name] for name in names}
        return {
            name: {
                "hits": own.count(name),
                "attempts": len(own),
                "confused": len(own) - own.count(name) - own.count(None),
            }
            for name, own in pressed.items()
            if len(names) > 1
        }

    def _usual(self) -> float | None:
        """The share of held-out efforts that pressed when the model was trained."""
        try:
            if counts := self._model.training.get("efforts"):
                names = self._press_names
                hits = sum(counts["confusion"][name][own] for name, own in names.items())
                share = hits / sum(counts["attempts"][name] for name in names)
            else:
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
