import contextlib
import http.client
import itertools
import socket
import stat
import threading
from urllib.parse import urlsplit

import pytest
from waitress.buffers import OverflowableBuffer

from brainswitch.support.errors import InputError
from brainswitch.support.page_address import Address
from brainswitch.web import http_server
from brainswitch.web.routes import Content, Download, Routes, Upload
from brainswitch.web.server import MAX_CONNECTIONS, STATIC, PageServer
from tests.support.live import until
from tests.support.pages import request, state_of

PAUSE = {"paused": True}
BINARY = {"Content_Type": "application/octet-stream"}


def connected(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.link).port), timeout=60)


@contextlib.contextmanager
def served(address="0", **options):
    """Yield a server that publishes all the time, and the requests that reach its owner."""
    heard, done = [], threading.Event()
    pages = {"/": STATIC / "status.html"}
    with PageServer(Address.parse(address), pages, heard.append, **options) as server:

        def publish():
            while not done.wait(0.02):
                server.publish({"secret": 1})

        (thread := threading.Thread(target=publish)).start()
        try:
            yield server, heard
        finally:
            done.set()
            thread.join()


@pytest.fixture
def public(monkeypatch):
    """Addresses keep their rules, but listen on loopback. Gives the link to the latest."""
    listeners = []

    def listen(_address):
        listeners.append(socket.create_server(("127.0.0.1", 0)))
        return listeners[-1]

    monkeypatch.setattr(Address, "listen", listen)
    return lambda: f"http://127.0.0.1:{listeners[-1].getsockname()[1]}/"


@pytest.mark.parametrize("text", ["8765", "localhost:8765", "127.0.0.1:8765", "[::1]:8765"])
def test_loopback_is_the_default_and_needs_no_token(text):
    address = Address.parse(text)
    assert (address.host.is_loopback, address.port, address.token(None)) == (True, 8765, None)


@pytest.mark.parametrize("text", ["", "page", "65536", "-1", ":80", "pi.local:80", "0.0.0.0", "٣"])
def test_a_bad_address_is_refused_with_an_example(text):
    with pytest.raises(InputError, match="as in 8765"):
        Address.parse(text)


@pytest.mark.parametrize("text", ["0.0.0.0:0", "[::]:0", "192.0.2.7:0"])
def test_off_loopback_everything_private_needs_the_token(public, text):
    with served(text) as (server, heard):
        link, query = public(), urlsplit(server.link).query
        for wrong in ("", "?token=", f"?{query[:-1]}", "?token=%C3%A9"):
            assert request(link, f"/{wrong}")[0] == request(link, f"/state{wrong}")[0] == 403
            assert request(link, f"/control{wrong}", PAUSE)[0] == 403
        assert not heard
        assert request(link, f"/?{query}", Host=socket.gethostname())[0] == 200
        assert request(link, f"/?{query}", Host="elsewhere.example")[0] == 403
        assert request(link, f"/control?{query}", PAUSE)[0] == 204
        assert heard == [PAUSE]


@pytest.mark.parametrize(("address", "status"), [("0.0.0.0:0", 200), ("0", 403)])
def test_the_names_that_a_home_network_gives_are_known(public, monkeypatch, address, status):
    monkeypatch.setattr(socket, "gethostname", lambda: "Bed")
    with served(address) as (server, _):
        path = f"/?{urlsplit(server.link).query}"
        for name in ("bed-2.local", "bed.lan", "bed.home.arpa"):
            assert request(public(), path, Host=name)[0] == status
        for name in ("bed.example", "bed.lan.example", "bedroom.lan", "localhost.lan"):
            assert request(public(), path, Host=name)[0] == 403


def test_the_printed_link_works_for_every_interface(public):
    with served("0.0.0.0:0") as (server, _):
        printed = urlsplit(server.link)
        assert request(public(), f"/?{printed.query}", Host=printed.netloc)[0] == 200


def test_the_token_is_kept_privately_until_its_file_is_deleted(tmp_path):
    address, path = Address.parse("0.0.0.0:0"), tmp_path / "state" / "page-token"
    token = address.token(path.parent)
    assert address.token(path.parent) == token
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.write_text("")
    assert len(address.token(path.parent)) == len(token)
    assert address.token(path.parent) != token
    assert len(address.token(path / "not a folder")) == len(token)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "localhost.elsewhere.example", "Origin": "http://localhost.elsewhere.example"},
        {"Host": ""},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_other_sites_and_unknown_hosts_can_neither_read_nor_control(headers):
    with served() as (server, heard):
        assert request(server.link, "/control", PAUSE, **headers)[0] == 403
        assert request(server.link, "/state", **headers)[0] == 403
        assert not heard


