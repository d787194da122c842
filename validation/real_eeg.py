"""Train on earlier real recordings and replay later ones: the tables in docs/results.md.

    python validation/real_eeg.py FOLDER [--recipe NAME] [--only GROUP_OR_CASE ...]

FOLDER holds, at any depth, the files of any people from these public sets, as downloaded:

- PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk et al. 2004): S001R01.edf and so on
- OpenNeuro ds003810 (Peterson et al. 2020): sub-02_task-MIvsRest_run-1_eeg.edf and so on

For other recordings, put a cases.json in FOLDER: a list of objects with the fields of `Case`.
Each group is reported apart. `imagery` is the job that users have; `unprepared` is imagery with
the warning before each trial cut out; `movement` and `flicker` are easier.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from brainswitch import Model
from brainswitch.lab.decoding import DayTuning
from brainswitch_host import Recording, Stream, TrainOptions, read_recording, train
from brainswitch_host.methods.statistics import area_under_roc
from brainswitch_host.readers import ReadOptions
from brainswitch_host.recording import Marker
from brainswitch_host.training.evaluation.performance import Performance
from brainswitch_host.training.evaluation.replaying import replay_tuned, tuning_from
from brainswitch_host.training.evaluation.timeline import Timeline

JUDGED_AT_S = 3.0
LEAD_IN_S, KEPT_AFTER_S, OVERLAP_S = 20.0, 1.5, 0.25
# Both sets show a cue on a screen, which electrodes at the back of the head would respond to.
PHYSIONET_CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
GRASP_CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
GRASP_LABELS = "OVTK_GDF_Right", "OVTK_GDF_Tongue"


@dataclass(frozen=True)
class Case:
    """One person's training and test recordings for one task."""

    name: str
    group: str
    task: Sequence[str]
    rest: Sequence[str]
    train: Sequence[str | Path]
    """Oldest first. Like `test` and `idle`, relative to the folder."""
    test: Sequence[str | Path]
    idle: Sequence[str | Path] = ()
    """Replayed with the `test` files, and never trained on."""
    channels: Sequence[str] = ()
    reading: dict[str, Any] = field(default_factory=dict)
    """Fields of `ReadOptions`."""
    check: str | Path | None = None
    """A cued round that tunes the model to the day of the `test` files."""


class Result(NamedTuple):
    auc: float
    """Of the evidence 3 s into each trial."""
    hits: float
    false_per_min: float
    latency_s: float


def physionet_cases(folder: Path) -> Iterator[Case]:
    """Each PhysioNet person's cases. Runs 1 and 2 are rest; then real and imagined movement
    alternate.
    """
    for first in sorted(folder.rglob("S???R01.edf")):
        person = first.name[:4]
        runs = [first.with_name(f"{person}R{run:02}.edf") for run in range(1, 15)]
        for group, own in ("imagery", runs[3::2]), ("movement", runs[2::2]):
            labels = ["T1", "T2"], ["T0"]
            yield Case(person, group, *labels, own[:4], own[4:], runs[:2], PHYSIONET_CHANNELS)


def grasp_cases(folder: Path) -> Iterator[Case]:
    """Each person's case in OpenNeuro ds003810.

    Its files give no unit, and mark only the start of each 4 s trial.
    """
    reading = {"eeg_unit": "uV", "task_span": (0, 4), "onsets": GRASP_LABELS}
    task, rest = ([label] for label in GRASP_LABELS)
    for first in sorted(folder.rglob("sub-*_task-MIvsRest_run-1_eeg.edf")):
        runs = [first.with_name(first.name.replace("run-1", f"run-{run}")) for run in range(1, 5)]
        name = "grasp" + first.name.split("_")[0].removeprefix("sub-")
        yield Case(name, "imagery", task, rest, runs[:2], runs[2:], (), GRASP_CHANNELS, reading)


def find_cases(folder: Path) -> list[Case]:
    if (listed := folder / "cases.json").exists():
        cases = [Case(**each) for each in json.loads(listed.read_text())]
    else:
        cases = [*physionet_cases(folder), *grasp_cases(folder)]
    warned = [each for each in cases if each.name.startswith("grasp")]
    return cases + [replace(each, group="unprepared") for each in warned]


