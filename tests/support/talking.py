"""A simulated person who takes up offers, and the service around them with no clock."""

import contextlib
import functools
import io
import json
import os
import shutil
import subprocess
import threading
import wave

import pytest

from brainswitch.aac.board_source import BoardSource
from brainswitch.aac.controller import AacController
from brainswitch.aac.history import HistoryKeeper
from brainswitch.decoder.events import Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S
from brainswitch.runtime.loop import Loop
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.sound.clips import WORDS_PER_MIN
from brainswitch.sound.speaker import Speaker
from brainswitch_host.hil.answering import Answerer
from brainswitch_host.simulate.person import Setup, SimulatedPerson
from tests.support.live import until
from tests.support.pages import state_of
from tests.support.service import Listener, example_model

CLEAR = Setup(modalities=("eeg",), eeg_effect=2, pops_per_min=0)


def drained(worker):
    done = threading.Event()
    worker.submit(done.set)
    assert done.wait(60)


class Household(Observer):
    """Both the acquisition and, while `page_open`, a page. A story is a generator of hops."""

    started, problems = True, {}

    def __init__(self, **settings):
        self.settings = Settings(**{"speaker": "off", "page": "0", **settings})
        self.answerer, self.heard, self.inbox = Answerer(), Listener(), Inbox()
        self.page_open, self.ended, self.time_s = True, False, 0.0
        self._person = SimulatedPerson(0, CLEAR)
        self.layout, self.model = self._person.layout, example_model()

    def live(self, story, *observers, outputs=()):
        with contextlib.ExitStack() as stack:
            settings = self.settings
            boards = BoardSource(settings.board, settings.language, settings.state_dir)
            board = stack.enter_context(boards).current
            self.speaker = stack.enter_context(Speaker(self.settings.speaker, board.phrase))
            self._mode = stack.enter_context(ModeRunner(self.settings))
            history = HistoryKeeper(settings.state_dir, keep_words=settings.keep_words)
            stack.enter_context(history)
            self.talk = AacController(
                boards, self.settings, self.inbox, self._mode, self.speaker, history
            )
            observers = [*observers, *self.plugins(boards)]
            self._story = story(self)
            observers = [*observers, boards, self.talk, self.speaker, self, self.heard]
            options = {
                "inbox": self.inbox,
                "mode": self._mode,
                "patience_s": 60,
                "outputs": outputs,
            }
            Loop(self.model, self, observers, **options).run(threading.Event())
        return self

    def plugins(self, boards):
        return []

    @property
    def mode(self):
        return self._mode.current

    def events(self, name):
        return [event for event in self.heard.events if event.event == name]

    def until(self, condition, within_s=900):
        limit_s = self.time_s + within_s
        while not condition():
            assert self.time_s < limit_s, self.heard.events[-8:]
            yield

    def wait(self, length_s):
        end_s = self.time_s + length_s
        yield from self.until(lambda: self.time_s >= end_s, length_s + 1)

    def ask(self, *options, weights=()):
        """Gives the option or None, and the reason."""
        answers, question = [], self.talk.question_of(options, weights)
        question.on_answer = answers.append
        self.talk.ask(question)
        yield from self.until(lambda: answers)
        return answers[0][1:]

    def choose(self, *labels):
        """Answer question after question on the board, which is open."""
        for label in labels:
            self.answerer.wants, before = label, len(self.events("answer"))
            yield from self.until(
                lambda n=before: any(e.details["option"] for e in self.events("answer")[n:])
            )
            assert self.events("answer")[-1].details["option"] == label.removesuffix(".")
        self.answerer.wants = None
        yield

    def step_person(self):
        """Whether the person makes an effort in the coming hop. It is called once for each."""
        return self.answerer.is_trying(self.time_s)

    def poll(self):
        try:
            next(self._story)
        except StopIteration:
            self.ended = True
            return
        if self.talk.question and not self.talk.question.command:
            drained(self.speaker)
        doing = "task" if self.step_person() else "rest"
        self.time_s += HOP_S
        yield Hop(self.time_s, self._person.advance(HOP_S, doing))

    def on_event(self, event):
        self.answerer.hear(event)

    def on_hop(self, hop):
        if self.page_open and (offer := self.talk.presenter.offer) and offer.phase == "now":
            self.talk.presenter.shown(offer.number)


class VirtualCard:
    """ALSA's default output, as a file of all that was played. Give a process `environment`."""

    def __init__(self, folder):
        if not (shutil.which("aplay") and shutil.which("espeak-ng")):
            pytest.skip("alsa-utils or espeak-ng is not installed")
        self._path = folder / "played.raw"
        self._path.touch()
        pcm = f'type file slave.pcm null format raw file "| cat >> {self._path}"'
        (folder / "asound.conf").write_text(f"pcm.null {{ type null }}\npcm.default {{ {pcm} }}\n")
        self.environment = {**os.environ, "ALSA_CONFIG_PATH": str(folder / "asound.conf")}

    @property
    def played(self):
        return self._path.read_bytes()


def is_audible(samples):
    """Whether there is more than the noise, 84 dB down, that keeps a speaker awake."""
    return any(abs(each) > 2 for each in memoryview(samples[: len(samples) // 2 * 2]).cast("h"))


@functools.cache
def spoken(text, language="en"):
    """As espeak-ng itself says it."""
    words = ["espeak-ng", "--stdout", "-z", "-s", str(WORDS_PER_MIN), "-v", language, "--", text]
    with wave.open(io.BytesIO(subprocess.check_output(words))) as file:
        return file.readframes(10**7)


class Conversation:
    """A person on the emulated amplifier and a real `run`, kept in step so that no clock matters.

    At each offer `before` is called ahead of its start, and `after` once it has started.
    """

    def __init__(self, bedside, process, link):
        self.answerer, self.events = Answerer(), []
        self.before = self.after = lambda offer: None
        self._bedside, self._link = bedside, link
        self._lines = process.stdout
        threading.Thread(target=self._listen, daemon=True).start()
        bedside.await_reader()
        bedside.send(HOP_S / 2)  # A packet is not always known to be whole until the next comes.

    def until(self, condition):
        limit_s, bedside = self._bedside.sent_s + 900, self._bedside
        while not condition(state := self._caught_up()):
            assert bedside.sent_s < limit_s, self.events[-8:]
            if offer := state["talk"]["offer"]:
                details = until(lambda n=offer["number"]: self._offers()[n - 1 :])[0].details
                if -HOP_S <= (late_s := state["time_s"] - details["start_s"]) < 0:
                    self.before(offer)
                elif 0 <= late_s < HOP_S:
                    self.after(offer)
            bedside.doing = self.answerer.doing(bedside.sent_s)
            bedside.send(HOP_S)
        return state

    def _offers(self):
        return [event for event in self.events if event.event == "offer"]

    def _caught_up(self):
        state = state_of(self._link)
        limit_s, sent_s = state["clock_s"] + 30, self._bedside.sent_s
        assert state["time_s"] <= sent_s, "the test was held up for longer than the patience"
        while state["time_s"] < sent_s - HOP_S:
            assert state["clock_s"] < limit_s, (state["time_s"], sent_s, self.events[-4:])
            state = state_of(self._link, state["serial"])
        return state

    def _listen(self):
        with contextlib.suppress(ValueError):  # The pipe is closed at the end.
            for details in map(json.loads, self._lines):
                event = Event(details.pop("event"), details.pop("time_s"), details)
                self.answerer.hear(event)
                self.events.append(event)
