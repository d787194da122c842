"""Yes or no, waking, the board and spelling, spliced from real trials: a table of docs/results.md.

    python validation/talking.py FOLDER [--only CASE ...]

FOLDER is as for real_eeg.py. Each grasp person's model is trained on their first two runs. A
stand-in is then spliced from each later run: a task trial when their message is on offer, and a
rest trial otherwise. Nobody was really answering. The board is the built-in one, and offers take as
long as espeak-ng needs to say them, as at home.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from real_eeg import Case, find_cases
from scipy import signal, stats

from brainswitch import Engine, Event, Model
from brainswitch.aac.board import load_board
from brainswitch.aac.history import History
from brainswitch.aac.navigator import BoardNavigator, Situation
from brainswitch.aac.prompt import Choices, Speller
from brainswitch.lab.decoding import EngineCommand
from brainswitch.lab.signals import HOP_S, Floats
from brainswitch.sound.clips import Phrase, duration_s, speech
from brainswitch_host import ReadOptions, Recording, TrainOptions, read_recording, train

MESSAGES = ("my hands are dry", "put the radio on", "where is my coat", "i slept well")
"""Written by a language model for this script, and used for nothing else."""
QUESTIONS, CHOICES, RESTED_BOARDS, WAKES = 10, 8, 2, 4
"""For each later run. Each yes or no is also put once while they only rest."""
SLIP_SHARE = 0.03
"""On the board and in spelling, the stand-in does the wrong thing at this share of offers."""
BEFORE_S, AFTER_S = 3.0, 2.5
"""The signal that is played around a trial, where the offers leave time for it."""
SETTLING_S, BETWEEN_S, WAKING_LIMIT_S, STANDBY_S = 60.0, 10.0, 180.0, 1800.0
TRYING_EVERY_S, RETRY_AFTER_S = 10.0, 15.0
GIVING_UP_AFTER_S = 300.0

Doing = bool | str
"""False for rest, True for any task trial, or else the label of one kind of task trial."""
Responder = Callable[[Mapping[str, Any]], Doing]


class Splice:
    """Plays rest trials, and one of the wanted kind around each time that it is given.

    At most `margin_s` is played on either side of a trial, for trials that follow closely.
    """

    def __init__(
        self, case: Case, run: Recording, rng: np.random.Generator, margin_s: float = math.inf
    ) -> None:
        self._before_s, after_s = min(BEFORE_S, margin_s), min(AFTER_S, margin_s)
        self.info, self._rng = run.streams["eeg"].info, rng
        self._trials: dict[Doing, list[Floats]] = defaultdict(list)
        high_pass = signal.butter(2, 0.5, "high", fs=self.info.rate_hz, output="sos")
        eeg = signal.sosfiltfilt(high_pass, run.streams["eeg"].between(0, run.duration_s), axis=0)
        for each in (one for one in run.markers if one.label in (*case.task, case.rest[0])):
            first, stop = each.onset_s - self._before_s, each.onset_s + each.duration_s + after_s
            if first >= 0 and stop < run.duration_s:
                samples = eeg[self._count(first) : self._count(stop)]
                self._trials[each.label in case.task].append(samples)
                self._trials[each.label].append(samples)
        self._undealt: dict[Doing, list[int]] = defaultdict(list)
        self._playing, self.time_s = self._deal(effort=False), 0.0
        self.planned: tuple[float, Doing] | None = None
        """When the next trial starts, and whether it is an effort."""
        self.busy_until_s = 0.0

    def hop(self) -> Floats:
        count = self._count(self.time_s + HOP_S) - self._count(self.time_s)
        block, following = self._playing[:count], None
        if self.planned and self.time_s >= max(self.planned[0] - self._before_s, self.busy_until_s):
            (start_s, effort), self.planned = self.planned, None
            following = self._deal(effort)[self._count(self.time_s - start_s + self._before_s) :]
            self.busy_until_s = start_s + 5  # A trial's response is not cut short.
        elif len(self._playing) < 3 * count:
            following = self._deal(effort=False)
        if following is not None:
            rising = np.sin(np.linspace(0, np.pi / 2, count))[:, None]
            block, self._playing = rising[::-1] * block + rising * following[:count], following
        self._playing, self.time_s = self._playing[count:], self.time_s + HOP_S
        return block

    def _count(self, seconds: float) -> int:
        return round(seconds * self.info.rate_hz)

    def _deal(self, effort: Doing) -> Floats:
        """No trial comes again until all of its class have been played."""
        if not self._undealt[effort]:
            self._undealt[effort] = self._rng.permutation(len(self._trials[effort])).tolist()
        return self._trials[effort][self._undealt[effort].pop()]


class Session:
    """The stand-in in a closed loop with an engine. It notes every score, and every offer."""

    def __init__(self, model: Model, person: Splice) -> None:
        self.engine, self.person = Engine(model, {"eeg": person.info}), person
        self.scores: list[float] = []
        self.offers: list[tuple[float, Doing]] = []
        self.events: list[str] = []

    def run(
        self, ending: str, limit_s: float, responds: Responder, *, trying: bool = False
    ) -> tuple[Event | None, float]:
        """The first event of that name, and the seconds until it came."""
        person, began_s, next_try_s = self.person, self.person.time_s, 0.0
        while person.time_s < began_s + limit_s:
            if trying and person.time_s >= next_try_s:
                person.planned = person.time_s + BEFORE_S, True
                next_try_s = person.time_s + TRYING_EVERY_S
            for decision in self.engine.push("eeg", person.hop()):
                self.scores.append(decision.branch_scores.get("eeg", math.nan))
                self.events += [each.event for each in decision.events]
                for event in decision.events:
                    if event.event == ending:
                        person.planned = None
                        return event, person.time_s - began_s
                    if event.event == "offer":
                        person.planned = event.details["start_s"], responds(event.details)
                        self.offers.append(person.planned)
                        next_try_s = event.details["end_s"] + RETRY_AFTER_S
        return None, limit_s

    def answer(self, command: EngineCommand, responds: Responder) -> tuple[Any, float]:
        self.run("", BETWEEN_S, resting)
        self.engine.request(command)
        event, took_s = self.run("answer", math.inf, responds)
        assert event
        return event.details["option"], took_s


def resting(_offer: Mapping[str, Any]) -> bool:
    return False


def meaning(message: Sequence[str], rng: np.random.Generator | None = None) -> Responder:
    """Takes up any offer that the message begins with. With `rng` it slips now and then."""

    def responds(offer: Mapping[str, Any]) -> bool:
        is_offered = any(message[: len(each)] == each for each in offer["options"])
        return is_offered != bool(rng and rng.random() < SLIP_SHARE)

    return responds


def home_questions() -> tuple[Choices, Choices, Speller]:
    """A yes or no, the built-in board and a spelling, timed by the device's own voice."""
    board = load_board(None, "en")
    steps = BoardNavigator(board, lambda: Situation(History(), 12)).steps()
    tree = next(step for step in steps if isinstance(step, Choices))
    yes_or_no = Choices(options=("yes", "no"), words=(board.phrase("yes"), board.phrase("no")))
    speller = Speller(board=board, alphabet="", own_words={})

    def lengths_s(phrases: Sequence[Phrase]) -> list[float]:
        return [duration_s(speech(each)) for each in phrases]

    for question in (yes_or_no, tree, speller):
        question.prepare(lengths_s)
    return yes_or_no, tree, speller


