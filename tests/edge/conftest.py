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
