import json

import edfio
import mne
import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from brainswitch.errors import InputError
from brainswitch_host.commands.inspect import inspect
from brainswitch_host.readers import ReadOptions, read_recording
from brainswitch_host.recording import Marker
from tests.support.command import brainswitch

EEG = 20 * np.random.default_rng(1).standard_normal((1000, 4))
NAMES = ["C3", "Cz", "C4", "Pz"]


def save_edf(path, numbers=EEG, unit="uV", names=NAMES):
    signals = [
        edfio.EdfSignal(column, 100, label=name, physical_dimension=unit)
        for name, column in zip(names, numbers.T, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2, 4, "task")]).write(path)
    return path


def save_fif(path, volts=EEG * 1e-6, *, dated=False):
    info = mne.create_info(NAMES, 100, "eeg")
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(volts.T, info, first_samp=700, verbose="error")
    raw.set_meas_date(1e9 if dated else None)
    raw.set_annotations(mne.Annotations([2], [4], ["task"]))
    raw.save(path, fmt="double", verbose="error")
    return path


def eeg_of(path, **options):
    return read_recording(path, ReadOptions(**options)).streams["eeg"].read(0, 10**9)


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("mV", 1e-3)])
def test_edf_gives_microvolts_clean_names_and_labels(tmp_path, unit, scale):
    path = save_edf(tmp_path / "a.EDF", EEG * scale, unit, ["C3..", "ECG", "C4", "EOG left"])
    recording = read_recording(path)
    assert recording.layout["eeg"].channels == ("C3", "C4")
    assert recording.markers == (Marker("task", 2, 4),)
    assert_allclose(eeg_of(path), EEG[:, [0, 2]], atol=0.01)


@pytest.mark.parametrize("dated", [False, True])
def test_a_cropped_fif_keeps_label_times_and_bad_channels(tmp_path, dated):
    path = save_fif(tmp_path / "a_raw.fif", dated=dated)
    assert read_recording(path).markers == (Marker("task", 2, 4),)
    assert_allclose(eeg_of(path), EEG)


@pytest.mark.parametrize(
    ("stated", "real", "scale"), [("", "uV", 1), ("uV", "V", 1e-6), ("uV", "mV", 1e-3)]
)
def test_a_wrong_unit_is_refused_with_the_option_that_settles_it(tmp_path, stated, real, scale):
    path = save_edf(tmp_path / "a.edf", EEG * scale, stated)
    with pytest.raises(InputError, match=rf"a\.edf.*--eeg-unit {real}"):
        read_recording(path)
    assert_allclose(eeg_of(path, eeg_unit=real), EEG, atol=0.01)


def test_microvolts_saved_in_fif_as_volts_are_caught(tmp_path):
    path = save_fif(tmp_path / "a_raw.fif", EEG)
    with pytest.raises(InputError, match="--eeg-unit uV"):
        read_recording(path)
    assert_allclose(eeg_of(path, eeg_unit="uV"), EEG)


def test_offsets_and_dead_or_railed_electrodes_are_not_a_wrong_unit(tmp_path):
    microvolts = EEG * [1, 0.001, 0.001, 0] + [60_000, 0, 0, 187_500]
    assert_allclose(eeg_of(save_fif(tmp_path / "a_raw.fif", microvolts * 1e-6)), microvolts)


@pytest.mark.parametrize("name", ["s1.wav", "s1_raw.wav", "s1.flac"])
def test_audio_beside_the_eeg_is_its_doppler(tmp_path, rng, name):
    pcm = rng.integers(-32768, 32768, (80_000, 2), dtype=np.int16)
    soundfile.write(tmp_path / name, pcm, 8000)
    options = ReadOptions(iq=True, angle_deg=30)
    audio = read_recording(save_fif(tmp_path / "s1_raw.fif"), options).streams["doppler"]
    assert audio.info.channels == ("left", "right")
    assert audio.info.details == {"iq": True, "angle_deg": 30}
    assert_array_equal(audio.read(79_000, 99_000), pcm[79_000:] / 32768)
    assert audio.read(80_000, 80_000).shape == (0, 2)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_audio_alone_is_a_recording_in_full_scale(tmp_path, subtype):
    soundfile.write(tmp_path / "a.wav", np.full(800, 0.25), 8000, subtype)
    (audio,) = read_recording(tmp_path / "a.wav").streams.values()
    assert (audio.info.channels, audio.info.details) == (("mono",), {})
    assert_array_equal(audio.read(0, 800), np.full((800, 1), 0.25))


