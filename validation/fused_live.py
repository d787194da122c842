"""Each paper's recipe, fused and on each sensor alone, live through the rig.

python validation/fused_live.py PEOPLE [RECIPE ...]
"""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from brainswitch.decoder.streams import MODALITY_NAMES, Modality
from brainswitch.model import Model, load_model
from brainswitch.model.saving import save_model
from brainswitch_host import Recording, TrainOptions, replay, train
from brainswitch_host.hil.playback import fit_to_wires
from brainswitch_host.hil.player import play
from brainswitch_host.simulate import Setup, simulate
from brainswitch_host.training.evaluation.performance import Performance
from brainswitch_host.training.evaluation.replaying import judge

SECOND_SENSORS: dict[str, Modality] = {
    "fbcsp-envelope": "doppler",
    "csp-wavelet": "doppler",
    "psd-nirs": "fnirs",
    "rqa-nirs": "fnirs",
}
TRIALS = 60
TRIAL_S = {"doppler": 6.0, "fnirs": 12.0}
EEG_EFFECT = 0.5
"""Half the usual strength, at which EEG alone is all but perfect and leaves nothing to gain."""
SPEED = 1000


def report(recipe: str, people: list[dict[str, Performance]]) -> None:
    for sensors in people[0]:
        cells = summarise([person[sensors] for person in people])
        print(f"| `{recipe}` | {sensors} | {' | '.join(cells)} |", flush=True)


def measure(recipe: str, person: int) -> dict[str, Performance]:
    """Train on one day, and play the next with both sensors and with each."""
    both: tuple[Modality, ...] = ("eeg", SECOND_SENSORS[recipe])
    setup = Setup(person=person, modalities=both, eeg_effect=EEG_EFFECT)
    first_day, second_day = (
        simulate(seed=seed, trials=TRIALS, trial_s=TRIAL_S[both[1]], setup=setup)
        for seed in (person, 100 + person)
    )
    fused, found = train_on(first_day, recipe, both), {}
    for modalities in (both, both[:1], both[1:]):
        # A model has a rule for a sensor alone only if that sensor was above chance.
        can_run = any(fused.modalities(rule) <= set(modalities) for rule in fused.rules)
        model = fused if can_run else train_on(first_day, recipe, modalities)
        streams = {modality: second_day.streams[modality] for modality in modalities}
        sensors = " + ".join(MODALITY_NAMES[modality] for modality in modalities)
        found[sensors] = play_live(model, replace(second_day, streams=streams))
    return found


def train_on(recording: Recording, recipe: str, modalities: Sequence[Modality]) -> Model:
    options = TrainOptions(modalities=modalities)
    return train([recording], task=["task"], rest=["rest"], recipe=recipe, options=options).model


def play_live(model: Model, recording: Recording) -> Performance:
    """The model's performance in a live run.

    The presses are the live run's. It prints no scores, so those come from a matching replay.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.bsw"
        save_model(model, path)
        model = load_model(path)
        playback = fit_to_wires(model, recording)
        seen = play(path, playback, speed=SPEED)
    live = [event for _, event in seen.events or () if event.event == "press"]
    decisions = [d for d in replay(model, playback.recording) if d.time_s <= playback.duration_s]
    replayed = [event for each in decisions for event in each.events if event.event == "press"]
    if live != replayed or len(live) != sum(change.closed for change in seen.changes):
        sys.exit("The live presses are not those of the replay.")
    # The rig stops with the shortest stream, which may be a hop before the recording's end.
    performance = judge(model, recording, live, [*(each.score for each in decisions), None])
    assert performance
    return performance


def summarise(found: list[Performance]) -> list[str]:
    """Each person's AUC, their mean, the hits, and the false presses a minute."""
    aucs = [each.trials.auc for each in found if each.trials]
    false_per_min = sum(each.false_presses for each in found) / sum(each.rest_min for each in found)
    return [
        ", ".join(f"{auc:.2f}" for auc in aucs),
        f"{np.mean(aucs):.3f}",
        f"{sum(each.hits for each in found)} of {sum(each.attempts for each in found)}",
        f"{false_per_min:.2f}",
    ]


if __name__ == "__main__":
    count, *recipes = sys.argv[1:] or [""]
    if not (count.isdecimal() and int(count) and set(recipes) <= SECOND_SENSORS.keys()):
        sys.exit(__doc__)
    for name in recipes or SECOND_SENSORS:
        report(name, [measure(name, person) for person in range(int(count))])
