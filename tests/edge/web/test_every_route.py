"""The checks, tried on every route that a real `run` registers, so that none can be forgotten."""

import contextlib
import http.client
from pathlib import Path

import pytest

import brainswitch
from tests.support.home_network import run_at_home

PACKAGE = Path(brainswitch.__file__).parent
PAGES = {"/", "/check", "/practice", "/screen", "/setup"}
"""A link on another site may lead to these, since opening one changes nothing."""
BODY_TYPES = ("application/json", "application/octet-stream")
LARGER_THAN_ANY_LIMIT = 2**26 - 1


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with run_at_home(tmp_path_factory.mktemp("state")) as started:
        yield started
        started.process.terminate()


def each_route(home, *, private=False):
    for path, methods in home.routes:
        if not (private and is_shipped_file(path)):
            yield from ((method, path) for method in methods)


def is_shipped_file(path):
    return path.startswith("/static/") and any(PACKAGE.glob(f"**{path}"))


def answer(home, method, path, token=None, **headers):
    """Only the head of a request is sent, so that no route can act on it."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", home.port, timeout=60)) as line:
        line.request(
            method, f"{path}?token={home.token if token is None else token}", None, headers
        )
        return line.getresponse()


def test_the_walk_sees_every_kind_of_route(home):
    expected = {("GET", "/setup"), ("POST", "/control"), ("POST", "/model"), ("HEAD", "/usage")}
    assert expected | {("POST", "/pairing/revoke")} <= set(each_route(home, private=True))


def test_all_but_the_shipped_files_need_the_token(home):
    for route in each_route(home, private=True):
        for wrong in ("", home.token[:-1]):
            assert answer(home, *route, token=wrong).status == 403, route


def test_all_refuse_an_unknown_host(home):
    for route in each_route(home):
        assert answer(home, *route, Host="elsewhere.example").status == 403, route


def test_all_but_the_pages_refuse_another_site(home):
    for method, path in each_route(home, private=True):
        if path not in PAGES or method == "POST":
            for sign in ({"Origin": "http://elsewhere.example"}, {"Sec_Fetch_Site": "cross-site"}):
                assert answer(home, method, path, **sign).status == 403, (method, path)


def test_all_limit_the_size_and_type_of_a_body(home):
    for route in each_route(home):
        statuses = {
            answer(home, *route, Content_Type=kind, Content_Length=LARGER_THAN_ANY_LIMIT).status
            for kind in BODY_TYPES
        }
        assert statuses == ({413, 415} if route[0] == "POST" else {413}), route
        if route[0] == "POST":
            assert answer(home, *route, Content_Type="text/plain").status == 415, route


def test_all_name_their_methods_and_the_date(home):
    for _, path in each_route(home):
        refusal = answer(home, "DELETE", path)
        allowed = {method for method, other in each_route(home) if other == path}
        assert (refusal.status, set(refusal.headers["Allow"].split(", "))) == (405, allowed), path
        assert refusal.headers["Date"].endswith(" GMT")
        assert ("GET" in allowed) == ("HEAD" in allowed)
