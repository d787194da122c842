"""Checks of honesty and endurance on simulated people: the figures in docs/results.md.

python validation/simulated.py shuffled|second-modality|long-rest|checked-rest|budget|envelope
"""

import sys
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from brainswitch import Engine, StreamInfo
from brainswitch.lab.decoding import DayTuning
from brainswitch_host import Recording, Stream, TrainOptions, train
from brainswitch_host.methods.envelope_trace import trace_envelope
from brainswitch_host.simulate import Setup, SimulatedPerson, simulate
from brainswitch_host.simulate.doppler import DopplerSimulator
from brainswitch_host.training.evaluation.replaying import tuning_from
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
    for eeg_effect, flow_effect in product([1, 0.5], [0, 1]):
        accuracies = []
        for seed in range(people):
            setup = Setup(person=seed, eeg_effect=eeg_effect, flow_effect=flow_effect)
            recording = simulate(seed=seed, setup=setup)
            alone = _train(recording, options=TrainOptions(modalities=["eeg"]))
            accuracies.append([_accuracy(alone), _accuracy(_train(recording))])
        eeg, fused = 100 * np.transpose(accuracies)
        gains = fused - eeg
        error = np.std(gains, ddof=1) / np.sqrt(people)
        print(
            f"EEG effect {eeg_effect}, flow effect {flow_effect}: EEG alone {eeg.mean():.1f}%; "
            f"Doppler adds {gains.mean():+.1f} points (standard error {error:.1f})"
        )


def long_rest(hours: float = 8, attempts: int = 30) -> None:
    for modalities in ("eeg",), ("eeg", "doppler"):
        setup = Setup(modalities=modalities)
        person = SimulatedPerson(100, setup)
        engines = [Engine(_train(simulate(setup=setup)).model, person.layout)]
        (false,) = sum(_presses(engines, person, 60, "rest") for _ in range(round(60 * hours)))
        hits = 0
        for _ in range(attempts):
            presses = _presses(engines, person, 6, "task") + _presses(engines, person, 1, "rest")
            hits += presses.any()
            _presses(engines, person, 10, "rest")
        print(
            f"{' and '.join(modalities)}: {false / 60 / hours:.2f} false presses a minute in "
            f"{hours:g} h, then {hits} of {attempts} attempts caught"
        )


def checked_rest(hours: float = 8, checks: int = 3) -> None:
    setup = Setup(modalities=("eeg",))
    model, person = _train(simulate(setup=setup)).model, SimulatedPerson(100, setup)
    engines = [Engine(model, person.layout) for _ in range(1 + checks)]
    for seed, engine in enumerate(engines[1:], 200):
        tuning = tuning_from(model, simulate(seed=seed, setup=setup, trials=20))
        if not isinstance(tuning, DayTuning):
            sys.exit(f"A check changed nothing: {tuning.name}")
        engine.tune(tuning)
    minutes = round(60 * hours)
    plain, *tuned = sum(_presses(engines, person, 60, "rest") for _ in range(minutes)) / minutes
    after = ", ".join(f"{each:.2f}" for each in tuned)
    print(f"False presses a minute in {hours:g} h: {after} after each check; {plain:.2f} without")


def budget(people: int = 6, minutes: int = 60, idle_trials: int = 170) -> None:
    for seed in range(1, people + 1):
        setup = Setup(person=seed, modalities=("eeg", "doppler")[: 1 + seed % 2])
        session = simulate(seed=seed, setup=setup)
        idle = simulate(seed=50 + seed, setup=setup, trials=idle_trials, labels=["rest"])
        person = SimulatedPerson(100 + seed, setup)
        engines = [Engine(_train(session, idle=each).model, person.layout) for each in ([], [idle])]
        alone, helped = sum(_presses(engines, person, 60, "rest") for _ in range(minutes)) / minutes
        print(
            f"Person {seed} ({' and '.join(setup.modalities)}): {alone:.2f} false presses a "
            f"minute; {helped:.2f} with {idle.duration_s / 60:.0f} min of idle signal"
        )


def envelope(seeds: int = 10, seconds: int = 30, rate_hz: int = 44_100) -> None:
    info = StreamInfo("doppler", rate_hz, ("mono",))
    for snr_db in 20, 10:
        errors = []
        for seed in range(seeds):
            flow = DopplerSimulator(np.random.default_rng(seed), rate_hz, channels=1, snr_db=snr_db)
            audio, truth = flow.advance(seconds * rate_hz)
            _, cm_s = trace_envelope(Stream.from_array(info, audio))
            errors.append(abs(cm_s - truth[:: rate_hz // 100]).mean())
        print(f"{snr_db} dB: the envelope's mean absolute error is {np.mean(errors):.1f} cm/s")


def _presses(
    engines: list[Engine], person: SimulatedPerson, seconds: float, doing: str
) -> np.ndarray:
    """Each engine's presses, all on the same signal."""
    blocks = person.advance(seconds, doing).items()
    counts = np.zeros(len(engines), dtype=int)
    for index, engine in enumerate(engines):
        decisions = [each for modality, block in blocks for each in engine.push(modality, block)]
        counts[index] = sum(event.event == "press" for each in decisions for event in each.events)
    return counts


def _shuffle(recording: Recording, seed: int) -> Recording:
    labels = np.random.default_rng([seed, 1]).permutation(
        [each.label for each in recording.markers]
    )
    pairs = zip(recording.markers, labels.tolist(), strict=True)
    return replace(recording, markers=tuple(replace(each, label=label) for each, label in pairs))


def _train(recording: Recording, **settings: Any) -> Training:
    return train([recording], task=["task"], rest=["rest"], **settings)


def _accuracy(training: Training) -> float:
    return training.model.training["performance"]["accuracy"]


if __name__ == "__main__":
    checks = {
        "shuffled": shuffled,
        "second-modality": second_modality,
        "long-rest": long_rest,
        "checked-rest": checked_rest,
        "budget": budget,
        "envelope": envelope,
    }
    if len(sys.argv) != 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    checks[sys.argv[1]]()
