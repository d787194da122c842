"""Training models with several efforts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from brainswitch import Engine, InputError, load_model
from brainswitch.decoder.snapshot import Snapshot, restore
from brainswitch.lab.signals import HopQueue
from brainswitch_host import TrainOptions, read_recording, replay, train
from brainswitch_host.commands.train import train as train_command
from brainswitch_host.simulate import Setup, SimulatedPerson, simulate
from brainswitch_host.simulate.respondent import Respondent
from brainswitch_host.simulate.session import write_xdf
from brainswitch_host.training.branch import BranchFit
from brainswitch_host.training.effort_rules import branch_name
from tests.support import trained as plain

EEG = Setup(modalities=("eeg",), eeg_effect=2, eeg_rate_hz=125)
HANDS, LIGHTS = ("left", "right"), ("rotation", "words")


@cache
def session(names=HANDS, setup=EEG, seed=0, trials=36):
    return simulate(seed=seed, trials=trials, labels=[*names, "rest"], setup=setup)


def train_on(recording, names=HANDS, **settings):
    return train([recording], task={each: [each] for each in names}, rest=["rest"], **settings)


@cache
def trained(names=HANDS, setup=EEG, recipe="auto"):
    return train_on(session(names, setup), names, recipe=recipe)


def respondent(model, setup=EEG, effort="left"):
    person = Respondent(Engine(model, setup.layout), SimulatedPerson(7, setup), effort)
    person.rest(50)
    return person


def relabelled(recording, labels):
    markers = zip(recording.markers, labels, strict=True)
    return replace(recording, markers=tuple(replace(m, label=label) for m, label in markers))


def assert_the_device_scores_as_training_did(training, recording):
    decisions = list(replay(training.model, recording))
    nothing = np.zeros(len(training.experiment.timeline), dtype=bool)
    for group, part in enumerate(training.experiment.parts):
        for sensor, choice in part.choices().items():
            expected = BranchFit(part.branches[sensor].data, nothing).scores(~nothing)[choice]
            found = [d.branch_scores.get(branch_name(sensor, group), np.nan) for d in decisions]
            # A slow sensor's last sample may complete a hop that ends after the recording does.
            assert abs(len(found) - len(expected)) <= 1
            np.testing.assert_allclose(found[: len(expected)], expected[: len(found)], atol=2e-3)


def test_the_efforts_share_their_features_and_score_as_in_training(tmp_path):
    trained().save(tmp_path / "hands.bsw")
    model = load_model(tmp_path / "hands.bsw")
    assert (model.groups, model.lights_hz) == ([["left"], ["right"]], {})
    assert (len(model.stages("eeg")), model.questions) == (1, trained().model.questions)
    assert_the_device_scores_as_training_did(replace(trained(), model=model), session())


def test_each_effort_presses_as_itself_on_another_day():
    later = session(seed=1, trials=18)
    events = [each for decision in replay(trained().model, later) for each in decision.events]
    presses, releases = ([e for e in events if e.event == kind] for kind in ("press", "release"))
    assert [each.details for each in presses] == [each.details for each in releases]
    pairs = [
        (trial.label, press.details["effort"])
        for trial in later.markers
        for press in presses
        if trial.label != "rest" and 0 < press.time_s - trial.onset_s <= trial.duration_s + 1
    ]
    assert min(pairs.count((each, each)) for each in HANDS) >= 4
    assert sum(cued != pressed for cued, pressed in pairs) <= 1


@pytest.mark.slow
def test_the_efforts_keep_to_one_budget_of_false_presses():
    person = respondent(trained().model)
    assert sum(each.event == "press" for each in person.rest(20 * 60)) <= 25


@pytest.mark.parametrize("choice", ["yes", "no", None])
def test_a_question_is_answered_and_presses_nothing(choice):
    events = respondent(trained().model).answer(["yes", "no"], choice)
    assert events[-1].details["option"] == choice
    assert "press" not in [each.event for each in events]


@pytest.mark.parametrize("effort", HANDS)
def test_either_effort_wakes_it(effort):
    person = respondent(trained().model, effort=effort)
    person.engine.standby()
    assert person.until("awake", 180, "wake", trying=True)[-1].event == "awake"


@pytest.mark.parametrize("names", [HANDS, LIGHTS])
def test_a_snapshot_carries_on_exactly(names):
    model, later = trained(names).model, session(names, seed=1, trials=3)
    hops = HopQueue(later.layout).push("eeg", later.streams["eeg"].between(0, later.duration_s))
    engine = Engine(model, later.layout)
    for hop in hops[:90]:
        engine.step(hop)
    engines = engine, restore(model, later.layout, Snapshot(engine, model, later.layout).pack())
    for each in engines:
        each.ask(["yes", "no"])
    first, second = ([each.step(hop) for hop in hops[90:]] for each in engines)
    assert first == second


def test_efforts_that_cannot_be_told_apart_are_used_as_one():
    recording = plain.session()
    hands = iter(HANDS * 6)
    labels = [next(hands) if each.label == "task" else "rest" for each in recording.markers]
    training = train_on(relabelled(recording, labels))
    assert training.model.groups == [["left", "right"]]
    assert any("used as one" in each for each in training.warnings)
    assert (
        training.model.branches["eeg"].classifier
        == plain.trained().model.branches["eeg"].classifier
    )
    events = respondent(training.model, plain.EEG).answer(["yes", "no"], "no")
    for offer in (each.details for each in events if each.event == "offer"):
        assert offer["efforts"] == dict.fromkeys(HANDS, offer["options"])


def test_naming_two_efforts_does_not_cost_a_real_person_their_answers(data):
    # This person's hands differ, but only the two together stand out from rest.
    runs = [read_recording(data / f"eeg/hundred/S026R{run}.edf") for run in ("04", "08")]
    training = train(runs, task={"left": ["T1"], "right": ["T2"]}, rest=["T0"])
    assert training.model.groups == [["left", "right"]]
    assert training.above_chance
    assert training.model.questions.responses


def test_one_named_effort_gives_the_model_of_a_list():
    named, listed = train_on(plain.session(), ["task"]).model, plain.trained().model
    assert named.branches["eeg"].classifier == listed.branches["eeg"].classifier
    assert (named.rules[0].thresholds, named.questions) == (
        listed.rules[0].thresholds,
        listed.questions,
    )


def test_an_effort_that_does_not_show_is_left_out():
    recording, rests = session(trials=48), iter(["rest", "feet"] * 8)
    labels = [next(rests) if each.label == "rest" else each.label for each in recording.markers]
    training = train_on(relabelled(recording, labels), [*HANDS, "feet"])
    assert [each.group for each in training.model.efforts] == [0, 1, None]
    assert any("feet does not show" in each for each in training.warnings)


def test_a_flicker_model_knows_its_lights():
    model = trained(LIGHTS).model
    assert model.lights_hz == {"rotation": 7, "words": 17}
    assert [each.type for each in model.stages("eeg")] == ["tangent", "cca"]
    assert_the_device_scores_as_training_did(trained(LIGHTS), session(LIGHTS))
    assert respondent(model).answer(["yes", "no"], "no")[-1].details["option"] == "no"


def test_a_light_is_found_in_the_eeg_or_taken_as_given():
    recording, names = session(LIGHTS), {"rotation": "a", "words": "b", "rest": "rest"}
    recording = relabelled(recording, [names[each.label] for each in recording.markers])
    model = train_on(recording, "ab", options=TrainOptions(lights_hz={"a": 0})).model
    assert model.lights_hz == {"b": 17}


@pytest.mark.parametrize("gain", [0.3, 0.7, 2.5])
def test_a_change_of_level_under_a_flicker_question_gives_no_answer(gain):
    person = respondent(trained(LIGHTS).model)
    sense, gains = person.sense, np.array([1, 1, 1, 1, 1, 1, gain, gain])
    offsets_uv = SimulatedPerson(7, EEG).advance(50, "rest")["eeg"][-125:].mean(axis=0)
    person.sense = lambda doing: {"eeg": (sense(doing)["eeg"] - offsets_uv) * gains + offsets_uv}
    for _ in range(3):
        assert person.answer(["yes", "no"], None)[-1].details["option"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "sensors"),
    [
        ("auto", ("doppler",)),
        ("auto", ("eeg", "doppler", "fnirs")),
        ("fbcsp-envelope", ("eeg", "doppler")),
        ("csp-wavelet", ("eeg", "doppler")),
        ("psd-nirs", ("eeg", "fnirs")),
        ("rqa-nirs", ("eeg", "fnirs")),
    ],
)
def test_every_recipe_and_sensor_tells_the_hands_apart(recipe, sensors, tmp_path):
    setup = replace(EEG, modalities=sensors, audio_rate_hz=6000, flow_effect=2, fnirs_effect=2)
    training = trained(HANDS, setup, recipe)
    assert training.model.groups == [["left"], ["right"]]
    assert_the_device_scores_as_training_did(training, session(HANDS, setup))
    training.save(tmp_path / "hands.bsw")
    person = respondent(load_model(tmp_path / "hands.bsw"), setup)
    assert person.answer(["yes", "no"], "no")[-1].details["option"] == "no"


@pytest.mark.parametrize(
    ("task", "words"),
    [
        ({name: [name] for name in "abcde"}, "1 to 4 efforts, not 5"),
        ({}, "1 to 4 efforts, not 0"),
        ({"a": ["left"], "b": ["right", "Left"]}, "both the effort 'a' and the effort 'b'"),
        ({"a": ["left"], "b": ["rest"]}, "both rest and the effort 'b'"),
        ({"a": ["left"], "b": []}, "'b' has no label"),
        ({"a": ["left"], " ": ["right"]}, "no name"),
        ({"a": ["left"], "A": ["right"]}, "sound the same"),
        ({"a": ["left"], "b": ["feet"]}, "no trial is labelled 'feet'"),
        ({"a": ["left"], "b": ["right"]}, r"too few trials of the effort 'a' \(5\)"),
    ],
)
def test_a_task_that_cannot_be_trained_is_refused(task, words):
    with pytest.raises(InputError, match=words):
        train([session(trials=15)], task=task, rest=["rest"])


def run_command(folder, flags):
    write_xdf(session(), path := folder / "hands.xdf")
    words = [str(path), "--rest", "rest", "-o", str(folder / "hands.bsw"), *flags.split()]
    train_command.main(words, standalone_mode=False)


def test_the_command_trains_named_efforts(tmp_path, capsys):
    run_command(tmp_path, "--effort l=left --effort r=right")
    assert load_model(tmp_path / "hands.bsw").groups == [["l"], ["r"]]
    assert "l; r" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--effort l=left --task right", "either --task"),
        ("", "either --task"),
        ("--effort left", "--effort left=T1"),
        ("--effort l=left --effort l=right", "'l' twice"),
        ("--effort l=left --light r=7", "which is no effort"),
        ("--effort l=left --light l=700", "from 5 to 45 Hz"),
    ],
)
def test_the_command_refuses_unclear_flags(tmp_path, flags, words):
    with pytest.raises(InputError, match=words):
        run_command(tmp_path, flags)
