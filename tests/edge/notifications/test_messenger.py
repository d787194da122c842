"""Notifications from the real loop and mode, to servers of our own on loopback."""

import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from brainswitch.notifications.messenger import Messenger
from brainswitch.notifications.schedule import RETRY_S
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.settings import Settings
from brainswitch.support.problems import Code
from tests.support.receiver import SECRET, Receiver
from tests.support.talking import Household

pytest.importorskip("apprise")


def household(folder, *urls, **settings):
    (folder / "notify.txt").write_text("\n".join(["# The carers' phones", *urls]))
    home = Household(notify_file=folder / "notify.txt", **settings)
    mode = type("Runner", (), {"current": property(lambda _: home.mode)})()
    return home, Messenger(home.settings, mode)


def waiting(condition):
    """Let the loop go on, unhurried, while another process works."""
    deadline_s = time.perf_counter() + 60
    while not condition():
        assert time.perf_counter() < deadline_s
        time.sleep(0.02)
        yield


def test_a_call_repeats_until_answered_and_a_failure_shows_until_one_arrives(tmp_path, pass_time):
    with Receiver() as receiver:
        home, messenger = household(tmp_path, receiver.url)

        (phone,) = messenger.recipients

        def reason():
            return home.events("status")[-1].details["reason"]

        def story(_):
            yield from home.wait(10)
            receiver.status = 500
            home.inbox.send(inputs.Call("I cannot breathe"))
            yield from waiting(lambda: "cannot notify address 1 (json)" in reason())
            assert home.mode.cannot_call is None
            receiver.status = 200
            pass_time(RETRY_S)
            yield from waiting(lambda: "notify" not in reason())
            pass_time(120)
            yield from waiting(lambda: receiver.messages.qsize() == 3 and not phone.attempt)
            home.inbox.send(inputs.Acknowledge())
            yield from home.wait(1)
            pass_time(240)
            yield from home.wait(1)
            assert phone.attempt is None

        home.live(story, messenger)
    got = [receiver.next() for _ in range(receiver.messages.qsize())]
    assert [each["title"] for each in got] == ["Urgent: calling for you"] * 3
    assert "breathe" not in repr(got)
    assert not [e for e in home.heard.events if SECRET in e.to_json()]


def test_a_server_that_hangs_holds_up_neither_decisions_nor_another_address(tmp_path):
    with Receiver() as stuck, Receiver() as quick:
        stuck.open.clear()
        home, messenger = household(tmp_path, f"{stuck.url}?rto=60", quick.url, notify_words=True)
        first, second = messenger.recipients

        def story(_):
            home.inbox.send(inputs.Call("Pain"))
            yield from waiting(lambda: second.delivered_s and stuck.messages.qsize())
            decided = len(home.heard.decisions)
            yield from home.wait(10)
            assert len(home.heard.decisions) >= decided + 39
            assert not first.attempt.done()
            messenger.on_settings(home.settings, replace(home.settings, notify_words=False))
            home.inbox.send(inputs.Call("Pain"))
            yield from waiting(lambda: quick.messages.qsize() == 2)

        home.live(story, messenger)
        assert "Pain" in quick.next()["message"]
        assert "Pain" not in quick.next()["message"]


def test_a_pause_that_is_forgotten_is_reported_with_its_remedy(tmp_path, pass_time):
    with Receiver() as receiver:
        home, messenger = household(tmp_path, receiver.url)

        def story(_):
            yield from home.wait(10)
            home.inbox.send(inputs.Pause())
            yield from home.wait(1)
            pass_time(300)
            yield from waiting(receiver.messages.qsize)

        home.live(story, messenger)
        got = receiver.next()
    assert got["title"] == "The person cannot call" and "paus" in got["message"].lower()


def test_a_mistake_in_the_installers_file_shows_before_any_call(tmp_path):
    home, messenger = household(tmp_path, f"nonesuch://{SECRET}")
    home.live(lambda _: waiting(lambda: messenger.problem), messenger)
    assert "Check how it is written" in str(messenger.problem)
    missing = Messenger(Settings(notify_file=tmp_path / "none"), SimpleNamespace())
    assert missing.problem.code == Code.NOT_NOTIFIED and "Check the path" in str(missing.problem)


def test_it_is_off_until_it_is_set_up(tmp_path):
    messenger = Messenger(Settings(state_dir=tmp_path), SimpleNamespace())
    messenger.on_tick()
    assert (messenger.recipients, messenger.problem) == ((), None)
