"""Answers with several efforts against one, spliced from real trials: tables of docs/results.md.

    python validation/efforts.py FOLDER GROUP --efforts LABEL LABEL ... [--only CASE ...]

FOLDER is as for real_eeg.py, and GROUP names its cases, such as imagery. Each label is an effort.
Two models are trained on each case's earlier recordings: one with those efforts, and one with the
case's own task as its single effort. A stand-in is spliced from the first later recording, as in
talking.py. It makes the effort that its choice was dealt to. Nobody was really answering.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from real_eeg import Case, find_cases
from talking import SETTLING_S, Responder, Session, Splice, resting

from brainswitch import Model
from brainswitch.lab.decoding import EngineCommand
from brainswitch_host import ReadOptions, Recording, TrainOptions, read_recording, train

YES_NO, SIX = ("yes", "no"), ("drink", "blanket", "window", "music", "nurse", "light")
QUESTIONS, PICKS, UNANSWERED = 10, 3, 3
"""For each model. The last is how often a yes or no is put during rest, and how often to someone
who makes an effort, drawn by lot, in every offer."""
RESPONSE_S = 1.0
"""The signal this close to a neighbouring trial is not played."""


def wanting(choice: str, rng: np.random.Generator) -> Responder:
    """Makes an effort that stands for the choice, drawn by lot if several do."""

    def responds(offer: Mapping[str, Any]) -> bool | str:
        if choice not in offer["options"]:
            return False
        names = [name for name, own in offer.get("efforts", {}).items() if choice in own]
        return str(rng.choice(names)) if names else True

    return responds


def converse(model: Model, case: Case, run: Recording, labels: Sequence[str]) -> dict[str, float]:
    """One model's figures. Its seconds are the medians of the right answers."""
    rng, trials = np.random.default_rng(0), sorted(run.markers, key=lambda each: each.onset_s)
    pause_s = np.median(np.diff([each.onset_s for each in trials])) - trials[0].duration_s
    margin_s = max(float(pause_s) - RESPONSE_S, 0.0)
    session = Session(model, Splice(case, run, rng, margin_s))
    session.run("", SETTLING_S, resting)

    def ask(options: tuple[str, ...], responds: Responder) -> tuple[Any, float]:
        return session.answer(EngineCommand("ask", options), responds)

    row = {}
    for name, options, count in ("yes or no", YES_NO, QUESTIONS), ("pick", SIX, PICKS):
        meant = [*map(str, np.resize(rng.permutation(options), count))]
        answers = [ask(options, wanting(each, rng)) for each in meant]
        right_s = [s for (option, s), each in zip(answers, meant, strict=True) if option == each]
        given = sum(option is not None for option, _ in answers)
        row[f"{name} right"] = len(right_s) / count
        row[f"{name} wrong"] = (given - len(right_s)) / count
        row[f"{name} s"] = float(np.median(right_s)) if right_s else np.nan
    guards: dict[str, Responder] = {
        "resting": resting,
        "reacting": lambda _: str(rng.choice(labels)),
    }
    for name, responds in guards.items():
        options_given = [ask(YES_NO, responds)[0] for _ in range(UNANSWERED)]
        row[f"answered {name}"] = float(np.mean([each is not None for each in options_given]))
    return row


def measure(folder: Path, case: Case, labels: Sequence[str]) -> dict[str, dict[str, float]]:
    """The figures of each model that can answer. There are none if the efforts are used as one."""
    *earlier, later = (
        read_recording(folder / each, ReadOptions(**case.reading))
        for each in (*case.train, case.test[0])
    )
    options, rows = TrainOptions(channels=tuple(case.channels)), {}
    efforts = {label: [label] for label in labels}
    several = train(earlier, task=efforts, rest=case.rest[:1], options=options).model
    if len(several.groups) < 2:
        return {}
    one = train(earlier, task=case.task, rest=case.rest, options=options).model
    if one.questions and one.questions.responses:
        rows["one effort"] = converse(one, case, later, case.task)
    if several.questions and several.questions.responses:
        rows["several"] = converse(several, replace(case, task=labels), later, labels)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("group")
    parser.add_argument("--efforts", nargs="+", required=True, metavar="LABEL")
    parser.add_argument("--only", nargs="+", metavar="CASE", help="only these people")
    given = parser.parse_args()
    cases = [each for each in find_cases(given.folder) if each.group == given.group]
    if not (cases := [each for each in cases if each.name in (given.only or [each.name])]):
        parser.error(f"{given.folder} holds no such recordings. --help says what it should hold.")
    by_use: dict[str, list[list[float]]] = {}
    for case in cases:
        for use, row in measure(given.folder, case, given.efforts).items():
            if not by_use:
                print("| Person | Model |", " | ".join(row), "|\n" + "|---" * (len(row) + 2) + "|")
            by_use.setdefault(use, []).append([*row.values()])
            _print_row(case.name, use, by_use[use][-1])
    for use, rows in by_use.items():
        _print_row(f"**Mean of {len(rows)}**", use, np.nanmean(rows, axis=0).tolist())


def _print_row(name: str, use: str, values: Sequence[float]) -> None:
    print(f"| {name} | {use} |", " | ".join(f"{each:.3g}" for each in values), "|", flush=True)


if __name__ == "__main__":
    main()
