"""Writes the models of the present format version, and what they make of the version 1 recording.

    python tests/formats/make_models.py

Run it once for each new version, before its release. Never remake a released version's files.
"""

import json
from dataclasses import replace
from pathlib import Path

from brainswitch import load_model
from brainswitch.model.saving import FORMAT_VERSION
from brainswitch_host import TrainOptions, read_recording, replay, train
from brainswitch_host.simulate import Setup, simulate

FORMATS = Path(__file__).parent
RECIPES = ("auto",)
HANDS = {"left": ["left"], "right": ["right"]}
LIGHTS = {"rotation": ["rotation"], "words": ["words"]}


def outcome(model_path):
    decisions = list(replay(load_model(model_path), read_recording(FORMATS / "v1/recording.xdf")))
    last_scores = {name: score for each in decisions for name, score in each.branch_scores.items()}
    presses_s = [one.time_s for each in decisions for one in each.events if one.event == "press"]
    return {"last_scores": last_scores, "presses_s": presses_s}


def main():
    folder = FORMATS / f"v{FORMAT_VERSION}"
    setup = Setup(
        modalities=("eeg", "doppler", "fnirs"),
        electrodes=("C3", "C4", "Cz", "Fz"),
        eeg_rate_hz=125,
        audio_rate_hz=6000,
        eeg_effect=2,
        flow_effect=2,
        fnirs_effect=2,
    )
    recording, expected = simulate(trials=24, trial_s=8, setup=setup), {}
    for recipe in RECIPES:
        path = folder / f"{recipe}.bsw"
        train([recording], task=["task"], rest=["rest"], recipe=recipe).save(path)
        expected[recipe] = outcome(path)
    hands = simulate(trials=24, labels=[*HANDS, "rest"], setup=setup)
    train([hands], task=HANDS, rest=["rest"]).save(path := folder / "hands.bsw")
    expected[path.stem] = outcome(path)
    eeg = replace(setup, modalities=("eeg",), eeg_effect=6)  # No electrode is at the back.
    lights = simulate(trials=36, labels=[*LIGHTS, "rest"], setup=eeg)
    options = TrainOptions(lights_hz={"rotation": 7, "words": 17})
    train([lights], task=LIGHTS, rest=["rest"], options=options).save(path := folder / "lights.bsw")
    expected[path.stem] = outcome(path)
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
