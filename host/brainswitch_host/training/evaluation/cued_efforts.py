"""Which of a model's efforts each trial of a recording asked for, and which one pressed in it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from brainswitch.lab.cues import REST, effort_cues
from brainswitch.lab.decoding import Event
from brainswitch.model import Model
from brainswitch_host.recording import Recording, label_key
from brainswitch_host.training.evaluation.timeline import GRACE_S, Timeline, Trial


@dataclass(frozen=True)
class ModelLabels:
    """The labels that a model knows. Named efforts also have those of the device's own rounds."""

    efforts: dict[str, list[str]]
    """Each effort's labels, by its name, which is empty if it has none."""
    rest: list[str]

    @classmethod
    def of(cls, model: Model) -> "ModelLabels":
        labels = model.training.get("labels", {})
        task, rest = [*labels.get("task", ())], [*labels.get("rest", ())]
        if not model.efforts[0].name:
            return cls({"": task}, rest)
        own = labels.get("efforts", {})
        efforts = {
            cue.effort: _joined(own.get(cue.effort, ()), cue.label) for cue in effort_cues(model)
        }
        is_taken = REST.label in map(label_key, task)
        return cls(efforts, rest if is_taken else _joined(rest, REST.label))

    @property
    def task(self) -> list[str]:
        return [label for labels in self.efforts.values() for label in labels]

    def timeline(self, recordings: Sequence[Recording]) -> Timeline:
        return Timeline(recordings, self.task, self.rest)

    def effort_of(self, trial: Trial) -> str:
        """The name of the effort that a trial asked for; empty for rest, or if it has none."""
        owners = (name for name, own in self.efforts.items() if trial.label in map(label_key, own))
        return next(owners, "")


@dataclass(frozen=True)
class EffortPresses:
    """Counts of trials, by the effort that was cued and the name that their first press bore.

    That name is None for a trial with no press.
    """

    counts: Counter[tuple[str, str | None]]

    @classmethod
    def of(
        cls, labels: ModelLabels, timeline: Timeline, events: Iterable[Event]
    ) -> "EffortPresses":
        presses = [each for each in events if each.event == "press"]
        counts = Counter[tuple[str, str | None]]()
        for trial in (each for each in timeline.trials if each.is_task):
            times_s = timeline.time_s[timeline.hops(trial.onset_s, trial.end_s + GRACE_S)]
            names = (each.details.get("effort", "") for each in presses if each.time_s in times_s)
            counts[labels.effort_of(trial), next(names, None)] += 1
        return cls(counts)

    @classmethod
    def total(cls, parts: Iterable["EffortPresses"]) -> "EffortPresses":
        return cls(sum((each.counts for each in parts), Counter()))

    def by_effort(self, model: Model) -> dict[str, dict[str, int]]:
        """Each effort's trials, those that it pressed in, and those that pressed as another."""
        figures = {}
        for names in model.groups:
            for name in names:
                attempts = sum(count for (cued, _), count in self.counts.items() if cued == name)
                hits = self.counts[name, names[0]]
                confused = attempts - hits - self.counts[name, None]
                figures[name] = {"hits": hits, "attempts": attempts, "confused": confused}
        return figures

    def to_json(self, model: Model) -> dict[str, object]:
        """The figures for programs; nothing for a model with one effort."""
        return {"efforts": self.by_effort(model)} if len(model.efforts) > 1 else {}

    def findings(self, model: Model) -> dict[str, str]:
        """The same for people."""
        counts = ", ".join(
            f"{name} {each['hits']} of {each['attempts']}"
            + f" ({each['confused']} as another)" * (len(model.groups) > 1)
            for name, each in self.by_effort(model).items()
        )
        return {"By effort": f"pressed: {counts}"} if len(model.efforts) > 1 else {}


def _joined(labels: Sequence[str], label: str) -> list[str]:
    return [*labels] if label_key(label) in map(label_key, labels) else [*labels, label]