def spliced(
    recording: Recording, trials: Sequence[Marker], lead_in_s: float, kept_after_s: float
) -> Recording:
    """The lead-in, then these trials and the moment after each, cross-faded at a steady power."""
    stream = recording.streams["eeg"]
    overlap = round(OVERLAP_S * stream.info.rate_hz)
    rising = np.sin(np.linspace(0, np.pi / 2, overlap))[:, None]
    parts, markers = [stream.between(0, lead_in_s).copy()], []
    # An amplifier's offset would not survive the fade.
    offset_uv = parts[0].mean(axis=0)
    parts[0] -= offset_uv
    for trial in trials:
        end_s = trial.onset_s + trial.duration_s + kept_after_s
        part = stream.between(trial.onset_s - OVERLAP_S, end_s) - offset_uv
        markers.append(replace(trial, onset_s=sum(map(len, parts)) / stream.info.rate_hz))
        parts[-1][-overlap:] = rising[::-1] * parts[-1][-overlap:] + rising * part[:overlap]
        parts.append(part[overlap:])
    joined = Stream.from_array(stream.info, np.concatenate(parts))
    return replace(recording, streams={"eeg": joined}, markers=tuple(markers))


def without_warnings(recording: Recording, labels: Sequence[str]) -> Recording:
    trials = [each for each in recording.markers if each.label in labels]
    return spliced(recording, trials, LEAD_IN_S, KEPT_AFTER_S)


def judge(model: Model, timeline: Timeline, tuning: DayTuning | None = None) -> Result:
    evidence, pressed = np.full(len(timeline), np.nan), np.zeros(len(timeline), dtype=bool)
    for recording, span in zip(timeline.recordings, timeline.spans, strict=True):
        hops = range(span.start, span.stop)
        for hop, decision in zip(hops, replay_tuned(model, recording, tuning), strict=False):
            evidence[hop] = decision.score
            pressed[hop] = any(event.event == "press" for event in decision.events)
    trials = [each for each in timeline.trials if each.end_s - each.onset_s > JUDGED_AT_S - 1e-6]
    judged = [timeline.hops(0, trial.onset_s + JUDGED_AT_S).stop - 1 for trial in trials]
    auc = area_under_roc(np.nan_to_num(evidence[judged]), np.array([t.is_task for t in trials]))
    switch = Performance.of(timeline, None, pressed, 0)
    latency_s = float(np.median(switch.latencies_s)) if switch.hits else np.nan
    return Result(auc, switch.hit_rate, switch.false_per_min, latency_s)


def results(folder: Path, cases: Sequence[Case], recipe: str) -> Iterator[Result]:
    models: dict[str, Model] = {}
    for case in cases:
        earlier, later, idle = (
            [read_recording(folder / name, ReadOptions(**case.reading)) for name in names]
            for names in (case.train, case.test, case.idle)
        )
        if (
            key := repr(replace(case, name="", group="", test=(), idle=(), check=None))
        ) not in models:
            options = TrainOptions(channels=case.channels)
            training = train(
                earlier, task=case.task, rest=case.rest, recipe=recipe, options=options
            )
            models[key] = training.model
        if case.group == "unprepared":
            later = [without_warnings(each, [*case.task, *case.rest]) for each in later]
        tuning = None
        if case.check:
            check = read_recording(folder / case.check, ReadOptions(**case.reading))
            outcome = tuning_from(models[key], check)
            tuning = outcome if isinstance(outcome, DayTuning) else None
        yield judge(models[key], Timeline(later, case.task, case.rest, idle), tuning)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--recipe", default="auto")
    parser.add_argument("--only", nargs="+", default=[], metavar="GROUP_OR_CASE")
    given = parser.parse_args()
    folder, only = given.folder.resolve(), set(given.only)
    cases = [each for each in find_cases(folder) if not only or only & {each.name, each.group}]
    if not cases:
        parser.error(f"{folder} holds no such recordings. --help says what it should hold.")
    groups = {each.group: [c for c in cases if c.group == each.group] for each in cases}
    remaining = results(folder, [case for group in groups.values() for case in group], given.recipe)
    row = "| {} | {:.3f} | {:.2f} | {:.2f} | {:.1f} |".format
    for name, group in groups.items():
        print(f"\n| {name} | AUC | Hits | False presses a minute | Median latency, s |")
        print("|---|---|---|---|---|")
        found = []
        for case in group:
            found.append(next(remaining))
            print(row(case.name, *found[-1]), flush=True)
        print(row("**Mean**", *np.nanmean(found, axis=0)))


if __name__ == "__main__":
    main()
