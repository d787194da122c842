"""Finding the speaker, keeping it awake and noticing its faults, with made-up cards and players."""

import shutil
import time

import numpy as np
import pytest

from brainswitch.aac.board import load_board
from brainswitch.sound import cards
from brainswitch.sound import speaker as speaker_module
from brainswitch.sound.clips import RATE_HZ, TUNES_HZ, tune
from brainswitch.sound.speaker import Speaker
from brainswitch.support.errors import InputError
from tests.support.live import until
from tests.support.talking import drained, is_audible, spoken

PHRASE = load_board(None, "en").phrase
YES = PHRASE("yes")
# id: (its line in /proc/asound/cards, its streams)
CARDS = {
    "Headphones": ("bcm2835_headpho - bcm2835 Headphones", "p"),
    "vc4hdmi0": ("vc4-hdmi - vc4-hdmi-0", "p"),
    "sndrpihifiberry": ("RPi-simple - snd_rpi_hifiberry_dac", "p"),
    "UACDemoV10": ("USB-Audio - UACDemoV1.0", "p"),
    "Device": ("USB-Audio - USB Audio Device", "pc"),
    "Camera": ("USB-Audio - USB Camera", "c"),
    "PCH": ("HDA-Intel - HDA Intel PCH", "pc"),
}


class Computer:
    """Sound cards, and an `aplay` that keeps what each run was given, in a file for each."""

    def __init__(self, root):
        self.root = root
        self.player()

    def plug(self, *ids):
        folder = self.root / "proc/asound"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        lines = []
        for index, card_id in enumerate(ids):
            line, streams = CARDS[card_id]
            lines.append(f"{index:2} [{card_id:15}]: {line}\n{'':22}Its long name\n")
            for stream in streams:
                (folder / f"card{index}/pcm0{stream}").mkdir(parents=True)
        (folder / "cards").write_text("".join(lines))
        if "PCH" not in ids:
            (self.root / "sys/firmware/devicetree").mkdir(parents=True, exist_ok=True)

    def player(self, before=":"):
        keep = f'echo "$@" >{self.root}/$$.words; cat >{self.root}/$$.raw'
        (new := self.root / "new").write_text(f"#!/bin/sh\n{before}\n{keep}\n. {self.root}/after")
        new.chmod(0o755)
        new.replace(self.root / "aplay")
        self.after(":")

    def after(self, command):
        (self.root / "after").write_text(command)

    def run_with(self, clip):
        """The words and the samples of the one run that played this clip."""
        (path,) = [each for each in self.root.glob("*.raw") if clip in each.read_bytes()]
        return path.with_suffix(".words").read_text(), path.read_bytes()


