"""Opening a written page in a real Chromium."""

import base64
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

PHONE, LAPTOP = 320, 1200
SCRIPT = "<script>document.title='ran'</script>"
NOT_MATHS = r"_$\nosuch{$"


@contextmanager
def opened(path):
    """The page with every table unfolded. It must fetch nothing and log no error."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert not errors
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        yield page


def assert_sound(page):
    """Every figure drawn, no script, no sideways scrolling, and nothing for axe to object to."""
    assert page.evaluate("[...document.images].every(each => each.naturalWidth > 0)")
    assert page.locator("script").count() == 0
    for width in LAPTOP, PHONE:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        results = Axe().run(page)
        assert results.violations_count == 0, results.generate_report()


def lettering(page):
    """The text inside the page's figures."""
    sources = page.evaluate("[...document.images].map(each => each.src)")
    figures = [ElementTree.fromstring(base64.b64decode(each.split(",")[1])) for each in sources]
    return [text.text.strip() for each in figures for text in each.iterfind(".//{*}text")]