def judged(name: str, meant: Sequence[str], results: Sequence[Any]) -> dict[str, float]:
    pairs = list(zip(meant, results, strict=True))
    right_s = [took_s for truth, (option, took_s) in pairs if option == truth]
    return {
        f"{name} right": len(right_s) / len(pairs),
        f"{name} wrong": np.mean([option not in (truth, None) for truth, (option, _) in pairs]),
        f"{name} s": np.median(right_s) if right_s else math.nan,
    }


def capacity_bits_per_min(model: Model, session: Session) -> float:
    """What the offers' readings could carry: a channel with two inputs and Gaussian noise."""
    assert model.questions
    response, readings = model.questions.responses["eeg"], {False: [], True: []}
    for start_s, effort in session.offers:
        first = round(start_s / HOP_S)
        readings[effort].append(response.read(session.scores[first : first + 200]))
    rest, task = (np.array(readings[each]) for each in (False, True))
    lift = (np.nanmean(task) - np.nanmean(rest)) / math.sqrt(
        (np.nanvar(task) + np.nanvar(rest)) / 2
    )
    noise = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))
    bits = 1 - np.mean(np.logaddexp(0, -lift * noise - lift**2 / 2)) / math.log(2)
    return float(60 * bits / response.cycle_s)


def information_bits(command: EngineCommand, text: str) -> float:
    language = command.language_model()
    steps = (language.next_symbols(text[:n])[language.symbols.index(x)] for n, x in enumerate(text))
    return -sum(map(math.log2, steps))


