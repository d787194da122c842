"""The files of particular instruments and programs, laid out as their makers describe them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from brainswitch.support.errors import InputError
from brainswitch_host.recording import Marker
from tests.support.reading import read, timed, whole

EEG = np.random.default_rng(3).normal(50_000, 20, (900, 16)).round(2)
TITLE = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
NAMES = ["Sample Index", *(f"EXG Channel {n}" for n in range(8)), *["Other"] * 13, "Timestamp"]


def brainflow_row(n, channels=8):
    step = channels // 8
    other = [0, 0, 1, 192, *[0] * 9]
    return [n * step % 256, *EEG[n, :channels], *other, 1.7e9 + n * step / 250, 5 * (n == 100)]


GENERATIONS = {
    "oldest": (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n",
        lambda n: [n % 256, *EEG[n, :8], 0.0, 0.0, 1.0],
    ),
    "SD card": ("", lambda n: [n % 256, *EEG[n, :8], *[0.004, 0.91, 0.4] * (n % 10 == 5)]),
    "3": (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n",
        lambda n: [n % 256, *EEG[n, :8], 0.0, 0.0, 1.0, "12:00:53.329"],
    ),
    "4": (TITLE, lambda n: [n % 256, *EEG[n, :8], 0, 0, 1, "12:00:53.329", 1557936053329 + 4 * n]),
    "5, zeros for names": (
        TITLE + ",".join(["0.0"] * 24) + "\n",
        lambda n: [*brainflow_row(n)[:-1], "12:00:53.329"],
    ),
    "6": (
        TITLE.replace("EEG", "EXG") + ", ".join([*NAMES, "Marker Channel", "Formatted"]) + "\n",
        lambda n: [*brainflow_row(n), "2024-01-24 16:28:35.318"],
    ),
}


def save_gui(path, generation, samples=range(300)):
    header, row = GENERATIONS[generation]
    path.write_text(header + "".join(", ".join(map(str, row(n))) + "\n" for n in samples))
    return path


@pytest.mark.parametrize("generation", GENERATIONS)
def test_each_gui_header_gives_the_same_eeg(tmp_path, generation):
    recording = read(save_gui(tmp_path / "a.txt", generation))
    assert recording.layout["eeg"].rate_hz == 250
    assert recording.layout["eeg"].channels == tuple(NAMES[1:9])
    assert_array_equal(whole(recording), EEG[:300, :8])
    assert recording.markers == ((Marker("5", 0.4),) if generation == "6" else ())


@pytest.mark.parametrize("generation", ["4", "6"])
@pytest.mark.parametrize("lost", [3, 256, 256 * 2 + 3])
def test_lost_packets_are_a_gap_even_past_a_turn_of_the_counter(tmp_path, generation, lost):
    kept = np.r_[:200, 200 + lost : 900]
    eeg = whole(read(save_gui(tmp_path / "a.txt", generation, kept.tolist())))
    assert np.isnan(eeg[200 : 200 + lost]).all()
    assert_array_equal(eeg[kept], EEG[kept, :8])


@pytest.mark.parametrize(("channels", "rate_hz"), [(8, 250), (16, 125)])
def test_brainflows_columns_tell_the_board(tmp_path, channels, rate_hz):
    rows = np.array([brainflow_row(n, channels) for n in range(300)])
    np.savetxt(tmp_path / "a.csv", rows, "%.6f", "\t")
    recording = read(tmp_path / "a.csv")
    assert recording.layout["eeg"].rate_hz == rate_hz
    assert_allclose(whole(recording), EEG[:300, :channels])
    assert recording.markers == (Marker("5", 100 / rate_hz),)


@pytest.mark.parametrize("index", [False, True])
def test_brainflow_may_be_saved_through_pandas(tmp_path, index):
    pd.DataFrame([brainflow_row(n) for n in range(300)]).to_csv(tmp_path / "a.csv", index=index)
    recording = read(tmp_path / "a.csv")
    assert_array_equal(whole(recording), EEG[:300, :8])
    assert (recording.layout["eeg"].rate_hz, timed(recording)) == (250, [("5", 0.4)])


GANGLION_COUNTS = {
    "18 bits": [0, *np.repeat(range(1, 101), 2)],
    "19 bits": [0, *np.repeat(range(101, 201), 2)],
    "firmware 3": np.repeat(range(100, 200), 2).tolist(),
    "by sample": range(201),
}


@pytest.mark.parametrize("counts", GANGLION_COUNTS)
@pytest.mark.parametrize("turns", [0, 1])
def test_a_ganglions_lost_packets_are_a_gap(tmp_path, counts, turns):
    cycle = GANGLION_COUNTS[counts]
    start = 2 * len(cycle) - 100
    kept = np.r_[:start, start + 20 + turns * len(cycle) : 900]
    rows = [[cycle[n % len(cycle)], *EEG[n, :4], *[0] * 8, 1.7e9 + n / 200, n == 800] for n in kept]
    np.savetxt(tmp_path / "a.csv", rows, "%.6f", "\t")
    recording = read(tmp_path / "a.csv")
    assert_array_equal(np.flatnonzero(np.isfinite(whole(recording)[:, 0])), kept)
    assert_array_equal(whole(recording)[kept], EEG[kept, :4])
    assert timed(recording) == [("1", 4)]


MUSE = ("TP9", "AF7", "AF8", "TP10")


def mind_monitor_rows(n):
    time = f"2024-01-01 10:00:{n // 12 * 12 / 256:06.3f}"
    event = [[time, *[""] * 8, "/Marker/1"]] * (n == 512)
    return [*event, [time, 0.5, *EEG[n, :4], EEG[n, 9], 1, 85]]


EXPORTS = {
    "OpenViBE": (
        "Time:128Hz,Epoch,C3,Cz,C4,Pz,Event Id,Event Date,Event Duration",
        lambda n: [
            [
                n / 128,
                n // 32,
                *EEG[n, :4],
                *(["786:769", "2.0:2.004", "0:0"] if n == 256 else [""] * 3),
            ]
        ],
        (128, ("C3", "Cz", "C4", "Pz"), [("786", 2), ("769", 2.004)]),
    ),
    "Unicorn": (
        "EEG 1,EEG 2,EEG 3,EEG 4,Gyroscope X,Battery Level,Counter,Validation Indicator",
        lambda n: [[*EEG[n, :5], 93.3, 7000 + n, 1]],
        (250, ("EEG 1", "EEG 2", "EEG 3", "EEG 4"), []),
    ),
    "muse-lsl": (
        "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0",
        lambda n: [[f"{1.7e9 + n / 256:.3f}", *EEG[n, :5], 2 * (n == 512)]],
        (256, MUSE, [("2", 2)]),
    ),
    "Mind Monitor": (
        "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HeadBandOn,Battery,Elements",
        mind_monitor_rows,
        (256, MUSE, [("/Marker/1", 2)]),
    ),
    "Emotiv TestBench": (
        "title:a, sampling:128, labels:COUNTER INTERPOLATED AF3 T7 Pz T8 GYROX MARKER TIME_STAMP_s",
        lambda n: [[n % 129, 0, *EEG[n, :5], 8 * (n == 256), n // 128]],
        (128, ("AF3", "T7", "Pz", "T8"), [("8", 2)]),
    ),
    "Emotiv": (
        "title:a, start timestamp:1700000000.0, channels:12, sampling rate:eeg_128;mot_32\n"
        "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.Pz,EEG.T8,EEG.RawCq,"
        "MarkerIndex,MarkerValueInt,CQ.AF3,PM.Focus.Raw",
        lambda n: [
            [
                1.7e9 + n / 128,
                n % 128,
                0,
                *EEG[n, :5],
                *([1, 22] if n == 256 else ["", ""]),
                4,
                "" if n % 64 else 0.5,
            ]
        ],
        (128, ("AF3", "T7", "Pz", "T8"), [("22", 2)]),
    ),
}


def save_export(path, program, samples):
    header, rows, _ = EXPORTS[program]
    lines = [",".join(map(str, row)) for n in samples for row in rows(n)]
    path.write_text("\n".join([header, *lines, ""]))
    return path


@pytest.mark.parametrize("lost", [0, 36])
@pytest.mark.parametrize("program", EXPORTS)
def test_the_usual_exports_open_with_no_options(tmp_path, program, lost):
    kept = np.r_[:120, 120 + lost : 900]
    recording = read(save_export(tmp_path / "a.csv", program, kept.tolist()))
    info = recording.layout["eeg"]
    assert (info.rate_hz, info.channels, timed(recording)) == EXPORTS[program][2]
    assert_array_equal(whole(recording)[kept], EEG[kept, :4])


UNICORN = {
    **{f"EEG {c + 1}": EEG[:, c] for c in range(8)},
    **{f"ACC {axis}": g + EEG[:, 8] % 1 / 50 for axis, g in zip("XYZ", (0, 1, 0), strict=True)},
    **{f"GYR {axis}": EEG[:, 9] % 3 for axis in "XYZ"},
    "CNT": np.arange(900) + 1,
    "BAT": np.full(900, 86.667),
    "VALID": np.ones(900),
    "DT": EEG[:, 10] % 8,
    "STATUS": 3 * (np.arange(900) == 500),
}


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    ("name", "off"),
    [
        ("a.csv", "none"),
        ("a.csv", "ACC|GYR"),
        ("a.csv", "CNT|BAT|VALID|DT"),
        ("a.csv", "GYR|VALID|STATUS"),
        ("UnicornRecorder_1.csv", "ACC|GYR|CNT|BAT|VALID|DT|STATUS"),
    ],
)
def test_unicorn_recorders_columns_are_optional_and_so_is_its_header(tmp_path, name, off, header):
    frame = pd.DataFrame(UNICORN).filter(regex=f"^(?!{off})")
    frame.to_csv(tmp_path / name, header=header, index=False, float_format="%.3f")
    recording = read(tmp_path / name)
    assert recording.layout["eeg"].rate_hz == 250
    assert_array_equal(whole(recording), EEG[:, :8])
    assert timed(recording) == ([] if "STATUS" in off else [("3", 2)])


@pytest.mark.parametrize("first_longer", [100, 400])
def test_muse_lsls_rows_grow_at_its_first_marker(tmp_path, first_longer):
    header, row, _ = EXPORTS["muse-lsl"]
    lines = [",".join(map(str, row(n)[0][: 6 + (n >= first_longer)])) for n in range(900)]
    (tmp_path / "a.csv").write_text("\n".join([header.removesuffix(",Marker0"), *lines, ""]))
    recording = read(tmp_path / "a.csv")
    assert_array_equal(whole(recording), EEG[:, :4])
    assert timed(recording) == [("2", 2)]


@pytest.mark.parametrize(("software", "labels"), [("", [("7", 3)]), (22, [("22", 2)])])
def test_emotivs_hardware_triggers_and_made_up_samples(tmp_path, caplog, software, labels):
    n = np.arange(900)
    columns = {"Timestamp": 1.7e9 + n / 128, "EEG.Counter": n % 128, "EEG.AF3": EEG[:, 0]}
    columns |= {"EEG.Interpolated": 1 * (n // 10 == 64), "EEG.MarkerHardware": 7 * (n == 384)}
    columns |= {"MarkerValueInt": np.where(n == 256, str(software), "")}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    recording = read(tmp_path / "a.csv")
    assert_array_equal(np.flatnonzero(np.isnan(whole(recording))), range(640, 650))
    assert timed(recording) == labels
    assert ("EEG.MarkerHardware holds codes too" in caplog.text) == bool(software)


def test_mind_monitors_row_a_second_is_no_eeg(tmp_path):
    with pytest.raises(InputError, match="a row for every sample"):
        read(save_export(tmp_path / "a.csv", "Mind Monitor", range(0, 900, 255)))


@pytest.mark.parametrize(("names", "message"), [("ABC", "has 8 EEG"), ("ABCDEFGa", "repeats")])
def test_channel_names_must_fit(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        read(save_gui(tmp_path / "a.txt", "4"), channel_names=tuple(names))


def test_a_raw_capture_is_scaled_and_keeps_its_gaps(tmp_path):
    packets = [
        bytes([0xA0, n]) + (-n).to_bytes(3, signed=True) * 8 + bytes(6) + b"\xc0" for n in range(20)
    ]
    (tmp_path / "a.raw").write_bytes(b"$$$" + b"".join(packets[:9] + packets[10:]))
    expected_uv = np.where(np.arange(20) == 9, np.nan, -0.0223517 * np.arange(20))
    assert_allclose(whole(read(tmp_path / "a.raw"))[:, 7], expected_uv, rtol=1e-5)
    assert whole(read(tmp_path / "a.raw", file_rate=125)).shape == (10, 16)


def test_a_dwl_export_gives_both_sides_and_its_trigger(tmp_path):
    header = (
        "Patient Name:X\r\nSampling Rate: 100Hz\r\n"
        "Time\tSample\tMCA R To Probe Env.\tMCA L To Probe Env\tMCA L PI\tAnalog 1\r\n"
        "HH:mm:ss:ms\tN\tcm/s\tcm/s\t \tmV\r\n"
    )
    rows = [
        f"12:36:50:73\t{n}\t40\t60\t0,91\t{1384 if 50 <= n < 60 else 49 + n % 2}\t\r\n"
        for n in range(200)
    ]
    (tmp_path / "a.exp").write_text(header + "".join(rows), newline="")
    recording = read(tmp_path / "a.exp")
    info = recording.layout["doppler"]
    assert (info.kind, info.rate_hz, info.channels) == ("envelope", 100, ("left", "right"))
    assert_array_equal(whole(recording, "doppler"), [[60, 40]] * 200)
    assert recording.markers == (Marker("trigger", 0.5),)


def test_bci2000_applies_gains_and_takes_labels_from_a_state(tmp_path, rng, caplog):
    body = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nTargetCode 8 0 0 7\r\n"
        "[ Parameter Definition ]\r\nSource float SamplingRate= 128Hz 256 // rate\r\n"
        "Source floatlist SourceChGain= 2 0.1muV 0.001mV 1 % %\r\n"
        "Source floatlist SourceChOffset= 2 0 100 0 % %\r\n"
        "Source list ChannelNames= 2 C3 C%204 // names\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 2 StatevectorLen= 2 DataFormat= int32\r\n"
    rows = np.zeros(384, [("signal", "<i4", 2), ("states", "<u2")])
    rows["signal"] = rng.integers(-200, 200, (384, 2))
    rows["states"] = 1 | np.repeat([0, 3, 0], 128) << 7
    header = first.format(len(first.format(0) + body)) + body
    (tmp_path / "a.dat").write_bytes(header.encode() + rows.tobytes() + b"\1\2")
    recording = read(tmp_path / "a.dat")
    assert recording.layout["eeg"].channels == ("C3", "C 4")
    assert_allclose(whole(recording), (rows["signal"] - [0, 100]) * [0.1, 1])
    assert recording.markers == (Marker("0", 0, 1), Marker("3", 1, 1), Marker("0", 2, 1))
    assert "cut short" in caplog.text
    assert read(tmp_path / "a.dat", label_channel="running").markers == (Marker("1", 0, 3),)


def test_the_guis_sample_is_the_same_in_each_generation(data):
    v4, v5, v6 = (whole(read(data / f"openbci/gui-v{n}.txt")) for n in (4, 5, 6))
    assert_array_equal(v4[0, :2], [61379.36, 49492.89])
    assert_array_equal(v5, v6)
    assert_array_equal(v4, v5[: len(v4)])


@pytest.mark.parametrize(
    ("name", "kind", "samples", "labels"),
    [
        ("ftcd/person-a.exp", "envelope", 90532, 13),
        ("doppler/clip1_device.csv", "envelope", 350, 0),
        ("openbci/gui-railed.txt", "eeg", 2841, 0),
        ("openbci/stream_16samples.raw", "eeg", 16, 0),
        ("formats/eeg1_1.dat", "eeg", 19696, 30),
        ("formats/test_bdf_stim_channel.bdf", "eeg", 5000, 9),
        ("reported/cnt/a.cnt", "eeg", 90000, 12),
        ("reported/eeglab-v73/a.set", "eeg", 256, 5),
        ("fnirs/hb.snirf", "fnirs", 14, 2),
        ("fnirs/Simple_Probe.snirf", "fnirs", 1200, 4),
        ("fnirs/tapping-a1.nirs", "fnirs", 1960, 12),
    ],
)
def test_real_files_open(data, name, kind, samples, labels):
    recording = read(data / name)
    (stream,) = recording.streams.values()
    assert (stream.info.kind, stream.samples, len(recording.markers)) == (kind, samples, labels)
