import os
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from brainswitch.errors import InputError
from brainswitch.sources import make_source
from brainswitch.sources.base import Request
from brainswitch.sources.pcm import PcmSource
from brainswitch.streams import StreamInfo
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
    with closing(PcmSource(Request(f"pcm:{path}", str(path), options, expected))) as source:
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
        ("eeg", "pcm:-", "not a source of EEG"),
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
