"""Channels that are not EEG are left out of every format, and can be brought back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from brainswitch.decoder.streams import StreamInfo
from brainswitch.runtime.recordings.xdf import XdfWriter
from brainswitch.support.errors import InputError
from brainswitch_host import TrainOptions, replay, train
from tests.support.labrecorder import LabRecorder
from tests.support.reading import EEG, read, save_edf, whole

NAMES = ["C3", "Gyro X", "C4", "REOG"]
TIMES_S = np.arange(len(EEG)) / 100


def save_table(folder):
    header = ",".join(["time", *NAMES])
    np.savetxt(folder / "a.csv", np.c_[TIMES_S, EEG], delimiter=",", header=header, comments="")
    return folder / "a.csv"


def save_foreign_xdf(folder):
    channels = [(name, "EEG", "uV") for name in NAMES]
    return LabRecorder().add("EEG", 100, EEG, TIMES_S, channels=channels).save(folder)


def save_own_xdf(folder):
    layout = {"eeg": StreamInfo("eeg", 100, tuple(NAMES))}
    with (folder / "a.xdf").open("wb") as file, XdfWriter(file, layout, simulated=False) as xdf:
        xdf.write("eeg", EEG)
    return folder / "a.xdf"


def save_named_edf(folder):
    return save_edf(folder / "a.edf", names=NAMES)


@pytest.mark.parametrize("save", [save_table, save_foreign_xdf, save_own_xdf, save_named_edf])
def test_what_is_left_out_is_named_and_can_be_put_back(tmp_path, caplog, save):
    recording = read(save(tmp_path))
    assert recording.layout["eeg"].channels == ("C3", "C4")
    assert "Gyro X, REOG" in caplog.text
    back = recording.with_channels(["C3", "reog"])
    assert back.layout["eeg"].channels == ("C3", "C4", "REOG")
    assert_allclose(whole(back), EEG[:, [0, 2, 3]], atol=0.01)


def test_a_unit_tells_of_another_sensor(tmp_path):
    path = save_edf(tmp_path / "a.edf", unit=["uV", "G", "uv", ""], names="ABCD")
    assert_allclose(whole(read(path)), EEG[:, [0, 2]], atol=0.01)


@pytest.mark.parametrize("table", ["sub-1/eeg/sub-1_task-a_channels.tsv", "task-a_channels.tsv"])
def test_bids_declares_types_beside_or_above_a_recording(tmp_path, table):
    (tmp_path / "sub-1/eeg").mkdir(parents=True)
    (tmp_path / "sub-1/eeg/sub-1_task-b_channels.tsv").write_text("name\ttype\nC3\tEMG\n")
    (tmp_path / table).write_text("name\ttype\tunits\nC3\tEEG\tuV\nX1\tEMG\tuV\n", "utf-8-sig")
    path = save_edf(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf", EEG[:, :2], "", ["C3", "X1"])
    assert_allclose(whole(read(path)), EEG[:, :1], atol=0.01)


@pytest.mark.parametrize(
    ("given", "channels", "columns"),
    [("A,B", ("A", "B"), [0, 2]), ("A,B,-,-", ("A", "B"), [0, 1]), ("A,EMG", ("A",), [0])],
)
def test_new_names_are_for_the_eeg_or_for_every_channel(tmp_path, given, channels, columns):
    recording = read(save_named_edf(tmp_path), channel_names=tuple(given.split(",")))
    assert recording.layout["eeg"].channels == channels
    assert_allclose(whole(recording), EEG[:, columns], atol=0.01)


def test_a_file_with_no_eeg_is_trained_on_only_by_name(tmp_path):
    recording = read(save_edf(tmp_path / "a.edf", EEG[:, :2], names=["EMG1", "EMG2"]))
    with pytest.raises(InputError, match=r"none of its channels is EEG.*--channels"):
        recording.with_channels(())
    assert_allclose(whole(recording.with_channels(["EMG2"])), EEG[:, 1:2], atol=0.01)


@pytest.mark.slow
def test_a_muscle_drives_the_switch_only_when_asked_for(tmp_path, rng):
    notes = [(4 + 7 * trial, 4, ("task", "rest")[trial % 2]) for trial in range(28)]
    numbers = rng.normal(0, 8, (20_000, 4))
    for onset_s, length_s, _ in notes[::2]:
        numbers[100 * onset_s : 100 * (onset_s + length_s), 3] *= 1.6
    names = ["C3", "Cz", "C4", "Right EMG"]
    recording = read(save_edf(tmp_path / "a.edf", numbers, names=names, notes=notes))
    assert not train([recording], task="task", rest="rest").above_chance
    training = train([recording], task="task", rest="rest", options=TrainOptions(channels=names))
    assert training.model.sensors["eeg"].trained.channels == tuple(names)
    events = [event.event for each in replay(training.model, recording) for event in each.events]
    assert events.count("press") >= 10
