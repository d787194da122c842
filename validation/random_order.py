"""Many people after 4 minutes of training, with their later trials in random order.

    python validation/random_order.py FOLDER [--questions N] [--people N]

FOLDER holds, at any depth, runs 4, 8 and 12 of any people in PhysioNet's EEG Motor Movement/Imagery
Dataset (Schalk et al. 2004): S002R04.edf and so on. Runs 4 and 8 train. Task and rest alternate in
run 12, which they would not at home, so its trials are spliced together anew: shuffled to try the
switch, and as each offer calls for them to try yes or no. Nobody was really answering.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from real_eeg import Result, judge, spliced

from brainswitch import Engine, Model
from brainswitch.lab.signals import Block, Floats, Modality
from brainswitch_host import Recording, TrainOptions, read_recording, train
from brainswitch_host.recording import Marker
from brainswitch_host.simulate.respondent import Respondent
from brainswitch_host.training.evaluation.timeline import Timeline

TASK, REST, YES_NO = ["T1", "T2"], ["T0"], ["yes", "no"]
CHANNELS = ("C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4", "FCz")
LEAD_IN_S, SHUFFLES = 4.0, 2
SETTLING_S, BETWEEN_QUESTIONS_S = 60.0, 10.0
ASKED_PER_UNASKED = 2  # For every so many questions, one more is put while the person only rests.
# What is counted as working, by judgement. A false rate from 2 minutes of rest is rough, so it may
# be twice the budget.
USABLE_HITS, USABLE_FALSE_PER_MIN, USABLE_RIGHT = 0.5, 2.0, 0.8


class Answers(NamedTuple):
    """Shares of the questions, and the median time to a right answer."""

    right: float
    wrong: float
    unasked: float
    median_s: float


class Outcome(NamedTuple):
    above_chance: bool
    switch: Result
    answers: Answers


class SplicedPerson:
    """Plays a real task trial from the start of each effort, and real rest trials otherwise."""

    def __init__(self, recording: Recording, rng: np.random.Generator) -> None:
        stream, self._rng = recording.streams["eeg"], rng
        self.info = stream.info
        offset_uv = stream.between(0, LEAD_IN_S).mean(axis=0)
        self._trials: dict[str, list[Floats]] = {"task": [], "rest": []}
        for each in inner_trials(recording):
            samples = stream.between(each.onset_s, each.onset_s + each.duration_s) - offset_uv
            self._trials["task" if each.label in TASK else "rest"].append(samples)
        self._undealt: dict[str, list[int]] = {"task": [], "rest": []}
        self._doing, self._playing = "rest", self._deal("rest")

    def advance(self, seconds: float, doing: str) -> dict[Modality, Block]:
        count = round(seconds * self.info.rate_hz)
        block = self._playing[:count]
        if doing != self._doing or len(self._playing) < 2 * count:
            self._doing, self._playing = doing, self._deal(doing)
            rising = np.sin(np.linspace(0, np.pi / 2, count))[:, None]
            block = rising[::-1] * block + rising * self._playing[:count]
        self._playing = self._playing[count:]
        return {"eeg": block}

    def _deal(self, doing: str) -> Floats:
        """No trial comes again until all of its class have been played."""
        if not self._undealt[doing]:
            self._undealt[doing] = self._rng.permutation(len(self._trials[doing])).tolist()
        return self._trials[doing][self._undealt[doing].pop()]


def inner_trials(recording: Recording) -> list[Marker]:
    """The first trial has no signal before it to fade from, and the last may end in flat signal."""
    return [each for each in recording.markers if each.label in TASK + REST][1:-1]


def as_switch(model: Model, recording: Recording, rng: np.random.Generator) -> Result:
    trials = inner_trials(recording)
    order = [trials[each] for _ in range(SHUFFLES) for each in rng.permutation(len(trials))]
    return judge(model, Timeline([spliced(recording, order, LEAD_IN_S, 0)], TASK, REST))


def as_answers(model: Model, recording: Recording, asked: int, rng: np.random.Generator) -> Answers:
    if not (asked and model.questions and model.questions.responses):
        return Answers(0, 0, 0, np.nan)
    person = SplicedPerson(recording, rng)
    respondent = Respondent(Engine(model, {"eeg": person.info}), person)
    rested = max(asked // ASKED_PER_UNASKED, 1)
    choices = [YES_NO[each % 2] for each in range(asked)] + [None] * rested
    right_s, wrong, unasked = [], 0, 0
    respondent.rest(SETTLING_S)
    for choice in (choices[each] for each in rng.permutation(len(choices))):
        respondent.rest(BETWEEN_QUESTIONS_S)
        began_s = respondent.time_s
        if (option := respondent.answer(YES_NO, choice)[-1].details["option"]) is None:
            continue
        if option == choice:
            right_s.append(respondent.time_s - began_s)
        unasked += choice is None
        wrong += choice not in (None, option)
    median_s = float(np.median(right_s)) if right_s else np.nan
    return Answers(len(right_s) / asked, wrong / asked, unasked / rested, median_s)


def outcome(first_run: Path, asked: int) -> Outcome:
    *earlier, later = (
        read_recording(first_run.with_name(first_run.name.replace("R04", run)))
        for run in ("R04", "R08", "R12")
    )
    options = TrainOptions(channels=CHANNELS)
    training = train(earlier, task=TASK, rest=REST, options=options)
    model, later = training.model, later.with_channels(CHANNELS)
    rng = np.random.default_rng(int(first_run.name[1:4]))
    switch = as_switch(model, later, rng)
    return Outcome(training.above_chance, switch, as_answers(model, later, asked, rng))


def print_spread(outcomes: list[Outcome]) -> None:
    switches = Result(*np.array([each.switch for each in outcomes]).T)
    answers = Answers(*np.array([each.answers for each in outcomes]).T)
    print("\n| | Mean | Lowest | Lower quartile | Median | Upper quartile | Highest |")
    print("|---|---|---|---|---|---|---|")
    for name, values in (switches._asdict() | answers._asdict()).items():
        if len(known := values[~np.isnan(values)]):
            figures = known.mean(), *np.quantile(known, [0, 0.25, 0.5, 0.75, 1])
            print(f"| {name} |", " | ".join(f"{each:.3f}" for each in figures), "|")
    counts = {
        "Above chance in training": [each.above_chance for each in outcomes],
        f"Hits of {USABLE_HITS} or more, at up to {USABLE_FALSE_PER_MIN:g} false a minute": [
            each.switch.hits >= USABLE_HITS and each.switch.false_per_min <= USABLE_FALSE_PER_MIN
            for each in outcomes
        ],
        f"{USABLE_RIGHT:.0%} or more of questions right": [
            each.answers.right >= USABLE_RIGHT for each in outcomes
        ],
        "No question right": [not each.answers.right for each in outcomes],
    }
    print()
    for name, flags in counts.items():
        print(f"{name}: {sum(flags)} of {len(flags)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--questions", type=int, default=10, help="for each person (10)")
    parser.add_argument("--people", type=int, help="only the first so many")
    given = parser.parse_args()
    first_runs = sorted(given.folder.rglob("S???R04.edf"))[: given.people]
    if not first_runs:
        parser.error(f"{given.folder} holds no such recordings. --help says what it should hold.")
    columns = "Person", "above_chance", *Result._fields, *Answers._fields
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    outcomes = []
    for path in first_runs:
        outcomes.append(found := outcome(path, given.questions))
        figures = " | ".join(f"{each:.2f}" for each in (*found.switch, *found.answers))
        print(f"| {path.name[:4]} | {found.above_chance} | {figures} |", flush=True)
    print_spread(outcomes)


if __name__ == "__main__":
    main()
