import io
import subprocess
import sys

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from brainswitch.decoder.events import Controls, Event
from brainswitch.decoder.streams import StreamInfo
from brainswitch.runtime.recordings.xdf import FORMAT_VERSION, XdfWriter
from brainswitch.support.errors import InputError
from brainswitch_host.readers import read_recording
from brainswitch_host.recording import Marker

LAYOUT = {
    "eeg": StreamInfo("eeg", 125.0, ("C3", "<Cz & µ>")),
    "doppler": StreamInfo("doppler", 2205.0, ("left", "right"), {"iq": True, "probe_hz": 2e6}),
}
EEG = 60_000 + 10 * np.random.default_rng(1).standard_normal((12 * 125, 2))
EEG[130:170] = np.nan
AUDIO = np.random.default_rng(2).uniform(-1, 1, (12 * 2205, 2)).astype(np.float32)
AUDIO[:300] = np.nan


def written():
    file = io.BytesIO()
    with XdfWriter(file, LAYOUT, simulated=True) as writer:
        writer.mark("tâche", 1.25, 0.1)
        writer.control(2.0, Controls(paused=True, sensitivity=-1))
        writer.event(Event("press", 1.5))
        for second in range(12):
            writer.write("eeg", EEG[second * 125 : (second + 1) * 125])
            writer.write("doppler", AUDIO[second * 2205 : (second + 1) * 2205])
    return file.getvalue()


CONTENT = written()


@pytest.fixture(scope="module")
def read_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("xdf") / "own.xdf"

    def read(content):
        path.write_bytes(content)
        return read_recording(path)

    read.path = path
    return read


def whole(stream):
    return stream.read(0, stream.samples)


def test_pyxdf_reads_samples_times_and_labels_without_complaint(caplog):
    (eeg, audio, markers, *_), _ = pyxdf.load_xdf(io.BytesIO(CONTENT))
    assert_array_equal(eeg["time_series"], EEG)
    assert_array_equal(audio["time_series"], AUDIO)
    assert_allclose(audio["time_stamps"], np.arange(len(AUDIO)) / 2205, atol=1e-9)
    assert [s["info"]["type"][0] for s in (eeg, audio, markers)] == ["EEG", "Audio", "Markers"]
    assert eeg["info"]["desc"][0]["channels"][0]["channel"][0]["unit"] == ["microvolts"]
    assert [row[0] for row in markers["time_series"]] == ["tâche"]
    assert not caplog.records


def test_everything_comes_back_exactly_and_presses_are_not_labels(read_bytes):
    recording = read_bytes(CONTENT)
    assert recording.layout == LAYOUT
    assert_array_equal(whole(recording.streams["eeg"]), EEG)
    assert_array_equal(whole(recording.streams["doppler"]), AUDIO)
    assert recording.markers == (Marker("tâche", 1.25, 0.1),)
    assert recording.controls == ((2.0, Controls(paused=True, sensitivity=-1)),)
    assert recording.simulated


@given(start=st.integers(0, 27_000), length=st.integers(0, 5000))
def test_any_stretch_can_be_read(read_bytes, start, length):
    audio = read_bytes(CONTENT).streams["doppler"]
    assert_array_equal(audio.read(start, start + length), AUDIO[start : start + length])


def test_time_outside_the_recording_is_nan(read_bytes):
    block = read_bytes(CONTENT).streams["eeg"].between(-1, 13)
    assert_array_equal(block, np.pad(EEG, ((125, 125), (0, 0)), constant_values=np.nan))


def test_block_size_does_not_change_the_bytes():
    files = {size: io.BytesIO() for size in (1, 77, len(EEG))}
    for size, file in files.items():
        with XdfWriter(file, {"eeg": LAYOUT["eeg"]}, simulated=False) as writer:
            for start in range(0, len(EEG), size):
                writer.write("eeg", EEG[start : start + size])
    assert len({file.getvalue() for file in files.values()}) == 1


def test_flush_puts_everything_on_disk_while_the_file_is_open(tmp_path):
    with (tmp_path / "live.xdf").open("wb") as file:
        writer = XdfWriter(file, LAYOUT, simulated=False)
        writer.write("eeg", EEG[:7])
        writer.flush()
        recording = read_recording(tmp_path / "live.xdf")
    assert_array_equal(whole(recording.streams["eeg"]), EEG[:7])
    assert not recording.simulated


def test_a_block_of_the_wrong_width_is_refused():
    with pytest.raises(ValueError, match="expected"):
        XdfWriter(io.BytesIO(), LAYOUT, simulated=False).write("eeg", EEG[:, :1])


@given(cut=st.integers(30_000, len(CONTENT) - 1), zeros=st.sampled_from([0, 4096, 50_000]))
def test_a_power_cut_costs_a_second_and_invents_nothing(read_bytes, cut, zeros):
    recording = read_bytes(CONTENT[:cut] + bytes(zeros))
    for stream, truth in zip(recording.streams.values(), (EEG, AUDIO), strict=True):
        assert_array_equal(whole(stream), truth[: stream.samples])
        assert stream.duration_s > 12 * cut / len(CONTENT) - 1.1


def test_a_label_cut_in_half_is_dropped(read_bytes):
    file = io.BytesIO()
    writer = XdfWriter(file, LAYOUT, simulated=False)
    writer.write("eeg", EEG)
    writer.mark("task", 1.0, 12.5)
    assert read_bytes(file.getvalue()[:-2]).markers == ()


def test_samples_after_a_damaged_stretch_keep_their_time(read_bytes, caplog):
    eeg = whole(read_bytes(CONTENT[:40_000] + bytes(30_000) + CONTENT[70_000:]).streams["eeg"])
    assert np.isnan(eeg[400]).all()
    assert_array_equal(eeg[-250:], EEG[-250:])
    assert len(eeg) == len(EEG)
    assert "damaged" in caplog.text


@given(at=st.integers(0, 3000), noise=st.binary(min_size=1, max_size=12))
def test_damage_gives_a_recording_or_an_input_error(read_bytes, at, noise):
    try:
        recording = read_bytes(CONTENT[:at] + noise + CONTENT[at + len(noise) : 30_000])
    except InputError as error:
        assert "own.xdf" in str(error)
    else:
        for stream in recording.streams.values():
            assert stream.read(0, 10).shape[1] == len(stream.info.channels)


def test_a_newer_format_is_refused(read_bytes):
    with pytest.raises(InputError, match="newer"):
        read_bytes(CONTENT.replace(f"<format>{FORMAT_VERSION}<".encode(), b"<format>9<"))


def test_the_base_install_reads_xdf_and_names_the_extra_for_the_rest(read_bytes):
    read_bytes(CONTENT)
    edf = read_bytes.path.with_name("other.edf")
    edf.write_bytes(b"0")
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['mne', 'scipy', 'soundfile']))\n"
        "from brainswitch_host.readers import read_recording\n"
        "for path in sys.argv[1:]: print(read_recording(path).duration_s)"
    )
    command = [sys.executable, "-c", script, read_bytes.path, edf]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout == "12.0\n"
    assert "mne is not installed. Install the 'host' extra" in done.stderr
