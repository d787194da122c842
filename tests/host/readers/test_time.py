"""Counters, time stamps, rates and gaps, whatever the format."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.labrecorder import LabRecorder
from tests.support.reading import read, save_edf, timed, whole

EEG = np.random.default_rng(4).normal(0, 20, (4000, 2)).round()
ROWS = np.arange(len(EEG))


def table(folder, rows, stamps_s, counter=None, counts=None, rate_hz=None):
    columns = [stamps_s, *EEG[rows].T, *([counts] if counter else [])]
    header = f"Sample Rate = {rate_hz} Hz\n" * bool(rate_hz) + "Timestamp,C3,C4"
    header += f",{counter}" if counter else ""
    np.savetxt(folder / "a.csv", np.transpose(columns), "%.4f", ",", header=header, comments="")
    return folder / "a.csv"


def xdf(folder, rows, stamps_s, counter=None, counts=None, rate_hz=250):
    values = np.c_[EEG[rows], counts] if counter else EEG[rows]
    channels = [(name, "", "") for name in ("C3", "C4", counter) if name]
    lab = LabRecorder().add("EEG", rate_hz or 0, values, stamps_s, channels=channels)
    return lab.mark(["late"], [stamps_s[-500]]).save(folder)


def present(recording):
    return np.flatnonzero(np.isfinite(whole(recording)[:, 0]))


@pytest.mark.parametrize("save", [table, xdf])
@pytest.mark.parametrize(("counter", "period"), [("Sample Index", 256), ("counter", 10**6)])
@pytest.mark.parametrize("lost", [0, 3])
def test_a_counter_outranks_time_stamps(tmp_path, rng, caplog, save, counter, period, lost):
    rows = np.r_[:2000, 2000 + lost : len(EEG)]
    stamps_s = 5000 + rows / 250 + 0.1 * (rows > 10) + rng.uniform(0, 0.002, len(rows))
    recording = read(save(tmp_path, rows, stamps_s, counter, rows % period))
    assert recording.layout["eeg"].rate_hz == 250
    assert_array_equal(present(recording), rows)
    assert ("3 samples are missing, from 8.0 s" in caplog.text) == bool(lost)
    assert all(abs(onset_s - 14) < 0.01 for _, onset_s in timed(recording))


@pytest.mark.parametrize("save", [table, xdf])
def test_row_numbers_do_not_hide_a_pause(tmp_path, caplog, save):
    rows = np.r_[:1000, 1500 : len(EEG)]
    recording = read(save(tmp_path, rows, 5000 + rows / 250, "index", np.arange(len(rows))))
    assert_array_equal(present(recording), rows)
    assert "500 samples are missing, from 4.0 s on." in caplog.text


@pytest.mark.parametrize("save", [table, xdf])
@pytest.mark.parametrize(("chunk", "real_hz"), [(5, 125), (32, 125), (12, 200)])
def test_a_stream_slower_than_it_states_has_no_gaps(tmp_path, rng, caplog, save, chunk, real_hz):
    sent_s = ROWS // chunk * chunk / real_hz + rng.uniform(0, 0.002, len(EEG))[ROWS // chunk]
    stamps_s = 5000 + sent_s + ROWS % chunk / 250
    if save is table and chunk < 12:  # Such stamps plainly disagree, so its rate must be given.
        assert_array_equal(whole(read(save(tmp_path, ROWS, stamps_s), file_rate=real_hz)), EEG)
        return
    path = save(tmp_path, ROWS, stamps_s, rate_hz=250)
    assert_array_equal(whole(read(path)), EEG)
    assert f"states 250 Hz but delivered {real_hz} Hz" in caplog.text
    assert f"--file-rate {real_hz}." in caplog.text


@pytest.mark.parametrize("save", [table, xdf])
def test_a_count_within_each_trial_makes_no_gap(tmp_path, save):
    counts = np.r_[:990, :1010, :1000, :1000]
    assert_array_equal(whole(read(save(tmp_path, ROWS, 5000 + ROWS / 250, "sample", counts))), EEG)


def test_milliseconds_beside_a_counter_make_no_gap(tmp_path):
    path = table(tmp_path, ROWS, 4.0 * ROWS, "counter", ROWS % 256)
    assert_array_equal(whole(read(path, file_rate=250)), EEG)


def test_a_slow_streams_real_pause_is_still_a_gap(tmp_path):
    stamps_s = 5000 + ROWS // 5 * 5 / 125 + ROWS % 5 / 250 + 3 * (ROWS >= 500)
    assert (np.diff(present(read(xdf(tmp_path, ROWS, stamps_s)))) > 1).nonzero()[0].tolist() == [
        499
    ]


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_packets_lost_by_chance_are_gaps_not_a_slower_rate(tmp_path, rng, caplog, share):
    rows = ROWS[np.r_[True, rng.random(799) > share].repeat(5)]
    assert_array_equal(present(read(xdf(tmp_path, rows, 5000 + rows / 250))), rows)
    assert "delivered" not in caplog.text


@pytest.mark.parametrize("save", [table, xdf])
@pytest.mark.parametrize("rate_hz", [222, 250])
def test_an_unlikely_measured_rate_is_questioned(tmp_path, caplog, save, rate_hz):
    read(save(tmp_path, ROWS, 5000 + ROWS / rate_hz, rate_hz=None))
    assert ("no usual rate" in caplog.text and "--file-rate" in caplog.text) == (rate_hz == 222)


def test_audio_gaps_are_reported_too(tmp_path, caplog):
    rows = np.r_[:4000, 6000:12_000]
    lab = LabRecorder().add("Audio", 4000, np.ones((len(rows), 1)), 5000 + rows / 4000)
    read(lab.save(tmp_path))
    assert "2000 samples are missing, from 1.0 s on." in caplog.text


@pytest.mark.parametrize(("flag", "usual"), [("INTERPOLATED", 0), ("VALID", 1)])
def test_samples_that_a_program_made_up_are_gaps(tmp_path, caplog, flag, usual):
    flags = np.where((ROWS >= 300) & (ROWS < 340), 1 - usual, usual)
    path = save_edf(tmp_path / "a.edf", np.c_[EEG, flags], names=["C3", "C4", flag])
    assert_array_equal(present(read(path)), np.r_[:300, 340 : len(EEG)])
    assert "40 samples are missing, from 3.0 s on." in caplog.text
