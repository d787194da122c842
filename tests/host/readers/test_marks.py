"""Quality marks, labels and units, whatever the format."""

import struct

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from brainswitch.support.errors import InputError
from brainswitch_host.quality_marks import quality_marks
from brainswitch_host.recording import Marker, Recording, label_key
from tests.support.labrecorder import LabRecorder
from tests.support.reading import EEG, NAMES, read, save_edf, timed, whole

TIMES_S = 5000 + np.arange(len(EEG)) / 100


def fif(folder):
    raw = mne.io.RawArray(EEG.T * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    raw.info["bads"] = ["Cz"]
    raw.save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def bids(folder):
    rows = [f"{name}\tEEG\t{'bad' if name == 'Cz' else 'good'}\n" for name in NAMES]
    (folder / "s_channels.tsv").write_text("name\ttype\tstatus\n" + "".join(rows))
    return save_edf(folder / "s_eeg.edf")


def xdf(folder):
    marks = {"Cz": "<status>Bad</status>", "C4": "<bad>false</bad>"}
    described = "".join(f"<channel><label>{n}</label>{marks.get(n, '')}</channel>" for n in NAMES)
    desc = f"<channels>{described}</channels>"
    return LabRecorder().add("EEG", 100, EEG, TIMES_S, desc=desc).save(folder)


@pytest.mark.parametrize("save", [fif, bids, xdf])
def test_a_bad_channel_is_known_under_any_name(tmp_path, save, caplog):
    caplog.set_level("INFO")
    path = save(tmp_path)
    assert read(path).bad_channels == ("Cz",)
    assert "marked bad: Cz" in caplog.text
    assert read(path, channel_names=tuple("ABCD")).bad_channels == ("B",)


@pytest.mark.parametrize(
    ("labels", "marks"),
    [
        (["BAD_blink", "bad", "Bad Interval/", "Comment/BAD muscle", "Artefact", "rejected"], None),
        (["badminton", "task", "blinking light", "1023", "257"], []),
        (["769", "1023", "257"], ["1023", "257"]),
    ],
)
def test_which_labels_are_quality_marks(tmp_path, labels, marks):
    recording = Recording(tmp_path / "a.edf", {}, tuple(Marker(label, 1) for label in labels))
    assert [each.label for each in quality_marks(recording)] == (labels if marks is None else marks)
    assert quality_marks(recording, cues=labels) == []


def test_marks_outlive_an_events_table_and_spans(tmp_path):
    path = save_edf(tmp_path / "a.edf", notes=[(1, 0, "old"), (2, 3, "BAD_a"), (6, 1, "BAD_b")])
    rows = "onset,duration,trial_type,rejected\n1,0,go,0\n5,0,go,1\n6,1,BAD_b,\n"
    (tmp_path / "a_events.csv").write_text(rows)
    assert set(read(path, task_span=(0, 2)).markers) == {
        *(Marker("go", 1, 2), Marker("go", 5, 2)),
        *(Marker("BAD_a", 2, 3), Marker("BAD_trial", 5), Marker("BAD_b", 6, 1)),
    }


def test_eeglabs_numeric_types_are_whole_numbers(tmp_path):
    fields = {"nbchan": 4, "pnts": 1000, "trials": 1, "srate": 100.0, "xmin": 0.0, "data": EEG.T}
    fields["chanlocs"] = np.rec.fromarrays([NAMES], names="labels")
    fields["event"] = np.rec.fromarrays([[2.0, 1.5], [101.0, 301.0]], names="type,latency")
    savemat(tmp_path / "a.set", {"EEG": fields}, appendmat=False)
    assert timed(read(tmp_path / "a.set")) == [("2", 1), ("1.5", 3)]
    assert label_key("2.0") == label_key("2") != label_key("20")


def test_emotivs_marker_table_is_pointed_to_and_read_by_its_latency(tmp_path, caplog):
    caplog.set_level("INFO")
    path, table = save_edf(tmp_path / "a.edf", notes=()), tmp_path / "a_intervalMarker.csv"
    head = "latency,duration,type,marker_value,timestamp\n"
    table.write_text(head + "1,2,task,2,1700000041.01\n5,2,rest,1,1700000045\n")
    read(path)
    assert "a_intervalMarker.csv, give it to --events" in caplog.text
    assert read(path, events=table).markers == (Marker("task", 1, 2), Marker("rest", 5, 2))
    table.write_text(head + "0.4,2,task,2,1700000041\n0.6,2,rest,1,1700000045\n")
    with pytest.raises(InputError, match="only 0 of its 2 onsets"):  # Those are reaction times.
        read(path, events=table)


@pytest.mark.parametrize("first_row", [0, 400])
def test_a_text_column_of_another_name_is_mentioned(tmp_path, caplog, first_row):
    rows = [f"{n / 100},{EEG[n, 0]},{'left' * (0 <= n - first_row < 100)}," for n in range(600)]
    (tmp_path / "a.csv").write_text("\n".join(["Time,C3,Direction,Notes", *rows, ""]))
    assert read(tmp_path / "a.csv").markers == ()
    assert "the column Direction. If labels are there, --label-channel" in caplog.text
    assert timed(read(tmp_path / "a.csv", label_channel="Direction")) == [("left", first_row / 100)]


def test_a_marker_streams_further_channels_are_mentioned(tmp_path, caplog):
    caplog.set_level("INFO")
    lab = LabRecorder().add("EEG", 100, EEG, TIMES_S)
    lab.add("Markers", 0, [["cue", "left"], ["cue", "right"]], [5001, 5005], form="string")
    assert timed(read(lab.save(tmp_path))) == [("cue", 1), ("cue", 5)]
    assert "more channels: Markers2" in caplog.text
    recording = read(lab.save(tmp_path), label_channel="Markers2")
    assert timed(recording) == [("left", 1), ("right", 5)]


def save_gdf(path, numbers, unit):
    """GDF 1.25, in records of a second of 32-bit floats."""
    count, records = numbers.shape[1], numbers.reshape(-1, 100, numbers.shape[1])
    fixed = b"GDF 1.25" + b"X X".ljust(80) + b"X".ljust(80) + b"2024010100000000"
    fixed += struct.pack("<q44xqIII", 256 * (count + 1), len(records), 1, 1, count)
    fields = [b" " * 80, unit.ljust(8), *(struct.pack("<d", limit) for limit in (-999, 999))]
    fields += [*(struct.pack("<q", limit) for limit in (-999, 999)), b" " * 80]
    fields += [struct.pack("<I", 100), struct.pack("<I", 16), bytes(32)]
    header = b"".join([*(n.encode().ljust(16) for n in NAMES), *(f * count for f in fields)])
    no_events = b"\1" + bytes(7)
    path.write_bytes(
        fixed + header + records.transpose(0, 2, 1).astype("<f4").tobytes() + no_events
    )
    return path


@pytest.mark.parametrize(
    ("unit", "scale"),
    [(b"\xb5V", 1), (b"\xc2\xb5V", 1), (b"\xce\xbcV", 1), (b"uV", 1), (b"mV", 1e-3)],
)
def test_gdf_units_are_read_as_written(tmp_path, unit, scale):
    assert_allclose(whole(read(save_gdf(tmp_path / "a.gdf", EEG * scale, unit))), EEG, atol=1e-3)
