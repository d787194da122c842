import os
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from brainswitch.decoder.streams import StreamInfo
from brainswitch.sources import make_source
from brainswitch.sources.base import SourceSpec
from brainswitch.sources.pcm import PcmSource
from brainswitch.support.errors import InputError
from tests.support.live import read_until

STEREO = StreamInfo("doppler", 11025, ("left", "right"), {"probe_hz": 2e6})


def opened(text):
    source = make_source("doppler", text, expected=STEREO)
    source.open()
    return closing(source)


@pytest.mark.parametrize(
    ("options", "raw"),
    [
        ("", np.array([2**14, -(2**15)], "<i2")),
        ("?format=s32le", np.array([2**30, -(2**31)], "<i4")),
        ("?format=f32le&channels=3", np.array([0.5, -1, 0.1], "<f4")),
    ],
)
def test_a_file_is_read_once_in_units_of_full_scale(tmp_path, options, raw):
    (tmp_path / "a.raw").write_bytes(raw.tobytes())
    with opened(f"pcm:{tmp_path}/a.raw{options}") as source:
        assert_array_equal(read_until(source, lambda _: source.ended), [[0.5, -1]])
        assert source.info == STEREO


@pytest.mark.parametrize(
    ("expected", "options"),
    [
        (StreamInfo("fnirs", 7.8125, ("a", "b"), {"wavelengths_nm": [760, 850]}), {}),
        (StreamInfo("envelope", 100, ("left", "right")), {"kind": "envelope"}),
    ],
)
def test_measured_streams_keep_their_units_and_layout(tmp_path, expected, options):
    np.array([61.5, 1e6], "<f4").tofile(path := tmp_path / "a.raw")
    with closing(
        PcmSource(expected.modality, SourceSpec(f"pcm:{path}", str(path), options, expected))
    ) as source:
        source.open()
        assert_array_equal(read_until(source, lambda _: source.ended), [[61.5, 1e6]])
        assert source.info == expected


def test_a_pipe_outlives_a_writer_that_died_in_mid_frame(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    frame = np.array([2**14, -(2**14)], "<i2").tobytes()
    with opened(f"pcm:{pipe}") as source:
        assert source.read() is None
        for _ in range(2):
            pipe.write_bytes(frame + frame[:3])
            assert_array_equal(source.read(), [[0.5, -0.5]])
            assert source.read() is None
        assert not source.ended


@pytest.mark.parametrize(
    ("modality", "text", "message"),
    [
        ("eeg", "/dev/ttyUSB0", "Use cyton:PORT"),
        ("eeg", "audio:USB", "not a source of EEG"),
        ("eeg", "cyton:", "Use cyton:PORT"),
        ("eeg", "cyton:x?gain=5", "gain cannot be '5'"),
        ("doppler", "pcm:-?rte=8000", "Did you mean 'rate'"),
        ("doppler", "pcm:-?rate=nan", "whole number"),
        ("doppler", "pcm:-?channels=1", "2 channels are needed"),
        ("doppler", "pcm:-?format=mp3", "s16le"),
        ("doppler", "pcm:-?kind=envelope", "rate must be given"),
        ("doppler", "pcm:-?kind=envelope&rate=100&format=s16le", "f32le, f64le"),
    ],
)
def test_a_bad_source_is_refused_with_the_remedy(modality, text, message):
    with pytest.raises(InputError, match=message):
        make_source(modality, text, expected=STEREO)


def test_eeg_comes_in_microvolts_and_a_file_is_stored(tmp_path, rng):
    uv = rng.normal(0, 30, (50, 2)).astype("<f4")
    uv.tofile(tmp_path / "eeg.raw")
    with closing(
        make_source("eeg", f"pcm:{tmp_path}/eeg.raw?rate=250", names=["C3", "C4"])
    ) as source:
        source.open()
        assert source.read().tolist() == uv.tolist()
    assert (source.info.kind, source.info.channels, source.live) == ("eeg", ("C3", "C4"), False)
    assert make_source("eeg", "pcm:-?rate=250").live
    assert not make_source("eeg", "pcm:-?rate=250&live=no").live