def measure(folder: Path, case: Case, questions: Sequence[Any]) -> dict[str, float]:
    """A person's figures: the means over their later runs, which share the messages out."""

    def read(names: Sequence[str | Path]) -> list[Recording]:
        return [read_recording(folder / each, ReadOptions(**case.reading)) for each in names]

    options = TrainOptions(channels=tuple(case.channels))
    model = train(read(case.train), task=case.task, rest=case.rest, options=options).model
    runs, rng = read(case.test)[:2], np.random.default_rng(0)
    rows = [
        measure_run(model, Splice(case, run, rng), questions, MESSAGES[index :: len(runs)], rng)
        for index, run in enumerate(runs)
    ]
    return dict(zip(rows[0], np.nanmean([[*row.values()] for row in rows], axis=0), strict=True))


def measure_run(
    model: Model,
    person: Splice,
    questions: Sequence[Any],
    messages: Sequence[str],
    rng: np.random.Generator,
) -> dict[str, float]:
    (yes_or_no, tree, speller), session = questions, Session(model, person)
    session.run("", SETTLING_S, resting)

    meant, answers, unasked = ["yes", "no"] * (QUESTIONS // 2), [], []
    for each in meant:
        answers.append(session.answer(yes_or_no.command, meaning(each)))
        unasked.append(session.answer(yes_or_no.command, resting)[0])
    row = judged("yes or no", meant, answers)

    paths = tree.described()["paths"]
    weights = np.array([w for n, w in enumerate(tree.weights) if n not in tree.parents])
    chosen = [paths[each] for each in rng.choice(len(paths), CHOICES, p=weights / weights.sum())]
    answers = [session.answer(tree.command, meaning(path, rng)) for path in chosen]
    row |= judged("board", [path[-1] for path in chosen], answers)

    session.offers.clear()
    answers = [session.answer(speller.command, meaning(f"{text}.", rng)) for text in messages]
    right = [text for text, (option, _) in zip(messages, answers, strict=True) if option == text]
    minutes = sum(took_s for _, took_s in answers) / 60
    row |= {key: x for key, x in judged("spelt", messages, answers).items() if key != "spelt s"}
    row["letters a minute"] = sum(map(len, right)) / minutes
    row["bits a minute"] = sum(information_bits(speller.command, f"{x}.") for x in right) / minutes
    row["capacity"] = capacity_bits_per_min(model, session)

    for command in (tree.command, speller.command) * RESTED_BOARDS:
        unasked.append(session.answer(command, resting)[0])
    row["answered at rest"] = np.mean([each is not None for each in unasked])
    return row | waking(session) | stopping(session, speller.command, messages)


def stopping(session: Session, spell: EngineCommand, messages: Sequence[str]) -> dict[str, float]:
    """How long a spelling goes on after the person has given it up, and rests."""
    waits_s, wrong = [], []
    for text in messages:
        session.engine.resume()
        session.run("", BETWEEN_S, resting)
        session.engine.request(spell)
        if session.run("answer", GIVING_UP_AFTER_S, meaning(f"{text}."))[0] is None:
            event, took_s = session.run("answer", math.inf, resting)
            assert event
            waits_s.append(took_s)
            wrong.append(event.details["option"] not in (text, None))
    return {"s to leave spelling": np.mean(waits_s), "wrong after giving up": np.mean(wrong)}


def waking(session: Session) -> dict[str, float]:
    woke = []
    for _ in range(WAKES):
        session.engine.standby()
        session.run("", SETTLING_S, resting)
        woke.append(bool(session.run("awake", WAKING_LIMIT_S, meaning("wake"), trying=True)[0]))
    session.events.clear()
    ends_s = session.person.time_s + STANDBY_S
    while session.person.time_s < ends_s:
        session.engine.standby()
        session.run("awake", ends_s - session.person.time_s, resting)
    false_wakes = session.events.count("awake")
    hours = STANDBY_S / 3600
    prompts = session.events.count("lapsed") + false_wakes
    return {
        "woke": np.mean(woke),
        "prompts an hour": prompts / hours,
        "false wakes an hour": false_wakes / hours,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="only these people")
    given = parser.parse_args()
    cases = [each for each in find_cases(given.folder) if each.group == "imagery"]
    cases = [x for x in cases if x.name in (given.only or [x.name] * x.name.startswith("grasp"))]
    if not cases:
        parser.error(f"{given.folder} holds no such recordings. --help says what it should hold.")
    questions, rows = home_questions(), []
    for case in cases:
        rows.append(row := measure(given.folder, case, questions))
        if len(rows) == 1:
            print("| Person |", " | ".join(row), "|\n" + "|---" * (len(row) + 1) + "|")
        print(
            f"| {case.name} |", " | ".join(f"{each:.3g}" for each in row.values()), "|", flush=True
        )
    means = np.nanmean([list(row.values()) for row in rows], axis=0)
    print("| **Mean** |", " | ".join(f"{each:.3g}" for each in means), "|")


if __name__ == "__main__":
    main()