@pytest.fixture
def computer(tmp_path, monkeypatch):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    monkeypatch.setattr(cards, "ROOT", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_RUNTIME_DIR", "ALSA_CONFIG_PATH", "ALSA_CARD", "PULSE_SERVER"):
        monkeypatch.delenv(name, raising=False)
    return Computer(tmp_path)


@pytest.fixture
def unhurried(monkeypatch):
    """A busy machine makes any player late."""
    monkeypatch.setattr(speaker_module, "LATE_S", 60)


def said(speaker, *sounds):
    played = []
    speaker.play(sounds, lambda: played.append(True))
    drained(speaker)
    return bool(played)


@pytest.mark.parametrize(
    ("plugged", "name", "doppler", "chosen", "is_doubted"),
    [
        ("Headphones vc4hdmi0 UACDemoV10", None, None, "UACDemoV10", False),
        ("vc4hdmi0 Camera sndrpihifiberry", "default", None, "sndrpihifiberry", False),
        ("Headphones Device UACDemoV10", None, None, "UACDemoV10", False),
        ("Headphones Device", None, None, "Device", True),
        ("Headphones Device", None, "audio:USB Audio?rate=48000", "Headphones", True),
        ("vc4hdmi0 Headphones Camera", "default", None, "Headphones", True),
        ("Headphones UACDemoV10", "alsa:plughw:CARD=Headphones", None, "Headphones", True),
        ("PCH UACDemoV10", None, None, "UACDemoV10", False),
        ("PCH UACDemoV10", "default", None, "default", True),
        ("", None, None, "default", True),
    ],
)
def test_the_likeliest_card_is_chosen(computer, plugged, name, doppler, chosen, is_doubted):
    computer.plug(*plugged.split())
    output = cards.find_output(name, doppler)
    assert chosen in output.name and bool(output.caution) == is_doubted


def test_a_default_that_somebody_has_set_up_is_kept(computer):
    computer.plug("Headphones", "UACDemoV10")
    (computer.root / ".asoundrc").write_text("defaults.pcm.card 0")
    assert cards.find_output("default").name == "default"


def test_a_usb_speaker_is_followed_and_an_empty_jack_never_stands_in(computer, unhurried):
    computer.plug("Headphones")
    with Speaker(None, PHRASE) as speaker:
        assert said(speaker) and "even with no speaker" in speaker.output.caution
        computer.plug("Headphones", "UACDemoV10")
        assert said(speaker, YES)
        assert "--device=plughw:CARD=UACDemoV10,DEV=0" in computer.run_with(spoken("Yes"))[0]
        computer.plug("Headphones")
        assert not said(speaker) and not speaker.works
        assert "unplugged. Plug it in" in str(speaker.problem)
        computer.plug("Headphones", "Camera", "UACDemoV10")
        assert said(speaker) and speaker.works and not speaker.problem


def test_a_word_goes_into_a_stream_that_is_already_awake(computer, unhurried):
    with Speaker("alsa:card", PHRASE) as speaker:
        assert said(speaker)
        runs = computer.root.glob
        awake = until(lambda: [p for p in runs("*.raw") if p.stat().st_size > 2 * RATE_HZ // 2])[0]
        assert said(speaker, YES)
    before, word, after = awake.read_bytes().partition(spoken("Yes"))
    assert word and not after
    assert any(before) and not is_audible(before)


def test_a_speaker_that_was_left_to_sleep_is_woken_before_the_word(computer, unhurried):
    with Speaker("alsa:card", PHRASE) as speaker:
        assert said(speaker, YES)
    assert computer.run_with(spoken("Yes"))[1].find(spoken("Yes")) >= 2 * RATE_HZ // 2


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ("sleep 1", ":", "plays too late. Unplug it"),
        (":", "sleep 2.5", "plays too late. Unplug it"),
        (":", "kill -SEGV $$", "cut off. Check the speaker"),
    ],
)
def test_a_late_or_killed_player_is_a_failure_with_a_remedy(computer, before, after, words):
    computer.player(before)
    computer.after(after)
    with Speaker(None, PHRASE) as speaker:
        assert not said(speaker)
        assert (speaker.tried, speaker.works) == (True, False)
        assert words in str(speaker.problem)


def test_a_clip_that_was_stopped_is_no_failure(computer, unhurried):
    with Speaker("alsa:card", PHRASE) as speaker:
        assert said(speaker)
        computer.after(f"touch {computer.root}/playing; sleep 60")
        played = []
        speaker.play([YES], lambda: played.append(True))
        until((computer.root / "playing").exists)
        speaker.stop()
        drained(speaker)
        assert speaker.works and not played


def test_a_speaker_that_dies_unused_is_noticed_by_the_next_check(computer, unhurried, monkeypatch):
    with Speaker("alsa:card", PHRASE) as speaker:
        assert said(speaker)
        computer.after("exit 1")
        monkeypatch.setattr(time, "monotonic", lambda real=time.monotonic: real() + 30)
        speaker.check()
        drained(speaker)
        assert not speaker.works


def test_speaker_and_volume_change_while_it_runs(computer, unhurried):
    computer.plug("Headphones", "UACDemoV10")
    go = np.frombuffer(tune(TUNES_HZ["go"]), "<i2")
    with Speaker("off", PHRASE) as speaker:
        usb, jack = speaker.outputs()
        assert (usb.label, jack.label) == ("UACDemoV1.0 (USB)", "The headphone jack")
        speaker.choose(jack.name)
        speaker.set_volume(50)
        assert said(speaker, "go") and speaker.works
        assert "Headphones" in computer.run_with(np.rint(go * 0.1).astype("<i2").tobytes())[0]
        speaker.set_volume(0)
        assert not said(speaker, YES) and "Turn it up" in str(speaker.problem)
        speaker.choose("off")
        assert not said(speaker, YES) and not speaker.problem and not speaker.works
        with pytest.raises(InputError, match="from the list"):
            speaker.choose("alsa:file:played.raw")
        with pytest.raises(InputError, match="from 0 to 100"):
            speaker.set_volume(101)
