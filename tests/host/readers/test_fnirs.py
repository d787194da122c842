import h5py
import mne
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from brainswitch.decoder.streams import StreamInfo
from brainswitch.runtime.recordings.xdf import XdfWriter
from brainswitch.support.errors import InputError
from brainswitch_host.recording import Marker
from tests.support.labrecorder import LabRecorder
from tests.support.reading import read, save_edf, whole

LIGHT = np.random.default_rng(4).normal(1000, 1, (100, 4))
NAMES = ("S1_D1 760", "S1_D1 850", "S1_D2 760", "S1_D2 850")
SOURCES_MM, DETECTORS_MM = np.array([[0.0, 0, 10]]), np.array([[30.0, 0, 10], [0, 8, 10]])
DETAILS = {
    "distances_mm": {"S1_D1": 30, "S1_D2": 8},
    "positions_mm": {"S1_D1": [15, 0, 10], "S1_D2": [0, 4, 10]},
}


def save_snirf(path, time=("s", 1), stim=1, length=("mm", 1), rows=LIGHT, compact=False, **fields):
    fields = {
        "sourceIndex": [1] * 4,
        "detectorIndex": [1, 1, 2, 2],
        "wavelengthIndex": [1, 2, 1, 2],
        "dataType": [1] * 4,
    } | fields
    with h5py.File(path, "w") as file:
        run = file.create_group("nirs")
        run["metaDataTags/TimeUnit"], run["metaDataTags/LengthUnit"] = time[0], length[0]
        run["data1/dataTimeSeries"] = rows
        run["data1/time"] = time[1] * (np.array([50, 0.1]) if compact else 50 + np.arange(100) / 10)
        for name, values in fields.items():
            if compact:
                run[f"data1/measurementLists/{name}"] = values
            for number, value in enumerate([] if compact else values, 1):
                run[f"data1/measurementList{number}/{name}"] = value
        run["probe/wavelengths"] = [760.0, 850.0]
        run["probe/sourcePos3D"] = SOURCES_MM * length[1]
        run["probe/detectorPos3D"] = DETECTORS_MM * length[1]
        run["stim1/name"], run["stim1/data"] = "tap", np.array([[52, 3, 1]]) * stim
    return path


def assert_is_the_probe(recording):
    info = recording.layout["fnirs"]
    assert (info.kind, info.rate_hz, info.channels, info.details) == ("fnirs", 10, NAMES, DETAILS)
    assert_allclose(whole(recording, "fnirs"), LIGHT)


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"time": ("ms", 1000)},
        {"time": ("ms", 1000), "stim": 1000},
        {"length": ("m", 0.001)},
        {"compact": True},
    ],
)
def test_snirf_honours_its_units_and_forms(tmp_path, caplog, form):
    recording = read(save_snirf(tmp_path / "a.snirf", **form))
    assert_is_the_probe(recording)
    assert recording.markers == (Marker("tap", 2, 3),)
    assert not caplog.records


def test_an_unstated_length_unit_is_inferred_aloud(tmp_path, caplog):
    assert_is_the_probe(read(save_snirf(tmp_path / "a.snirf", length=("unknown", 0.1))))
    assert "Taking cm" in caplog.text


def test_a_wrong_length_unit_is_refused_with_the_option(tmp_path):
    path = save_snirf(tmp_path / "a.snirf", length=("mm", 0.1))
    with pytest.raises(InputError, match="--length-unit cm"):
        read(path)
    assert_is_the_probe(read(path, length_unit="cm"))


@pytest.mark.parametrize(("unit", "scale"), [("M", 1e-6), ("umol/L", 1), ("", 1e-6)])
def test_haemoglobin_comes_in_micromolar(tmp_path, unit, scale):
    fields = {"dataType": [99999] * 4, "dataTypeLabel": ["HbO", "HbR"] * 2, "dataUnit": [unit] * 4}
    recording = read(save_snirf(tmp_path / "a.snirf", rows=(LIGHT - 1000) * scale, **fields))
    assert recording.layout["fnirs"].channels[:2] == ("S1_D1 hbo", "S1_D1 hbr")
    assert_allclose(whole(recording, "fnirs"), LIGHT - 1000)


