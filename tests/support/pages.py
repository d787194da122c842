"""A real browser, the commands that serve it, and a simulated person on emulated wires."""

import contextlib
import http.client
import json
import os
import re
import shutil
import signal
import subprocess
import threading
import time
from urllib.parse import urlsplit

import pytest

from brainswitch_host.hil.wires import CytonWire, PipeWire
from brainswitch_host.simulate.person import SimulatedPerson
from tests.support.command import BRAINSWITCH
from tests.support.live import until

PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 800}
HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(1)>"
_TICK_S = 0.05


@contextlib.contextmanager
def chromium(*flags):
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@contextlib.contextmanager
def new_page(browser, host="127.0.0.1"):
    """Fails at the end if a script threw, broke the page's policy, or left this computer."""
    troubles = []

    def on_console(message):
        if "Content Security Policy" in message.text:
            troubles.append(message.text)

    def on_request(request):
        if urlsplit(request.url).hostname not in (host, None):
            troubles.append(request.url)

    with browser.new_context(viewport=PHONE) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.on("console", on_console)
        page.on("request", on_request)
        yield page
    assert not troubles, troubles


def assert_accessible(page):
    """No finding of axe-core's in either colour scheme, and nothing wider than the screen."""
    from axe_playwright_python.sync_playwright import Axe

    axe = Axe()
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        results = axe.run(page)
        assert not results.violations_count, results.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def press_by_keyboard(page, name):
    target = page.get_by_role("button", name=name, exact=True)
    target.wait_for()
    for _ in range(20):
        if target.evaluate("button => button === document.activeElement"):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    raise AssertionError(f"the Tab key does not reach {name}")


def request(link, path, body=None, **headers):
    """The status, headers and text of the answer. A dict is posted as JSON."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if isinstance(body, dict):
        body = json.dumps(body)
    if body is not None:
        headers.setdefault("Content-Type", "application/json")
    with contextlib.closing(http.client.HTTPConnection(urlsplit(link).netloc, timeout=60)) as line:
        line.request("GET" if body is None else "POST", path, body, headers)
        answer = line.getresponse()
        return answer.status, answer.headers, answer.read().decode()


def state_of(link, after=""):
    def fresh():
        status, _, text = request(link, f"/state?after={after}&{urlsplit(link).query}")
        return status == 200 and json.loads(text)

    return until(fresh)


class Bedside:
    """A simulated person on an emulated Cyton and, with Doppler, a pipe of audio."""

    def __init__(self, folder, setup, seed=0):
        self.person = SimulatedPerson(seed, setup)
        self.doing, self.flat_input, self.sent_s = "rest", None, 0.0
        self.wires = {
            modality: (CytonWire if modality == "eeg" else PipeWire)(info, folder / modality)
            for modality, info in self.person.layout.items()
        }
        self.options = [option for wire in self.wires.values() for option in wire.options]
        self._unplugged, self._lock = set(), threading.Lock()
        self._gone = threading.Event()
        self._thread = threading.Thread(target=self._live, daemon=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._gone.set()
        if self._thread.ident:
            self._thread.join()
        for wire in self.wires.values():
            wire.close()

    def await_reader(self):
        until(lambda: all(wire.ready for wire in self.wires.values()), 60)

    def send(self, duration_s, *, lossless=True):
        with self._lock:
            for modality, block in self.person.advance(duration_s, self.doing).items():
                if modality == "eeg" and self.flat_input is not None:
                    block[:, self.flat_input] = 0
                if modality not in self._unplugged:
                    self.wires[modality].send(block, self._gone if lossless else None)
            self.sent_s += duration_s

    def go_live(self):
        """From now on, send in real time."""
        self._thread.start()

    def unplug(self, modality):
        with self._lock:
            self._unplugged.add(modality)
            self.wires[modality].close()

    def plug_in(self, modality):
        with self._lock:
            self.wires[modality].open()
            self._unplugged.remove(modality)

    def _live(self):
        zero_s = time.monotonic() - self.sent_s
        while not self._gone.wait(zero_s + self.sent_s - time.monotonic()):
            self.send(_TICK_S, lossless=False)
            # A test may hurry on with samples of its own.
            zero_s = min(zero_s, time.monotonic() + _TICK_S - self.sent_s)


@contextlib.contextmanager
def serving(*words, command=(BRAINSWITCH,), **options):
    """Yield a `brainswitch` process, and the link to its page."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "process_group": 0}
    with subprocess.Popen([*command, *map(str, words)], **pipes, **options) as process:
        try:
            yield process, link_of(process)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)  # The demo has a child.


def link_of(process):
    said = ""
    while not (link := re.search(r"http://\S+", said)):
        line = process.stderr.readline()
        assert line, said
        said += line
    return link[0]
