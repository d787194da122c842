"""Questions put to simulated people, in closed loop: the figures in docs/results.md.

python validation/questions.py fused|shuffled|recipes|released
"""

import sys
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from brainswitch import Engine, Model, load_model
from brainswitch.decoder.streams import Modality
from brainswitch_host import TrainOptions, train
from brainswitch_host.simulate import Setup, SimulatedPerson, simulate
from brainswitch_host.simulate.respondent import Respondent

YES_NO = ["yes", "no"]
FIRST_PERSON = 301
"""Simulated people with lower numbers were used to design the test."""
BOTH: tuple[Modality, ...] = ("eeg", "doppler")


class AnswerCounts(NamedTuple):
    """How a series of questions came out. `unasked` counts answers that came during rest."""

    asked: int
    rested: int
    right_s: list[float]
    wrong: int
    unasked: int

    def __str__(self) -> str:
        took = f" in {median(self.right_s):.0f} s" if self.right_s else ""
        return (
            f"{len(self.right_s)} of {self.asked} right{took}, {self.wrong} wrong, "
            f"{self.unasked} of {self.rested} unasked"
        )


def fused(people: int = 6, asked: int = 12, rested: int = 4) -> None:
    """EEG of typical and of half strength in turn, with typical blood flow."""
    for person in range(FIRST_PERSON, FIRST_PERSON + people):
        setup = Setup(person=person, eeg_effect=1 if person % 2 else 0.5)
        recording = simulate(seed=person, setup=setup)
        print(f"Person {person}, EEG effect {setup.eeg_effect}")
        for used in ("eeg",), ("doppler",), BOTH:
            options = TrainOptions(modalities=used)
            model = train([recording], task=["task"], rest=["rest"], options=options).model
            counts = _converse(model, replace(setup, modalities=used), asked, rested)
            print(f"  {' and '.join(used):16}{counts}", flush=True)


def shuffled(models: int = 50, asked: int = 20) -> None:
    """The person does answer, but the model learnt from labels in a random order.

    About one such model in forty passes as above chance, so it takes many to meet one.
    """
    answered = refused = 0
    for person in range(FIRST_PERSON, FIRST_PERSON + models):
        setup = Setup(person=person, modalities=("eeg",))
        recording = simulate(seed=person, setup=setup)
        labels = np.random.default_rng([person, 1]).permutation(
            [m.label for m in recording.markers]
        )
        markers = [replace(m, label=str(x)) for m, x in zip(recording.markers, labels, strict=True)]
        training = train([replace(recording, markers=tuple(markers))], task=["task"], rest=["rest"])
        counts = _converse(training.model, setup, asked, 0)
        answered += len(counts.right_s) + counts.wrong
        refused += not training.above_chance
        if training.above_chance:
            print(f"Person {person} passed as above chance: {counts}", flush=True)
    print(f"{answered} of {models * asked} answered; {refused} of {models} models were at chance")


def recipes(asked: int = 6, rested: int = 3) -> None:
    cases: list[tuple[str, tuple[Modality, ...]]] = [
        ("auto", ("fnirs",)),
        ("auto", ("eeg", "fnirs")),
        ("fbcsp-envelope", BOTH),
        ("csp-wavelet", BOTH),
        ("psd-nirs", ("eeg", "fnirs")),
        ("rqa-nirs", ("eeg", "fnirs")),
    ]
    for recipe, used in cases:
        setup, trial_s = Setup(person=FIRST_PERSON, modalities=used), 10 if "fnirs" in used else 6
        recording = simulate(seed=FIRST_PERSON, setup=setup, trials=40, trial_s=trial_s)
        model = train([recording], task=["task"], rest=["rest"], recipe=recipe).model
        print(f"{recipe}, {' and '.join(used)}: {_converse(model, setup, asked, rested)}")
        print(f"  foretold: {model.training['findings']['Answers']}", flush=True)


def released(asked: int = 6, rested: int = 3) -> None:
    """The models of format 1, with the strong simulated person that they were trained on."""
    for path in sorted((Path(__file__).parents[1] / "tests/formats/v1").glob("*.bsw")):
        model = load_model(path)
        setup = Setup(
            modalities=tuple(model.sensors),
            electrodes=("C3", "C4", "Cz", "Fz"),
            eeg_rate_hz=125,
            audio_rate_hz=6000,
            eeg_effect=2,
            flow_effect=2,
            fnirs_effect=2,
        )
        print(f"{path.stem}: {_converse(model, setup, asked, rested)}", flush=True)


def _converse(model: Model, setup: Setup, asked: int, rested: int) -> AnswerCounts:
    """Put questions to the simulated person, on another day than that of training."""
    person = SimulatedPerson(1000 + setup.person, setup)
    respondent = Respondent(Engine(model, person.layout), person)
    choices = [YES_NO[each % 2] for each in range(asked)] + [None] * rested
    right_s, wrong, unasked = [], 0, 0
    respondent.rest(50)
    for index in np.random.default_rng(setup.person).permutation(len(choices)):
        respondent.rest(10)
        began_s, choice = respondent.time_s, choices[index]
        if (option := respondent.answer(YES_NO, choice)[-1].details["option"]) is None:
            continue
        if option == choice:
            right_s.append(respondent.time_s - began_s)
        unasked += choice is None
        wrong += choice not in (None, option)
    return AnswerCounts(asked, rested, right_s, wrong, unasked)


if __name__ == "__main__":
    CHECKS = {"fused": fused, "shuffled": shuffled, "recipes": recipes, "released": released}
    if len(sys.argv) != 2 or sys.argv[1] not in CHECKS:
        sys.exit(__doc__)
    CHECKS[sys.argv[1]]()
