"""Feed one person's days through `brainswitch refresh`, as a home would, and score each day.

    python validation/weeks.py FOLDER STATE [--checks-only]

FOLDER holds dayNN-check.edf, that morning's round, and the day's later runs, dayNN-a.edf and so on,
labelled `task` and `rest`. The first day is the calibration. On each other day, `refresh` gets the
morning's round, and the model then in use is scored on the later runs. Those join the kept rounds
the next morning, unless --checks-only. Last, a run of the last day is given with its labels
shuffled, and with noise for its signal. STATE is a new folder for the device's state.
"""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from brainswitch import load_model
from brainswitch.model.store import ModelStore
from brainswitch_host import Stream, read_recording, replay
from brainswitch_host.simulate import write_xdf
from brainswitch_host.training.evaluation.replaying import judge


def refresh(state: Path, files: list[Path]) -> str:
    words = ["brainswitch", "refresh", f"--state-dir={state}", "--keep-rounds", "--json", *files]
    done = subprocess.run(words, stdout=subprocess.PIPE, check=True)
    return "{change}: {reason} {detail}".format(**json.loads(done.stdout))


def score(state: Path, files: list[Path]) -> tuple[float, float]:
    """The share of hits, and false presses a minute."""
    model, counts = load_model(ModelStore(None, state).in_use()), np.zeros(4)
    for recording in map(read_recording, files):
        events = [event for decision in replay(model, recording) for event in decision.events]
        found = judge(model, recording, events)
        counts += found.hits, found.attempts, found.false_presses, found.rest_min
    return counts[0] / counts[1], counts[2] / counts[3]


def write_controls(unused: Path, folder: Path) -> list[Path]:
    """Write two negative controls from a recording: shuffled labels, and noise for signal."""
    recording, rng = read_recording(unused), np.random.default_rng(0)
    labels = rng.permutation([marker.label for marker in recording.markers]).tolist()
    pairs = zip(recording.markers, labels, strict=True)
    shuffled = tuple(replace(marker, label=label) for marker, label in pairs)
    eeg = recording.streams["eeg"]
    real = eeg.read(0, eeg.samples)
    noise = Stream.from_array(eeg.info, rng.normal(0, real.std(axis=0), real.shape))
    write_xdf(replace(recording, markers=shuffled), folder / "shuffled.xdf")
    write_xdf(replace(recording, streams={"eeg": noise}), folder / "noise.xdf")
    return [folder / "shuffled.xdf", folder / "noise.xdf"]


def main(folder: str, state_name: str, *flags: str) -> None:
    state, checks = Path(state_name), sorted(Path(folder).glob("day*-check.edf"))
    state.mkdir()
    print("| Day | Hits | False presses a minute | The morning's refresh |\n|---|---|---|---|")
    waiting: list[Path] = []
    for check in checks:
        later = sorted(check.parent.glob(check.name.replace("check", "?")))
        if check == checks[0]:
            print(f"| {check.stem} | | | {refresh(state, [check, *later])} |", flush=True)
            continue
        outcome = refresh(state, [*waiting, check])
        print(
            "| {} | {:.2f} | {:.2f} | {} |".format(check.stem, *score(state, later), outcome),
            flush=True,
        )
        waiting = [] if "--checks-only" in flags else later
    for path in write_controls(later[0], state):
        shutil.copytree(state, copy := state.with_name(f"{state.name}-{path.stem}"))
        print(f"| {path.stem} | | | {refresh(copy, [path])} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
