"""Which labels belong to which effort, and the errors for a choice that cannot be trained."""

from collections.abc import Mapping, Sequence

from brainswitch.lab.decoding import MAX_EFFORTS, Effort
from brainswitch.support.errors import InputError
from brainswitch_host.recording import label_key
from brainswitch_host.training.evaluation.timeline import Timeline, name_files
from brainswitch_host.training.folds import MIN_TRIALS_PER_CLASS

Task = Sequence[str] | Mapping[str, Sequence[str]]
"""The labels of one effort, or those of each effort by its name."""
EffortLabels = dict[str, list[str]]
"""Each effort's labels. An effort that was given no name has the empty one."""


def as_list(labels: Sequence[str]) -> list[str]:
    return [labels] if isinstance(labels, str) else list(labels)


def effort_labels(task: Task, rest: Sequence[str]) -> EffortLabels:
    """Check a task, and give it as each effort's labels."""
    if not isinstance(task, Mapping):
        return {"": as_list(task)}
    if not 0 < len(task) <= MAX_EFFORTS:
        raise InputError(
            f"a model holds 1 to {MAX_EFFORTS} efforts, not {len(task)}. Choose the clearest, or "
            "give several labels to one effort."
        )
    efforts = {name: as_list(labels) for name, labels in task.items()}
    owners = dict.fromkeys(map(label_key, rest), "rest")
    for name, labels in efforts.items():
        _check_name(name)
        if len(efforts) > 1 and name.casefold() in ("yes", "no"):
            raise InputError(
                f"an effort cannot be called {name!r}, since each offer deals the answers among "
                "the efforts anew. Name it for what the person does, such as left."
            )
        if not labels:
            raise InputError(f"the effort {name!r} has no label. Give it at least one.")
        for key, label in {label_key(each): each for each in labels}.items():
            if key in owners:
                raise InputError(
                    f"the label {label!r} is given to both {owners[key]} and the effort {name!r}. "
                    "Give it only once."
                )
            owners[key] = f"the effort {name!r}"
    if len({*map(label_key, efforts)}) < len(efforts):
        raise InputError("two efforts have names that sound the same. Rename one.")
    return efforts


def check_trial_counts(timeline: Timeline, efforts: EffortLabels) -> None:
    """Refuse a named effort that has too few trials to be cross-validated."""
    for name, labels in efforts.items():
        if name and (count := timeline.labelled(labels).sum()) < MIN_TRIALS_PER_CLASS:
            raise InputError(
                f"{name_files(timeline.recordings)}: too few trials of the effort {name!r} "
                f"({count}). Record at least {MIN_TRIALS_PER_CLASS} of each effort, or leave this "
                "one out; 20 or more of each give a usable model."
            )


def _check_name(name: str) -> None:
    if not (isinstance(name, str) and name.strip()):
        raise InputError("an effort has no name. Give each a word that can be said, such as left.")
    try:
        Effort(name)
    except ValueError as error:
        raise InputError(f"{name[:60]!r}: {error}. Rename it.") from error
