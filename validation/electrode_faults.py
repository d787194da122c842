"""Electrode faults added to real EEG, and what the switch does: a table of docs/results.md.

    python validation/electrode_faults.py FOLDER [--only CASE ...]

FOLDER is as for real_eeg.py. Each grasp person's model replays their later runs with each fault
twice: in spells that begin in rest trials, and then left on. The signal is real and the faults are
simulated.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from real_eeg import Case, find_cases
from scipy import signal

from brainswitch import Decision, Model
from brainswitch.lab.signals import Floats
from brainswitch_host import ReadOptions, Recording, Stream, TrainOptions, read_recording, train
from brainswitch_host.training.evaluation.replaying import replay_tuned

SPELL_S, CLEAN_S = 10.0, 35.0
"""How long a fault lasts, and the least clean signal before each."""
ONSET_S = 5.0
"""A press this soon after a fault begins is counted against it."""
ABLE_STATES = ("ready", "degraded")

Leads = dict[str, Floats]
"""Microvolts by electrode, and the seconds of each sample under "time"."""
Fault = Callable[[Leads], Leads]
"""Gives the electrodes that it changes."""


def noise_uv(leads: Leads, sd_uv: float, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).normal(0, sd_uv, len(leads["time"]))


def on_every_lead(change: Callable[[Leads, str], Floats]) -> Fault:
    return lambda leads: {name: change(leads, name) for name in leads if name != "time"}


FAULTS: dict[str, Fault] = {
    "None": lambda _: {},
    "C3 unplugged": lambda x: {"C3": np.zeros_like(x["C3"])},
    "C3 at half its level": lambda x: {"C3": x["C3"] / 2},
    "Mains hum of 200 µV on C3": lambda x: {"C3": x["C3"] + 200 * np.sin(100 * np.pi * x["time"])},
    "C3 bridged with Cz": lambda x: {
        name: (x["C3"] + x["Cz"]) / 2 + noise_uv(x, 0.3, seed)
        for seed, name in enumerate(("C3", "Cz"))
    },
    "C3 and C4 swapped": lambda x: {"C3": x["C4"], "C4": x["C3"]},
    "All at half their level": on_every_lead(lambda x, name: x[name] / 2),
    "Cap off: only noise": on_every_lead(lambda x, name: noise_uv(x, 10, [*x].index(name))),
    "Radio loses 40 ms in 3 s": on_every_lead(
        lambda x, name: np.where(x["time"] % 3 < 0.04, np.nan, x[name])
    ),
}


def with_fault(run: Recording, fault: Fault, spans_s: Iterable[tuple[float, float]]) -> Recording:
    stream = run.streams["eeg"]
    # Otherwise a change of level would also move the amplifier's offset, and be plain to see.
    high_pass = signal.butter(2, 0.5, "high", fs=stream.info.rate_hz, output="sos")
    eeg = signal.sosfiltfilt(high_pass, stream.between(0, run.duration_s), axis=0)
    names, times_s = list(stream.info.channels), np.arange(len(eeg)) / stream.info.rate_hz
    is_faulty = np.any([(start <= times_s) & (times_s < end) for start, end in spans_s], axis=0)
    leads = {"time": times_s, **dict(zip(names, eeg.T.copy(), strict=True))}
    for name, faulty_uv in fault(leads).items():
        eeg[is_faulty, names.index(name)] = faulty_uv[is_faulty]
    return replace(run, streams={"eeg": Stream.from_array(stream.info, eeg)})


def spell_onsets_s(run: Recording, case: Case) -> list[float]:
    onsets_s, clean_from_s = [], 0.0
    for trial in (each for each in run.markers if each.label in case.rest):
        if clean_from_s + CLEAN_S < trial.onset_s < run.duration_s - SPELL_S:
            onsets_s.append(trial.onset_s)
            clean_from_s = trial.onset_s + SPELL_S
    return onsets_s


def within(decisions: Sequence[Decision], start_s: float, length_s: float) -> list[Decision]:
    return [each for each in decisions if start_s < each.time_s <= start_s + length_s]


def has_press(decisions: Iterable[Decision]) -> bool:
    return any(event.event == "press" for each in decisions for event in each.events)


def count(model: Model, case: Case, run: Recording, fault: Fault) -> Counter[str]:
    onsets_s = spell_onsets_s(run, case)
    spells = [(each, each + SPELL_S) for each in onsets_s]
    brief = list(replay_tuned(model, with_fault(run, fault, spells), None))
    lasting = list(replay_tuned(model, with_fault(run, fault, [(CLEAN_S, np.inf)]), None))
    efforts = [x for x in run.markers if x.label in case.task and x.onset_s > CLEAN_S + SPELL_S]
    settled = within(lasting, CLEAN_S + SPELL_S, np.inf)
    return Counter(
        spells=len(spells),
        presses=sum(has_press(within(brief, each, ONSET_S)) for each in onsets_s),
        told=sum(any(x.state != "ready" for x in within(brief, at, SPELL_S)) for at in onsets_s),
        efforts=len(efforts),
        hits=sum(has_press(within(lasting, x.onset_s, x.duration_s + 1)) for x in efforts),
        hops=len(settled),
        able=sum(each.state in ABLE_STATES for each in settled),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="CASE", help="only these people")
    given = parser.parse_args()
    cases = [x for x in find_cases(given.folder) if x.group == "imagery" and "grasp" in x.name]
    cases = [each for each in cases if not given.only or each.name in given.only]
    if not cases:
        parser.error(f"{given.folder} holds no such recordings. --help says what it should hold.")
    totals = {name: Counter[str]() for name in FAULTS}
    for case in cases:
        earlier, later = (
            [read_recording(given.folder / name, ReadOptions(**case.reading)) for name in names]
            for names in (case.train, case.test)
        )
        options = TrainOptions(channels=tuple(case.channels))
        model = train(earlier, task=case.task, rest=case.rest, options=options).model
        for name, fault in FAULTS.items():
            for run in later:
                totals[name].update(count(model, case, run, fault))
    print(f"| Fault | Presses, in {totals['None']['spells']} spells | Spells told", end=" ")
    print("| Left on: hits | Left on: time shown as working |\n|---|---|---|---|---|")
    for name, n in totals.items():
        hits, able = n["hits"] / n["efforts"], n["able"] / n["hops"]
        print(f"| {name} | {n['presses']} | {n['told']} | {hits:.2f} | {able:.2f} |")


if __name__ == "__main__":
    main()