def test_optical_density_comes_as_the_light_that_it_stands_for(tmp_path):
    fields = {"dataType": [99999] * 4, "dataTypeLabel": ["dOD"] * 4}
    recording = read(save_snirf(tmp_path / "a.snirf", rows=-np.log(LIGHT / 1000), **fields))
    assert recording.layout["fnirs"].channels == NAMES
    assert_allclose(whole(recording, "fnirs"), LIGHT / 1000)


def test_a_condition_stored_twice_counts_once(tmp_path):
    with h5py.File(save_snirf(tmp_path / "a.snirf"), "a") as file:
        file.copy("nirs/stim1", "nirs/stim01")
    assert read(tmp_path / "a.snirf").markers == (Marker("tap", 2, 3),)


def test_a_small_file_that_claims_a_terabyte_is_refused(tmp_path):
    with h5py.File(save_snirf(tmp_path / "a.snirf"), "a") as file:
        del file["nirs/data1/dataTimeSeries"]
        file.create_dataset("nirs/data1/dataTimeSeries", (2**35, 4), float, chunks=(100, 4))
    with pytest.raises(InputError, match="past the limit"):
        read(tmp_path / "a.snirf")


def test_homer_names_its_conditions_and_leaves_out_rejected_onsets(tmp_path):
    onsets = np.zeros((100, 2))
    onsets[20, 0], onsets[40, 0], onsets[60:63, 1] = 1, -1, 1
    probe = {
        "Lambda": [760, 850],
        "SrcPos": SOURCES_MM,
        "DetPos": DETECTORS_MM,
        "MeasList": [[1, 1, 1, 1], [1, 1, 1, 2], [1, 2, 1, 1], [1, 2, 1, 2]],
        "SpatialUnit": "mm",
    }
    content = {"d": LIGHT, "t": np.arange(1, 101) / 10, "s": onsets, "SD": probe}
    with (tmp_path / "a.nirs").open("wb") as file:
        scipy.io.savemat(file, content | {"CondNames": np.array(["left", "right"], object)})
    recording = read(tmp_path / "a.nirs")
    assert_is_the_probe(recording)
    assert recording.markers == (Marker("left", 2), Marker("right", 6))


def test_a_nirx_folder_is_a_recording(tmp_path):
    header = (
        '[GeneralInfo]\nNIRStar="15.2"\nDevice="NIRScout"\nDate="Tue, Aug 18, 2020"\n'
        'Time="14:26:39.073"\n[ImagingParameters]\nWavelengths="760\t850"\nSamplingRate=10\n'
        '[DataStructure]\nS-D-Key="1-1:1,1-2:2,"\n'
    )
    person = '[Subject Demographics]\nName="X"\nAge=30\nGender="F"\n'
    events = "20\t0\t1\t0\t0\n"
    for ending, text in {".hdr": header, ".inf": person, ".evt": events}.items():
        (tmp_path / f"a{ending}").write_text(text)
    for ending in (".set", ".tpl", ".dat", "_config.txt"):
        (tmp_path / f"a{ending}").touch()
    np.savetxt(tmp_path / "a.wl1", LIGHT[:, ::2])
    np.savetxt(tmp_path / "a.wl2", LIGHT[:, 1::2])
    probes = {
        "index_c": [[1, 1], [1, 2]],
        "coords_s3": SOURCES_MM / 10,
        "coords_d3": DETECTORS_MM / 10,
        "coords_c3": (SOURCES_MM + DETECTORS_MM) / 20,
    }
    scipy.io.savemat(tmp_path / "a_probeInfo.mat", {"probeInfo": {"probes": probes}})
    recording = read(tmp_path)
    assert recording.layout["fnirs"].channels == NAMES
    assert recording.layout["fnirs"].details["distances_mm"] == DETAILS["distances_mm"]
    assert_allclose(whole(recording, "fnirs"), LIGHT)
    assert recording.markers == (Marker("2", 2),)