def test_only_a_small_json_object_is_a_request(caplog):
    with served() as (server, heard):
        assert request(server.link, "/control", "{}", Content_Type="text/plain")[0] == 415
        assert request(server.link, "/control?paused=true")[0] == 405
        for body in ("", "[]", "{", "[" * 1000, b"\xff"):
            assert request(server.link, "/control", body)[0] == 400
        assert request(server.link, "/control", " " * 5000)[0] == 413
        with socket.create_connection(("127.0.0.1", urlsplit(server.link).port)) as line:
            line.sendall(b"\x16\x03 is how https begins\r\n\r\n")
            assert b" 400 " in line.recv(100)
        assert not heard
        tunnel = {"Host": "localhost:9", "Origin": "http://localhost:9"}
        assert request(server.link, "/control", PAUSE, **tunnel)[0] == 204
    assert not [record for record in caplog.records if record.exc_info]


@pytest.mark.parametrize(
    ("path", "status"),
    [("/", 200), ("/state", 200), ("/static/base.css", 200), ("/static/../server.py", 404)],
)
def test_no_answer_is_cached_or_may_load_from_elsewhere(path, status):
    with served() as (server, _):
        state_of(server.link)
        answered, headers, _ = request(server.link, path)
    assert (answered, headers["Cache-Control"]) == (status, "no-store")
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_added_routes_are_under_the_same_guard_and_their_own_limit(public):
    def refuse():
        raise InputError("There is nothing to send.")

    taken, binary = [], {"Content_Type": "application/octet-stream"}
    downloads = {"/file": lambda: Download('a"\r\n.zip', iter([b"ab", b"", b"c"])), "/no": refuse}
    more = Routes(downloads=downloads, uploads={"/up": Upload(5000, taken.append)})
    more |= Routes(contents={"/static/made.svg": lambda: Content(b"<svg/>", "image/svg+xml")})
    with served("0.0.0.0:0", more=more) as (server, _):
        link, query = public(), urlsplit(server.link).query
        for path, body in [("/file", None), ("/static/made.svg", None), ("/up", b"x")]:
            assert request(link, path, body, **binary)[0] == 403
            for stranger in [{"Host": "elsewhere.example"}, {"Sec_Fetch_Site": "cross-site"}]:
                assert request(link, f"{path}?{query}", body, **binary, **stranger)[0] == 403
        assert request(link, f"/up?{query}", b"x", Content_Type="text/plain")[0] == 415
        assert request(link, f"/up?{query}", bytes(2 * 10**6), **binary)[0] == 413
        assert request(link, f"/up?{query}", iter([b"x"]), **binary)[0] == 411
        assert not taken
        assert request(link, f"/up?{query}", bytes(5000), **binary)[0] == 204
        assert taken == [bytes(5000)]
        _, headers, text = request(link, f"/file?{query}")
        assert (text, headers.get_filename()) == ("abc", 'a"\r\n.zip')
        assert request(link, f"/static/made.svg?{query}")[::2] == (200, "<svg/>")
        assert request(link, f"/no?{query}")[::2] == (400, "There is nothing to send.")


def test_idle_connections_do_not_shut_a_carer_out():
    with served() as (server, _), contextlib.ExitStack() as stack:
        idle = [stack.enter_context(connected(server)) for _ in range(100)]
        assert state_of(server.link)["secret"] == 1
        assert all(each.recv(1) == b"" for each in idle[:-MAX_CONNECTIONS])


def test_headers_have_a_limit_of_their_own():
    with served() as (server, _):
        assert request(server.link, "/", Cookie="a" * 8000)[0] == 200
        with connected(server) as line:
            line.sendall(b"GET / HTTP/1.1\r\nX: ".ljust(http_server.MAX_HEAD_BYTES, b"a"))
            response = line.makefile("rb").read()
        assert b" 431 " in response
        assert b"Content-Security-Policy" in response


def test_requests_that_wait_for_their_turn_get_no_thread_each():
    go_on, asking = threading.Event(), b"POST /control HTTP/1.1\r\nHost: localhost\r\n"
    asking += b"Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{}"
    with PageServer(Address.parse("0"), {}, lambda _: go_on.wait(60)) as server:
        threads = threading.active_count()
        with contextlib.ExitStack() as stack:
            waiting = [stack.enter_context(connected(server)) for _ in range(MAX_CONNECTIONS)]
            for line in waiting:
                line.sendall(asking)
            for _ in range(MAX_CONNECTIONS + 30):
                stack.enter_context(last := connected(server)).sendall(asking)
            assert threading.active_count() <= threads
            go_on.set()
            assert b" 204 " in last.recv(100)
        assert request(server.link, "/static/base.css")[0] == 200


