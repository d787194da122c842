"""Opening a written page in a real Chromium."""

import base64
from contextlib import contextmanager
from xml.etree import ElementTree

from tests.support.pages import assert_accessible, chromium

PHONE, LAPTOP = 320, 1200
SCRIPT = "<script>document.title='ran'</script>"
NOT_MATHS = r"_$\nosuch{$"


@contextmanager
def opened(path):
    """The page with every table unfolded. It must fetch nothing and log no error."""
    with chromium() as browser:
        page = browser.new_page()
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
        assert_accessible(page)


def lettering(page):
    """The text inside the page's figures."""
    sources = page.evaluate("[...document.images].map(each => each.src)")
    figures = [ElementTree.fromstring(base64.b64decode(each.split(",")[1])) for each in sources]
    return [text.text.strip() for each in figures for text in each.iterfind(".//{*}text")]