def test_xdf_describes_its_optodes_in_the_stream_header(tmp_path):
    channels = "<channel><label>frame</label></channel>" + "".join(
        f"<channel><type>Intensity</type><source>S1</source><detector>D{detector}</detector>"
        f"<wavelen>{nm}</wavelen></channel>"
        for detector in (1, 2)
        for nm in (760, 850)
    )
    places = zip(
        ("Source", "Detector", "Detector"), (1, 1, 2), [*SOURCES_MM, *DETECTORS_MM], strict=True
    )
    probes = "".join(
        f"<probe><label>{role[0]}{number}</label><function>{role}</function>"
        f"<location><X>{x}</X><Y>{y}</Y><Z>{z}</Z></location></probe>"
        for role, number, (x, y, z) in places
    )
    desc = f"<channels>{channels}</channels><probes>{probes}</probes>"
    rows, stamps = np.column_stack([np.arange(100), LIGHT]), np.arange(100) / 10
    lab = LabRecorder().add("NIRS", 10, rows, stamps, form="double64", desc=desc)
    assert_is_the_probe(read(lab.save(tmp_path)))


def test_xdf_holds_named_light_and_a_ready_made_envelope(tmp_path, caplog):
    light = [(name, "", "") for name in NAMES]
    sides = [("MCA right", "", "m/s"), ("PI", "", ""), ("MCA left", "", "m/s")]
    lab = LabRecorder().add("NIRS", 10, LIGHT, np.arange(100) / 10, channels=light)
    lab.add("TCD", 100, [[0.5, 1, 0.75]] * 1000, np.arange(1000) / 100, channels=sides)
    recording = read(lab.save(tmp_path))
    assert recording.layout["fnirs"].channels == NAMES
    assert "no optode positions" in caplog.text
    assert recording.layout["doppler"].kind == "envelope"
    assert_array_equal(whole(recording, "doppler"), [[75, 50]] * 1000)


def test_our_own_xdf_keeps_light_and_envelopes(tmp_path):
    layout = {
        "fnirs": StreamInfo("fnirs", 10, NAMES, DETAILS),
        "doppler": StreamInfo("envelope", 100, ("left", "right")),
    }
    with (tmp_path / "a.xdf").open("wb") as file, XdfWriter(file, layout, simulated=True) as xdf:
        xdf.write("fnirs", LIGHT)
        xdf.write("doppler", np.full((1000, 2), 55.0))
    recording = read(tmp_path / "a.xdf")
    assert_is_the_probe(recording)
    assert recording.layout == layout


def test_light_and_an_envelope_beside_the_eeg_are_read_with_it(tmp_path):
    save_snirf(tmp_path / "s1.snirf")
    rows = "".join(f"{n / 100},60,50\n" for n in range(1000))
    (tmp_path / "s1.csv").write_text("time_s,left_cm_s,right_cm_s\n" + rows)
    recording = read(save_edf(tmp_path / "s1.edf", notes=()))
    assert_is_the_probe(recording)
    assert recording.layout["doppler"].channels == ("left", "right")
    assert recording.markers == (Marker("tap", 2, 3),)
    (tmp_path / "s1.csv").write_text("time_s,C3,C4\n" + rows)
    assert "doppler" not in read(tmp_path / "s1.edf").streams


@pytest.mark.parametrize("name", ["2021-05-05_001", "snirf_1_3_nirx_15_2_recording_w_short"])
def test_real_snirf_agrees_with_mne(data, name):
    recording = read(data / f"fnirs/{name}.snirf")
    info = recording.layout["fnirs"]
    raw = mne.io.read_raw_snirf(data / f"fnirs/{name}.snirf", verbose="error")
    raw.reorder_channels(list(info.channels))
    assert info.rate_hz == pytest.approx(raw.info["sfreq"])
    assert_allclose(whole(recording, "fnirs"), raw.get_data().T)
    distances_mm = [info.details["distances_mm"][name.split()[0]] for name in info.channels]
    expected_m = mne.preprocessing.nirs.source_detector_distances(raw.info)
    assert_allclose(distances_mm, 1000 * expected_m, atol=0.01)
