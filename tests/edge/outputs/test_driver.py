"""The thread that works an output, whatever the output does."""

import math
import threading
import time

import pytest

from brainswitch.ops.doctor.run_checks import _check_output
from brainswitch.outputs import Driver, Output, make_output
from brainswitch.support.device_uri import DeviceUri
from brainswitch.support.errors import InputError
from tests.support.live import until
from tests.support.service import eeg_session, example_model, replayed, run_loop, times


class Lamp(Output):
    shortest_s = 0

    def __init__(self):
        super().__init__(DeviceUri("lamp:1", "1", {}))
        self.changes, self.broken = [], False
        self.moving, self.reached = threading.Event(), threading.Event()
        self.moving.set()

    def connect(self):
        self.reached.set()
        self.moving.wait()
        self.check()

    def check(self):
        if self.broken:
            raise RuntimeError("the bulb has gone")

    def set(self, pressed):
        self.check()
        self.changes.append(pressed)

    def disconnect(self):
        pass


def test_a_hung_output_is_reported_and_holds_up_neither_decoding_nor_another_output():
    hung, sound = Lamp(), Lamp()
    hung.moving.clear()
    with Driver(hung) as first, Driver(sound) as second:
        cues = {5: lambda: until(lambda: first.problem)}
        heard = run_loop(eeg_session(), outputs=[first, second], cues=cues)
        assert hung.changes == []
        hung.moving.set()
    presses = times(replayed(example_model(), eeg_session()))
    assert times(heard.events) == presses != []
    assert sound.changes == [True, False] * len(presses)
    assert "output lamp:1: it is not responding" in heard.reasons[-1]


def test_a_press_that_waited_past_its_deadline_is_dropped():
    lamp = Lamp()
    lamp.moving.clear()
    with Driver(lamp) as driver:
        lamp.reached.wait()
        driver.press(time.monotonic())
        lamp.moving.set()
        until(lambda: "dropped" in str(driver.problem))
    assert lamp.changes == []


def test_an_output_that_failed_in_mid_press_is_released_when_it_returns():
    lamp = Lamp()
    with Driver(lamp) as driver:
        driver.press(math.inf)
        until(lambda: lamp.changes)
        lamp.broken = True
        driver.release()
        until(lambda: "the bulb has gone" in str(driver.problem))
        lamp.broken = False
        until(lambda: not driver.problem)
        assert lamp.changes == [True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("relay:17", "is not an output. Use gpio:PIN or key:KEY"),
        ("gpio:", "is not an output"),
        ("gpio:40", "BCM number"),
        ("gpio:2?role=call", "goes high as the Pi starts"),
        ("gpio:3?role=healthy", "goes high as the Pi starts"),
        ("gpio:17?contact=nc", "only a call can be normally closed"),
        ("gpio:17?active=no", "Use one of: high, low"),
        ("gpio:17?max_s=inf", "from 1 to 3600"),
        ("gpio:17?role=alarm", "Use one of: switch, call, healthy"),
        ("serial:port?role=healthy", "only a relay opens"),
        ("key:spacebar", "Did you mean 'space'"),
        ("hid:/dev/hidg0?kye=a", "Did you mean 'key'"),
        ("serial:port?baud=5", "baud cannot be"),
    ],
)
def test_a_mistaken_output_is_refused_with_a_remedy(text, message):
    with pytest.raises(InputError, match=message):
        make_output(text)


@pytest.mark.parametrize("text", ["gpio:2", "gpio:14?active=low"])
def test_a_switch_on_a_pin_that_is_high_at_boot_runs_with_a_warning_and_fails_doctor(text, caplog):
    assert make_output(text).role == "switch"
    assert "goes high as the Pi starts" in caplog.text
    finding = _check_output(text, None, press=False)
    assert "FAIL" in str(finding) and "Move the relay" in str(finding)
