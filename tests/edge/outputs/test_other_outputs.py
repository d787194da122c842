"""Keys, serial lines and markers, and the `release` command."""

import contextlib
import math
import os
import struct

import pytest

from brainswitch.outputs import Driver, make_output
from brainswitch.outputs.keys import USAGES
from brainswitch.support.errors import BrainswitchError
from brainswitch.support.lsl import load_pylsl
from tests.support.command import brainswitch
from tests.support.live import until
from tests.support.lsl_namespace import in_namespace
from tests.support.service import Terminal


def pulse(text):
    with Driver(make_output(text)) as driver:
        driver.press(math.inf)


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "device")
    reader = os.open(tmp_path / "device", os.O_RDONLY | os.O_NONBLOCK)
    yield tmp_path / "device", reader
    os.close(reader)


def test_serial_writes_one_line_for_each_change():
    with Terminal() as terminal:
        pulse(f"serial:{terminal.port}")
        assert until(lambda: terminal.lines()[1:]) and terminal.lines() == ["press", "release"]


def test_an_unplugged_port_is_reported_without_a_press_and_found_again(tmp_path):
    link = tmp_path / "port"
    with Terminal() as second, Driver(make_output(f"serial:{link}")) as driver:
        until(lambda: "Plug it in" in str(driver.problem))
        with Terminal() as first:
            link.symlink_to(first.port)
            until(lambda: not driver.problem)
            link.unlink()
        until(lambda: driver.problem)
        link.symlink_to(second.port)
        driver.press(math.inf)
        assert until(second.lines) == ["press"]


@pytest.mark.parametrize(("query", "usage"), [("", 0x2C), ("?key=Enter", 0x28), ("?key=1", 0x1E)])
def test_the_gadget_gets_boot_keyboard_reports(fifo, query, usage):
    path, reader = fifo
    pulse(f"hid:{path}{query}")
    reports = [report for (report,) in struct.iter_unpack("8s", os.read(reader, 4096))]
    assert [report for report in reports if any(report)] == [bytes([0, 0, usage, 0, 0, 0, 0, 0])]
    assert reports[-1] == bytes(8)


def test_a_press_is_not_kept_for_a_host_that_is_not_listening(fifo):
    path, reader = fifo
    with path.open("wb", buffering=0) as filler:
        os.set_blocking(filler.fileno(), False)
        while filler.write(bytes(8)):
            pass
        with Driver(make_output(f"hid:{path}")) as driver:
            driver.press(math.inf)
            until(lambda: "wake it" in str(driver.problem) and driver._commands.empty())
            until(lambda: driver._maybe_pressed and not driver._connected)
            received = os.read(reader, 2**20)
            until(lambda: not driver.problem)
        with contextlib.suppress(BlockingIOError):
            received += os.read(reader, 2**20)
    assert not any(received)


def test_a_file_named_as_the_gadget_is_left_alone(tmp_path):
    (notes := tmp_path / "notes").write_text("keep these notes")
    output = make_output(f"hid:{notes}")
    with pytest.raises(BrainswitchError, match="not a gadget"), output.connected():
        output.set(False)
    assert notes.read_text() == "keep these notes"


@pytest.fixture
def uinput(fifo, monkeypatch):
    """evdev's own class and event writer, with only the kernel's ioctls left out."""
    evdev = pytest.importorskip("evdev")
    kernel, enabled = evdev.uinput._uinput, set()
    for name in ("set_phys", "setup", "create"):
        monkeypatch.setattr(kernel, name, lambda *_: None)
    monkeypatch.setattr(kernel, "enable", lambda _, kind, code: enabled.add((kind, code)))
    monkeypatch.setattr(kernel, "open", lambda _: os.open(fifo[0], os.O_RDWR))
    monkeypatch.setattr(kernel, "close", os.close)
    monkeypatch.setattr(evdev.UInput, "_verify", lambda _: None)
    monkeypatch.setattr(evdev.UInput, "_find_device", lambda *_: None)
    return enabled, fifo[1]


def test_a_key_goes_down_and_up_with_a_report_after_each(uinput):
    enabled, reader = uinput
    pulse("key:space")
    events = [event[2:] for event in struct.iter_unpack("llHHi", os.read(reader, 4096))]
    assert events == [(1, 57, 1), (0, 0, 0), (1, 57, 0), (0, 0, 0)]
    assert (1, 57) in enabled


def test_every_key_has_a_linux_code(uinput):
    assert [make_output(f"key:{key}").name for key in USAGES] == [f"key:{key}" for key in USAGES]


@in_namespace
def test_markers_reach_an_inlet():
    pylsl = load_pylsl()
    with Driver(make_output("lsl:switch")) as driver:
        (found,) = pylsl.resolve_byprop("name", "switch", timeout=30)
        inlet = pylsl.StreamInlet(found)
        inlet.open_stream(30)
        driver.press(math.inf)
        driver.release()
        assert [inlet.pull_sample(30)[0] for _ in range(2)] == [["press"], ["release"]]
        assert found.type() == "Markers"


def test_release_reaches_every_output_whatever_else_is_broken(tmp_path):
    with Terminal() as first, Terminal() as second:
        config = tmp_path / "settings.toml"
        config.write_text(
            f'version = 9\nmodel = x.bsw\noutputs = [\n "nonsense",\n "serial:{tmp_path}/gone",\n'
            f' "serial:{first.port}",\n]\n[[['
        )
        done = brainswitch(
            "release", "--config", config, f"--output=serial:{second.port}", status=1
        )
        assert until(first.lines) == until(second.lines) == ["release"]
    assert "'nonsense' is not an output" in done.stderr
    assert f"{tmp_path}/gone: No such file" in done.stderr
