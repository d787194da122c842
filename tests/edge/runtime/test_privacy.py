"""What someone who reads the device's files afterwards can tell of what the person said."""

import json
import socket
import time
from contextlib import ExitStack
from dataclasses import replace

import pytest

from brainswitch.aac.board import load_board
from brainswitch.decoder.effort import Effort
from brainswitch.decoder.events import Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S
from brainswitch.ops.usage.calls import calls_in
from brainswitch.ops.usage.runs import read_log
from brainswitch.runtime.logs.event_log import EventLog
from brainswitch.runtime.logs.printer import Printer
from brainswitch.runtime.logs.privacy import PERIOD_S, QUIET_S, Redactor
from brainswitch.runtime.logs.withdrawal import delete_withdrawn, holds_withdrawn
from brainswitch.runtime.observer import Observer
from brainswitch.runtime.process.systemd import Notifier
from brainswitch.runtime.recordings.recorder import FlightRecorder
from brainswitch_host.readers import open_recording
from tests.support.talking import Household, drained

FLAT = {"reason": "check C3", "faults": [{"modality": "eeg", "channel": "C3", "fault": "flat"}]}


class Clock(Observer):
    """The device's clocks, which go by the signal."""

    def __init__(self, monkeypatch):
        self.now_s = 0.0
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)
        monkeypatch.setattr(time, "clock_gettime", lambda _: self.now_s)

    def on_hop(self, hop):
        self.now_s = hop.time_s


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


def visit(questions, each_s, text, wait_s=None):
    """The events of a visit to the board at 60 s, with a fault at 400 s and a press afterwards."""
    events = [Event("status", 1, {"state": "ready", "reason": ""})]
    events.append(Event("status", 59, {"state": "asking", "reason": ""}))
    for at_s in range(60, 60 + questions * each_s, each_s):
        events += [
            Event("question", at_s, {"by": "board", "options": [text, "Close"]}),
            Event("offer", at_s + 1, {"purpose": "question", "options": [text], "indices": [0]}),
            Event("answer", at_s + each_s - 2, {"option": text, "index": 0, "reason": ""}),
            Event("dropped", at_s + each_s - 1, {"reason": "a question is coming"}),
        ]
    end_s = 60 + questions * each_s
    events.append(Event("said", end_s, {"text": text, "reason": text}))
    if wait_s:
        events.append(Event("call", end_s, {"by": "person", "urgent": each_s > 20, "text": text}))
        events.append(Event("acknowledged", end_s + wait_s))
    events.append(Event("status", end_s + 1, {"state": "ready", "reason": ""}))
    events += [Event("press", end_s + 9), Event("release", end_s + 10)]
    events.append(Event("status", 400, {"state": "degraded", **FLAT}))
    return sorted(events, key=lambda event: event.time_s)


def play(events, observers, clock, until_s):
    for time_s in range(until_s):
        clock.now_s = time_s
        for observer in observers:
            observer.on_hop(Hop(time_s, {}))
            observer.on_tick()
            for event in events:
                if event.time_s == time_s:
                    observer.on_event(event)


def logged(folder):
    """The log, but for the run's random name and this computer's date."""
    texts = [path.read_text() for path in sorted(folder.glob("events*.jsonl"))]
    return [json.loads(line) | {"run": "", "at": ""} for line in "".join(texts).splitlines()]


def log_of(folder, events, clock, until_s=3000, **options):
    clock.now_s = 0
    with EventLog(folder, 10**7, **options) as log:
        play(events, [log], clock, until_s)
        drained(log)
    return logged(folder)


@pytest.mark.parametrize("wait_s", [None, 30, 800, 1500])
def test_the_log_is_the_same_however_long_the_message_took(tmp_path, clock, wait_s):
    short = log_of(tmp_path / "short", visit(1, 15, "Tea", wait_s), clock)
    long = log_of(tmp_path / "long", visit(5, 50, "Please check my breathing", wait_s), clock)
    assert short == long
    (fault,) = [line for line in long if line["event"] == "status" and line["up_s"] == 400]
    assert fault["faults"] == FLAT["faults"]
    assert [line["event"] for line in long].count("press") == 1
    waits_s = [call.waited_s for call in calls_in(read_log(tmp_path / "long", time.time()))]
    assert waits_s == ([wait_s] if wait_s else [])


