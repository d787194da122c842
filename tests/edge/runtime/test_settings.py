import dataclasses
import shlex
from pathlib import Path

import pytest

from brainswitch.commands.run import run
from brainswitch.runtime.settings import Settings, gather_settings
from brainswitch.support.errors import InputError
from tests.support.command import brainswitch
from tests.support.service import EXAMPLE, REPOSITORY

VERSION_1 = REPOSITORY / "tests/formats/v1/settings.toml"


def from_flags(*words):
    return gather_settings(**run.make_context("run", list(map(str, words))).params)


def test_a_version_1_file_means_what_its_flags_do():
    flags = shlex.split(
        "--eeg=cyton:/dev/ttyUSB0?gain=12 --fnirs=lsl:NIRS --channels=C3,-,C4 --output=gpio:17 "
        "--output=key:space --mode=latched --hold-s=0.5 --confirm-s=5 --patience=1 --duration=3600 "
        "--json --state-dir=/var/lib/brainswitch --record=raw --record-mb=500 --log-mb=2"
    )
    model = VERSION_1.parent / "models/me.bsw"
    assert from_flags("--config", VERSION_1) == from_flags(
        model, "--doppler=audio:USB Audio", *flags
    )


def test_a_version_2_file_means_what_its_flags_do():
    folder = REPOSITORY / "tests/formats/v2"
    flags = shlex.split(
        "--eeg=cyton:/dev/ttyUSB0 --output=gpio:17 --output=gpio:27?role=call --page=8765 "
        "--output=gpio:22?role=healthy --state-dir=/var/lib/brainswitch --speaker=alsa:plughw:1 "
        "--language=nl --no-open-board --night=22:00-07:00 --keep-words --keep-rounds "
        "--rounds-mb=200"
    )
    given = from_flags(folder / "me.bsw", "--board", folder / "board.toml", *flags)
    assert from_flags("--config", folder / "settings.toml") == given


def test_a_version_3_file_means_what_its_flags_do():
    folder = REPOSITORY / "tests/formats/v3"
    flags = shlex.split(
        "--notify-words --notify-repeat-min=1 --notify-outage-min=10 --notify-from-page=off"
    )
    flags += ["--volume=60", "--name=Zoë", "--name=Leeds"]
    given = from_flags("--notify-file", folder / "notify.txt", *flags)
    assert from_flags("--config", folder / "settings.toml") == given


def test_an_earlier_installation_is_not_interrupted_by_the_board():
    assert not from_flags("--config", VERSION_1).person_opens_board
    assert from_flags("--config", VERSION_1, "--speaker=default").person_opens_board


def test_every_setting_has_a_flag():
    fields = {field.name for field in dataclasses.fields(Settings)}
    assert {parameter.name for parameter in run.params} == fields | {"config"}


def test_flags_win_even_with_a_zero_or_a_no():
    got = from_flags(
        "x.bsw", "--config", VERSION_1, "--confirm-s=0", "--no-json", "--output=gpio:5"
    )
    assert (got.model, got.confirm_s, got.json, got.outputs) == (
        Path("x.bsw"),
        0,
        False,
        ("gpio:5",),
    )
    assert got.mode == "latched"


def test_the_example_file_is_valid_and_keeps_no_raw_signal():
    assert gather_settings(REPOSITORY / "hardware/settings.toml").record == "decisions"


def test_the_example_file_lets_the_person_call_though_it_names_no_speaker():
    settings = gather_settings(REPOSITORY / "hardware/settings.toml")
    assert (settings.speaker, settings.person_opens_board) == (None, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('eeg = "cyton:port"', "Begin it with: version = 3"),
        ("version = true", "Begin it with: version = 3"),
        ("version = 4\nnovelty = 1", "for a newer brainswitch"),
        ('version = 1\noutput = ["gpio:17"]', "Did you mean 'outputs'"),
        ('version = 2\nnight = "10pm"', "as in 22:00-07:00"),
        ('version = 2\nnight = "22:00-07:00"\nspeaker = "off"', "nobody could wake it"),
        ('version = 2\nlanguage = "../en"', "a code from espeak-ng"),
        ('version = 2\nspeaker = "hw:1"', "alsa:DEVICE"),
        ("version = 3\nnotify_repeat_min = 0", "from 0.25 to 60"),
        ('version = 3\nnotify_file = "json://key"', "^(?!.*key).*inside that file"),
        ("version = 1\nhold_s = 99", "hold_s must be from"),
        ('version = 1\neeg = "cyton:/a\\u0000"', "zero byte"),
        ("version = 1\nrecord_mb = 0", "1 MB or more"),
        ('version = 1\nrecord = "raw"', "needs a folder"),
        ('version = 1\neeg = "cyton:/a/b"\noutputs = ["serial:/a/../a/b"]', "the same device"),
        ('version = 3\noutputs = ["hid:/a", "hid:/a?key=space"]', "the same device"),
        ('version = 3\neeg = "cyton:/a"\noutputs = ["hid:/a?key=enter"]', "the same device"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, message):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        gather_settings(tmp_path / "settings.toml")


def test_two_efforts_may_share_a_usb_keyboard():
    outputs = ("hid:/dev/hidg0?key=space&effort=left", "hid:/dev/hidg0?key=enter&effort=right")
    assert gather_settings(None, outputs=outputs).outputs == outputs


@pytest.mark.parametrize("flag", ["--patience=nan", "--duration=nan", "--hold-s=nan", "--log-mb=0"])
def test_a_flag_out_of_range_is_refused(flag):
    with pytest.raises(InputError):
        from_flags(flag)


def test_a_sensor_that_the_model_lacks_is_refused():
    done = brainswitch("run", EXAMPLE, "--fnirs=lsl:NIRS", status=2)
    assert "trained without fNIRS. Give --eeg and --doppler" in done.stderr