def test_the_page_outlives_a_want_of_threads(monkeypatch):
    def refuse(_thread):
        raise RuntimeError("can't start new thread")

    with served() as (server, _), monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", refuse)
        assert request(server.link, "/")[0] == 200


def test_head_allow_and_date_follow_the_standard():
    with served() as (server, _):
        _, headers, page = request(server.link, "/")
        assert headers["Date"].endswith(" GMT")
        assert request(server.link, "/control")[1]["Allow"] == "POST"
        assert set(request(server.link, "/", PAUSE)[1]["Allow"].split(", ")) == {"GET", "HEAD"}
        with connected(server) as line:
            line.sendall(b"HEAD / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
            head, _, body = line.makefile("rb").read().partition(b"\r\n\r\n")
    assert f"Content-Length: {len(page.encode())}".encode() in head
    assert not body


def test_a_refused_body_is_not_stored(public, monkeypatch):
    sizes, append = [], OverflowableBuffer.append

    def counting(buffer, data):
        sizes.append(data.count(0))
        append(buffer, data)

    monkeypatch.setattr(OverflowableBuffer, "append", counting)
    with served("0.0.0.0:0", more=Routes(uploads={"/up": Upload(10**6, lambda _: None)})) as (
        server,
        _,
    ):
        query = urlsplit(server.link).query
        assert request(public(), "/up", bytes(10**6), **BINARY)[0] == 403
        assert request(public(), f"/up?{query}", bytes(10**6 + 1), **BINARY)[0] == 413
        assert request(public(), f"/none?{query}", bytes(10**6), **BINARY)[0] == 404
        assert sum(sizes) == 0
        assert request(public(), f"/up?{query}", bytes(10**6), **BINARY)[0] == 204
        assert sum(sizes) == 10**6


def test_a_body_is_refused_before_it_comes_and_is_never_taken_for_a_request():
    head = b"POST /control HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with served() as (server, heard), connected(server) as line:
        line.sendall(head + b"Content-Length: 5000\r\n\r\n" + head + b"Content-Length: 2\r\n\r\n{}")
        assert b" 413 " in line.recv(100)
    assert not heard


def test_one_large_upload_is_stored_at_a_time():
    taken, head = [], b"POST /up HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
    head += b"Content-Type: application/octet-stream\r\nContent-Length: 100000\r\n\r\n"
    with served(more=Routes(uploads={"/up": Upload(10**6, taken.append)})) as (server, _):
        with connected(server) as first:
            first.sendall(head)
            assert b" 100 " in first.recv(100)
            assert request(server.link, "/up", bytes(10**5), **BINARY)[0] == 409
            assert request(server.link, "/control", PAUSE)[0] == 204
        until(lambda: request(server.link, "/up", bytes(10**5), **BINARY)[0] == 204)
    assert taken == [bytes(10**5)]


def test_a_client_that_stops_reading_or_sending_is_cut_off(monkeypatch):
    downloads = {
        "/endless": lambda: Download("a", itertools.repeat(bytes(2**16))),
        "/small": lambda: Download("b", b"b"),
    }
    with (
        served(more=Routes(downloads=downloads)) as (server, _),
        connected(server) as reader,
        connected(server) as silent,
    ):
        reader.sendall(b"GET /endless HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b" 200 " in reader.recv(100)
        with monkeypatch.context() as patch:
            patch.setattr(http_server, "MAX_SILENCE_S", 0.0)
            assert silent.recv(1) == b""
            until(lambda: not server._http._connections)
        assert request(server.link, "/small")[::2] == (200, "b")


def test_a_download_that_fails_midway_does_not_look_whole():
    def pieces():
        yield b"half"
        raise InputError("The rest is gone.")

    more = Routes(downloads={"/file": lambda: Download("a", pieces())})
    with served(more=more) as (server, _), pytest.raises(http.client.IncompleteRead):
        request(server.link, "/file")


def test_a_loop_that_has_hung_gives_no_old_state():
    with PageServer(Address.parse("0"), {}, print) as server:
        server.publish({"state": "ready"})
        until(lambda: request(server.link, "/state")[0] == 503)


def test_a_port_in_use_is_reported_and_waited_for():
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with served(str(port)) as (server, _):
            assert f"port {port} (address already in use)" in server.problem
            other.close()
            assert state_of(until(lambda: server.link))["secret"] == 1
            assert not server.problem