def test_the_journal_and_systemds_status_are_the_same_too(tmp_path, clock, capfd):
    def seen(events):
        clock.now_s, statuses = 0, []
        address = str(tmp_path / f"{len(events)}")

        class Systemd(Observer):
            def on_tick(self):
                try:
                    statuses.append((clock.now_s, listener.recv(4096)))
                except BlockingIOError:
                    return

        with ExitStack() as stack:
            kind = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
            listener = stack.enter_context(socket.socket(socket.AF_UNIX, kind))
            listener.bind(address)
            journal = stack.enter_context(Printer(as_json=True, on_gone=print, is_stored=True))
            notifier = stack.enter_context(Notifier({"NOTIFY_SOCKET": address}))
            play(events, [journal, notifier, Systemd()], clock, 1200)
            drained(journal)
        return capfd.readouterr().out, statuses

    printed, statuses = seen(visit(1, 15, "Tea", 30))
    assert (printed, statuses) == seen(visit(5, 50, "Suction", 30))
    assert '"call"' in printed
    assert (60 + PERIOD_S, b"STATUS=degraded: check C3") in statuses


@pytest.mark.parametrize(("length_s", "periods"), [(PERIOD_S - QUIET_S, 1), (PERIOD_S - 1, 2)])
def test_a_conversation_is_stored_as_ending_well_after_its_last_answer(clock, length_s, periods):
    stored = []
    redactor = Redactor(stored.append, keep_words=False)
    redactor.take(Event("question", 0, {"by": "carer"}))
    clock.now_s = length_s
    redactor.take(Event("answer", length_s, {"option": "no", "index": 1, "reason": ""}))
    while len(stored) == 1:
        clock.now_s += 1
        redactor.advance(clock.now_s)
    assert {event.time_s for event in stored[1:]} == {periods * PERIOD_S}


def test_a_power_cut_loses_no_call_and_leaves_no_time_of_it(tmp_path, clock):
    def after_cut(folder, events):
        clock.now_s = 0
        cut = EventLog(folder, 10**7).__enter__()
        play(events, [cut], clock, 500)
        drained(cut)
        held = folder / "events.held.json"
        left = held.read_text(), held.stat().st_mtime
        lines = log_of(folder, [], clock, 1)
        assert not held.exists()
        cut.submit = lambda *_: True
        cut.__exit__()
        return left, lines

    short = after_cut(tmp_path / "short", visit(1, 15, "Tea", 30))
    assert short == after_cut(tmp_path / "long", visit(5, 50, "Suction", 30))
    (call,) = calls_in(read_log(tmp_path / "short", time.time()))
    assert (call.end, call.waited_s) == ("acknowledged", 30)


def test_a_change_of_consent_is_followed_at_once(tmp_path, clock):
    def consent(time_s, given):
        return Event("consent", time_s, {"keep_words": given})

    withdrawn = log_of(
        tmp_path / "off", [consent(61, False), *visit(3, 20, "Tea")], clock, keep_words=True
    )
    assert [line["up_s"] for line in withdrawn if "Tea" in str(line)] == [60]
    assert "Tea" in str(log_of(tmp_path / "on", [consent(5, True), *visit(3, 20, "Tea")], clock))
    # A conversation that began in private stays so.
    late = log_of(tmp_path / "late", [consent(61, True), *visit(3, 20, "Tea")], clock)
    assert "Tea" not in str(late)


@pytest.mark.parametrize("wait_s", [None, 30])
def test_deleting_the_words_leaves_the_log_as_if_they_had_not_been_kept(tmp_path, clock, wait_s):
    events, off = visit(4, 30, "Tea", wait_s), {"keep_words": False, "raw": False}
    private = log_of(tmp_path / "private", events, clock)
    log_of(tmp_path, events, clock, keep_words=True)
    assert not holds_withdrawn(tmp_path, keep_words=True, raw=False)
    assert not holds_withdrawn(tmp_path / "private", **off)
    assert holds_withdrawn(tmp_path, **off)
    delete_withdrawn(tmp_path, **off)
    assert logged(tmp_path) == private
    assert not holds_withdrawn(tmp_path, **off)


