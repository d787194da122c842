import time

import pytest

from tests.support.pages import chromium, new_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    with new_page(browser) as opened:
        yield opened


@pytest.fixture
def pass_time(monkeypatch):
    passed_s, monotonic, wall = [], time.monotonic, time.time
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + sum(passed_s))
    monkeypatch.setattr(time, "time", lambda: wall() + sum(passed_s))
    return passed_s.append
