"""WebKit, the engine of Safari and of every browser on an iPhone, as Debian builds it for Linux."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
from importlib.resources import files
from pathlib import Path

import pytest

from tests.support.live import until

_RUN_AXE = """
const done = arguments[0];
axe.run().then(({ violations }) => done(violations.map(({ id, nodes }) => [id, nodes[0].html])));
"""
# WebDriver clicks a point, and does not say if the page moved or began to ignore taps meanwhile.
_NOTE_THE_CLICK = """
sessionStorage.clicked = "";
arguments[0].addEventListener("click", () => (sessionStorage.clicked = "yes"), { once: true });
"""


@contextlib.contextmanager
def webkit(proxy_port, folder):
    """Yield a Selenium driver. All requests go to `proxy_port` on loopback, whatever the host."""
    browsers = list(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser"))
    if not (browsers and shutil.which("WebKitWebDriver") and shutil.which("Xvfb")):
        pytest.skip("webkit2gtk-driver or xvfb is not installed")
    from selenium import webdriver

    options = webdriver.WebKitGTKOptions()
    options.binary_location = str(browsers[0])
    options.add_argument("--automation")
    options.set_capability("proxy", {"proxyType": "manual", "httpProxy": f"127.0.0.1:{proxy_port}"})
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with _running("Xvfb", "-displayfd", "1", "-nolisten", "tcp") as screen:
        environment = {
            **os.environ,
            "DISPLAY": f":{int(screen.stdout.readline())}",
            "HOME": str(folder),
            "WEBKIT_DISABLE_COMPOSITING_MODE": "1",  # There is no graphics card.
        }
        with _running("WebKitWebDriver", f"--port={port}", env=environment):
            until(lambda: _is_listening(port))
            # It is not asked to quit, which a browser that has hung would never answer.
            driver = webdriver.Remote(f"http://127.0.0.1:{port}", options=options)
            driver.set_script_timeout(120)
            yield driver


def assert_accessible(driver):
    """No finding of axe-core's, and nothing wider than the window."""
    driver.execute_script((files("axe_playwright_python") / "axe.min.js").read_text("utf-8"))
    assert driver.execute_async_script(_RUN_AXE) == []
    assert driver.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def text_of(driver):
    return driver.execute_script("return document.body?.innerText ?? ''")


def tap(driver, label):
    """Click the button, link or summary with this text, once it is there to be clicked."""
    from selenium.common import exceptions

    not_yet = (
        exceptions.NoSuchElementException,
        exceptions.StaleElementReferenceException,  # The page before is just going.
        exceptions.ElementNotInteractableException,
        exceptions.ElementClickInterceptedException,  # It ignores taps while it settles.
    )
    path = f'//*[self::button or self::a or self::summary][normalize-space()="{label}"]'

    def clicked():
        with contextlib.suppress(*not_yet):
            target = driver.find_element("xpath", path)
            driver.execute_script(_NOTE_THE_CLICK, target)
            target.click()
            return driver.execute_script("return sessionStorage.clicked")

    until(clicked, 60)


@contextlib.contextmanager
def _running(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, **pipes, process_group=0, **options) as process:
        try:
            yield process
        finally:
            os.killpg(process.pid, signal.SIGTERM)


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