def test_recordings_follow_the_consent_and_only_those_that_it_covered_are_deleted(tmp_path):
    def story(home):
        home.answerer.wants = "yes"
        for keep_words, raw in (False, True), (False, False), (False, False):
            yield from home.ask()
            home.inbox.announce("consent", keep_words=keep_words, raw=raw)
            yield from home.wait(1)
            drained(recorder)

    def numbers():
        return sorted({int(path.name.split("-")[1]) for path in folder.iterdir()})

    folder = tmp_path / "recordings"
    with FlightRecorder(folder, 10**9, raw=False, keep_words=True) as recorder:
        Household().live(story, recorder)
        drained(recorder)
    assert [b'"yes"' in p.read_bytes() for p in sorted(folder.glob("*.xdf"))] == [1, 0, 0, 0]
    delete_withdrawn(tmp_path, keep_words=False, raw=True)
    assert numbers() == [2, 3, 4]
    assert holds_withdrawn(tmp_path, keep_words=False, raw=False)
    delete_withdrawn(tmp_path, keep_words=False, raw=False)
    assert numbers() == [3, 4]


def test_which_effort_pressed_is_stored_only_with_the_words(tmp_path, clock):
    def stored(folder, **consent):
        def story(home):
            home.answerer.is_trying = lambda time_s: time_s % 15 < 5
            yield from home.until(lambda: home.events("release"))

        home = Household()
        home.model = replace(home.model, efforts=(Effort("toe"),))
        with (
            EventLog(folder, 10**7, **consent) as log,
            FlightRecorder(folder / "recordings", 10**9, raw=False, **consent) as recorder,
        ):
            home.live(story, log, recorder)
            scores = {"branch_scores": {"toe-1": 3.0}, "effort_scores": {"toe": 3.0, "hand": 0.0}}
            recorder.on_decision(replace(home.heard.decisions[-1], **scores))
            drained(log)
            drained(recorder)
        return names_effort(folder)

    def names_effort(folder):
        paths = [*folder.glob("events*.jsonl"), *folder.glob("recordings/*.xdf")]
        return [b'"toe' in path.read_bytes() for path in paths]

    assert stored(tmp_path / "private") == [False, False]
    assert stored(tmp_path, keep_words=True) == [True, True]
    delete_withdrawn(tmp_path, keep_words=False, raw=False)
    assert names_effort(tmp_path) == [False]
    assert "press" in [line["event"] for line in logged(tmp_path)]


def messages(choices, path=()):
    """The way to each of the board's messages."""
    for choice in choices:
        if choice.choices:
            yield from messages(choice.choices, (*path, choice.label))
        elif not choice.spells and choice.action != "sleep":
            yield (*path, choice.label)


@pytest.mark.slow
def test_every_built_in_message_leaves_the_same_files(tmp_path, clock):
    """Each is chosen through the real engine and board. Those that call form a second class."""

    def files_after(path, folder):
        def story(home):
            yield from home.wait(20)
            home.talk.open_board()
            yield from home.choose(path[-1])
            yield from home.until(lambda: home.talk.lines)
            home.talk.stop()
            yield from home.until(lambda: not home.talk.question)
            yield from home.wait(1)

        clock.now_s = 0
        with EventLog(folder, 10**7) as log, FlightRecorder(folder, 10**9, raw=False) as recorder:
            home = Household().live(story, clock, log, recorder)
            lengths_s.add(home.time_s)
            # The rest of the time passes without the engine, which is slow to run.
            while clock.now_s < PERIOD_S + 60:
                clock.now_s += HOP_S
                recorder.on_decision(Decision(clock.now_s, 0, 1, False, "ready", "", {}, {}, ()))
                for observer in log, recorder:
                    observer.on_hop(Hop(clock.now_s, {}))
                    observer.on_tick()
            drained(log)
            drained(recorder)
        (recording,) = folder.glob("*.xdf")
        return bool(home.events("call")), str(logged(folder)), str(open_recording(recording).log)

    lengths_s, paths = set(), list(messages(load_board(None, "en").choices))
    classes = {files_after(path, tmp_path / str(index)) for index, path in enumerate(paths)}
    assert len(lengths_s) > len(paths) / 3  # So the true times would have told.
    assert sorted(calls for calls, *_ in classes) == [False, True]
