"""Through real PortAudio, with ALSA's file plug-in or a private PulseAudio as the sound card."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from brainswitch.sources import make_source
from brainswitch.sources.audio import _Capture, _caution
from tests.support.cables import audio_cable, private

try:
    import sounddevice
except (ImportError, OSError):
    pytest.skip("needs sounddevice and libportaudio2", allow_module_level=True)

RATE_HZ = 44100
CAPTURE = Path(__file__).parents[2] / "support/capture_audio.py"


@pytest.fixture
def sound(tmp_path, rng):
    samples = rng.integers(-20_000, 20_000, (2 * RATE_HZ, 2)) / 2**15
    samples.astype("<f4").tofile(tmp_path / "sound.raw")
    return samples


def capture(home, samples):
    source = f"audio:probe?rate={RATE_HZ}&channels=2"
    command = [sys.executable, CAPTURE, source, str(samples)]
    return subprocess.Popen(
        [*command, home / "heard.npy"],
        env=private(home),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_a_card_plugged_in_later_is_found_and_read_exactly(tmp_path, sound):
    with capture(tmp_path, len(sound)) as process:
        assert "no sound card is called 'probe'" in process.stdout.readline()
        (tmp_path / ".asoundrc").write_text(
            f'pcm.probe {{ type file slave.pcm null file "/dev/null" '
            f'infile "{tmp_path}/sound.raw" }}'
        )
        process.communicate("\n")
    assert_array_equal(np.load(tmp_path / "heard.npy")[: len(sound)], sound)


@pytest.mark.slow
def test_real_time_audio_comes_through_exact_and_in_order(tmp_path, sound):
    (tmp_path / "long.raw").write_bytes((tmp_path / "sound.raw").read_bytes() * 30)
    layout = ["format=float32le", f"rate={RATE_HZ}", "channels=2"]
    player = ["pacat", "-d", "bench", *(f"--{each}" for each in layout), tmp_path / "long.raw"]
    with audio_cable(tmp_path, RATE_HZ):
        subprocess.Popen(player, env=private(tmp_path))  # It ends with the server.
        capture(tmp_path, len(sound)).communicate()
    heard = np.load(tmp_path / "heard.npy")
    heard = heard[np.nan_to_num(heard).any(axis=1)]  # A held-up player leaves silence.
    place = {tuple(row): index for index, row in enumerate(sound.tolist())}
    places = np.array([place[tuple(row)] for row in heard.tolist()])
    assert np.median(np.diff(places)) == 1


@pytest.mark.parametrize(
    ("card", "version", "risky"),
    [
        ("default", 0x13_06_00, True),
        ("dsnoop", 0x13_06_00, True),
        ("USB Audio: - (hw:2,0)", 0x13_06_00, False),
        ("default", 0x13_07_00, False),
    ],
)
def test_a_shared_device_draws_a_warning_where_portaudio_would_abort(card, version, risky):
    assert bool(_caution(card, version)) == risky


def test_an_overflow_is_a_gap():
    # No virtual card overflows, so the driver's call is made by hand.
    capture = _Capture(sounddevice, make_source("doppler", "audio:x?rate=8000")._spec)
    for overflow in (False, True):
        capture._on_audio(np.ones((2, 1)), 2, None, SimpleNamespace(input_overflow=overflow))
    assert_array_equal(capture.collect()[:, 0], [1, 1, np.nan, np.nan])