def test_mono_audio_cannot_be_iq(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(800), 8000)
    with pytest.raises(InputError, match="--iq"):
        read_recording(tmp_path / "a.wav", ReadOptions(iq=True))


@pytest.mark.parametrize("bad", [{"eeg_unit": "mv"}, {"probe_hz": 2}, {"angle_deg": 90}])
def test_impossible_options_name_their_flag(bad):
    with pytest.raises(InputError, match="--" + next(iter(bad)).replace("_", "-")):
        ReadOptions(**bad)


@pytest.mark.parametrize("suffix", ["edf", "bdf", "gdf", "fif", "vhdr", "set", "xdf", "wav", "doc"])
@pytest.mark.parametrize(
    "content",
    [None, b"", b"XDF:\x01", b"Dear colleague,\n" * 99],
    ids=["missing", "empty", "cut", "foreign"],
)
def test_an_unusable_file_gives_one_quiet_error(tmp_path, capfd, recwarn, suffix, content):
    path = tmp_path / f"a.{suffix}"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=rf"^[^\n]*a\.{suffix}[^\n]*$"):
        read_recording(path)
    assert capfd.readouterr() == ("", "")
    assert not [warning for warning in recwarn if warning.category is not ResourceWarning]


def test_an_edf_cut_short_is_used_with_a_warning(tmp_path, caplog):
    path = save_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-1000])
    assert_allclose(eeg_of(path), EEG[:800], atol=0.01)
    assert "cut short" in caplog.text


def test_a_wav_cut_short_is_used_with_a_warning(tmp_path, caplog):
    path = tmp_path / "a.wav"
    soundfile.write(path, np.zeros(8000), 8000)
    assert read_recording(path).duration_s == 1
    assert not caplog.records
    path.write_bytes(path.read_bytes()[:-8000])
    assert read_recording(path).duration_s == 0.5
    assert "cut short" in caplog.text


@pytest.mark.parametrize("closed", [True, False], ids=["copied", "power-cut"])
def test_a_flac_cut_short_is_used_with_a_warning(tmp_path, rng, caplog, closed):
    path, pcm = tmp_path / "a.flac", rng.integers(-32768, 32768, (40_000, 1), dtype=np.int16)
    soundfile.write(path, pcm, 8000)
    content = bytearray(path.read_bytes()[:30_000])
    if not closed:
        content[22:42] = bytes(20)  # an encoder fills in the length and checksum last
    path.write_bytes(content)
    audio = read_recording(path).streams["doppler"]
    assert 10_000 < audio.samples < 15_000
    assert_array_equal(audio.read(0, 40_000), pcm[: audio.samples] / 32768)
    assert "cut short" in caplog.text


def test_inspect_reports_a_doubtful_unit_rather_than_refusing(tmp_path):
    done = brainswitch("inspect", save_edf(tmp_path / "a.edf", unit="V"), "--json")
    facts = json.loads(done.stdout)
    stream = {"kind": "eeg", "rate_hz": 100, "channels": NAMES, "samples": 1000, "details": {}}
    assert facts["streams"] == [stream]
    assert (facts["events"], facts["duration_s"], facts["simulated"]) == ({"task": 1}, 10, False)
    assert len(done.stderr.splitlines()) == 1
    assert "--eeg-unit uV" in done.stderr


def test_inspect_takes_the_reading_flags_and_lists_labels(tmp_path, caplog):
    path = save_edf(tmp_path / "a.edf", unit="V")
    text = CliRunner().invoke(inspect, [str(path), "--eeg-unit", "uv"]).stdout
    assert "eeg: 4 channels at 100 Hz, 1000 samples" in text
    assert text.splitlines()[-1].split() == ["1", "4.0", "s", "task"]
    assert not caplog.records


@pytest.mark.parametrize(
    "name",
    [
        "eeg/daisy-a/train1_raw.fif",
        "eeg/physionet/S001R01.edf",
        "formats/test_NO.vhdr",
        "formats/test_bdf_stim_channel.bdf",
    ],
)
def test_naming_a_real_files_own_unit_changes_nothing(data, name):
    unit = read_recording(data / name).eeg_unit
    assert unit == ("V" if name.endswith(".fif") else "uV")
    assert_allclose(eeg_of(data / name, eeg_unit=unit), eeg_of(data / name))
