"""This process runs the live loop, and toggles an output at every decision to time its latency.

Presses are far too rare to give a 99th percentile. This takes their path: sources, aligner, engine
and an output's thread. Its arguments are a model and then `modality=source` for each sensor.
"""

import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from brainswitch.decoder.events import Decision
from brainswitch.ops.benchmark.signal_feed import PATIENCE_S
from brainswitch.outputs import Driver, Output
from brainswitch.runtime.loop import Loop
from brainswitch.runtime.observer import Observer
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import load_adjusted, make_sources
from brainswitch.sources.acquisition import Acquisition
from brainswitch.support.device_uri import DeviceUri


class _Clock(Output):
    """This output prints the monotonic time, which all processes share, whenever it is set."""

    shortest_s = 0.0

    def connect(self) -> None: ...

    def disconnect(self) -> None: ...

    def set(self, pressed: bool) -> None:
        os.write(sys.stdout.fileno(), f"{time.monotonic()}\n".encode())


class _Toggle(Observer):
    def __init__(self, driver: Driver) -> None:
        self._driver, self._pressed = driver, False

    def on_decision(self, decision: Decision) -> None:
        self._pressed = not self._pressed
        if self._pressed:
            self._driver.press(float("inf"))
        else:
            self._driver.release()


def main(model_path: str, *sources: str) -> None:
    named: dict[str, Any] = dict(each.split("=", 1) for each in sources)
    settings = Settings(Path(model_path), **named)
    model = load_adjusted(settings)
    with (
        Acquisition(make_sources(model, settings), patience_s=PATIENCE_S) as acquisition,
        Driver(_Clock(DeviceUri("clock", "", {}))) as driver,
    ):
        Loop(model, acquisition, [_Toggle(driver)], patience_s=PATIENCE_S).run(threading.Event())


if __name__ == "__main__":
    main(*sys.argv[1:])
