"""Checks of honesty and endurance on simulated people: the figures in docs/results.md.

python validation/simulated.py shuffled|second-modality|long-rest
"""

import sys
from dataclasses import replace

import numpy as np

from brainswitch import Engine
from brainswitch_host import Recording, TrainOptions, train
from brainswitch_host.simulate import Setup, SimulatedPerson, simulate
from brainswitch_host.training.trainer import Training


def shuffled(models: int = 40) -> None:
    trainings = [
        _train(_shuffle(simulate(seed=seed, setup=Setup(person=seed, modalities=("eeg",))), seed))
        for seed in range(models)
    ]
    refused = sum(not training.above_chance for training in trainings)
    accuracy = np.mean([_accuracy(training) for training in trainings])
    print(f"Shuffled labels: mean accuracy {accuracy:.1%}; {refused} of {models} refused")


def second_modality(people: int = 12) -> None:
    for name, flow_effect in [("pure noise", 0), ("informative", 1)]:
        gains = []
        for seed in range(people):
            recording = simulate(seed=seed, setup=Setup(person=seed, flow_effect=flow_effect))
            alone = _train(recording, TrainOptions(modalities=["eeg"]))
            gains.append(100 * (_accuracy(_train(recording)) - _accuracy(alone)))
        error = np.std(gains, ddof=1) / np.sqrt(people)
        print(f"Doppler, {name}: {np.mean(gains):+.1f} points (standard error {error:.1f})")


def long_rest(people: int = 4, hours: float = 8, attempts: int = 30) -> None:
    for seed in range(people):
        setup = Setup(person=seed, modalities=("eeg", "doppler")[: 1 + seed % 2])
        model = _train(simulate(seed=seed, setup=setup)).model
        person = SimulatedPerson(100 + seed, setup)
        engine = Engine(model, person.layout)
        false = sum(_presses(engine, person, 60, "rest") for _ in range(round(60 * hours)))
        hits = 0
        for _ in range(attempts):
            hits += _presses(engine, person, 6, "task") + _presses(engine, person, 1, "rest") > 0
            _presses(engine, person, 10, "rest")
        print(
            f"Person {seed} ({' and '.join(setup.modalities)}): {false / 60 / hours:.2f} false "
            f"presses a minute in {hours:g} h, then {hits} of {attempts} attempts caught",
            flush=True,
        )


def _presses(engine: Engine, person: SimulatedPerson, seconds: float, doing: str) -> int:
    blocks = person.advance(seconds, doing).items()
    decisions = [each for modality, block in blocks for each in engine.push(modality, block)]
    return sum(event.event == "press" for decision in decisions for event in decision.events)


def _shuffle(recording: Recording, seed: int) -> Recording:
    labels = np.random.default_rng([seed, 1]).permutation(
        [each.label for each in recording.markers]
    )
    pairs = zip(recording.markers, labels.tolist(), strict=True)
    return replace(recording, markers=tuple(replace(each, label=label) for each, label in pairs))


def _train(recording: Recording, options: TrainOptions | None = None) -> Training:
    return train([recording], task=["task"], rest=["rest"], options=options)


def _accuracy(training: Training) -> float:
    return training.model.training["performance"]["accuracy"]


if __name__ == "__main__":
    checks = {"shuffled": shuffled, "second-modality": second_modality, "long-rest": long_rest}
    if len(sys.argv) != 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    checks[sys.argv[1]]()
