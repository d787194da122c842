"""Stands in for spidev in the reader's process, which finds it through PYTHONPATH.

Two modelled chips share the bus as on a PiEEG-16. They sample only while the reader waits, on a
clock of their own, so a busy test machine loses nothing that the scenario does not ask for.
The folder in FAKE_PIEEG holds `scenario.json` and `signal.npy`: microvolts at the nominal rate.
"""

import json
import os
import runpy
import select
import time
from pathlib import Path

import numpy as np

SUPPORT = Path(__file__).parents[1]
FOLDER = Path(os.environ["FAKE_PIEEG"])
READY_PINS, SECOND_SELECT_PIN = (26, 13), 19

scenario = json.loads((FOLDER / "scenario.json").read_text())
signal_uv = np.load(FOLDER / "signal.npy")
board = runpy.run_path(SUPPORT / "fake_gpiod.py")["Board"](FOLDER, chips={}).install()
model = runpy.run_path(SUPPORT / "ads1299_model.py")["Ads1299Model"]
chips = [model() for _ in range(signal_uv.shape[1] // 8)]
for chip in chips:
    chip.present, chip.stuck = scenario.get("present", True), set(scenario.get("stuck", ()))
made = [0] * len(chips)
real_select = select.select


def fault(name, index):
    return index == len(chips) - 1 and made[index] in scenario.get(name, ())


def next_s(index):
    return made[index] / chips[index].rate_hz / scenario.get("clocks", [1, 1])[index]


def convert(index):
    chip, time_s = chips[index], next_s(index)
    place = time_s * chip.rate_hz
    rows = signal_uv.take([int(place), int(place) + 1], axis=0, mode="wrap")
    chip.convert((rows[0] + place % 1 * (rows[1] - rows[0]))[8 * index :][:8].tolist())
    board.fall(READY_PINS[index], round(time_s * 1e9))
    made[index] += 1
    if fault("corrupt", index):
        chip.frame = (int.from_bytes(chip.frame) >> 1).to_bytes(27)
    if fault("brown_out", index):
        chip.reset()
    if fault("missed", index):
        convert(index)


def waiting(readers, writers, errors, timeout_s):
    running = [index for index, chip in enumerate(chips) if chip.converting]
    if timeout_s and running and not real_select(readers, [], [], 0)[0]:
        index = min(running, key=next_s)
        if speed := scenario.get("speed"):
            began_s = scenario.setdefault("began_s", time.monotonic())
            time.sleep(max(0, began_s + next_s(index) / speed - time.monotonic()))
        convert(index)
    return real_select(readers, writers, errors, timeout_s)


select.select = waiting


class SpiDev:
    mode = 0

    def open(self, bus, device):
        if "errno" in scenario:
            raise OSError(scenario["errno"], os.strerror(scenario["errno"]))
        self._on_first_select = (bus, device) == (0, 0)

    def close(self):
        pass

    def xfer2(self, data, speed_hz, delay_us):
        assert self.mode == 1 and speed_hz <= 4e6 and delay_us >= 2
        selected = [self._on_first_select, len(chips) > 1 and not board.level(SECOND_SELECT_PIN)]
        assert not all(selected), "both chips drive the bus"
        if not any(selected):
            return [0] * len(data)
        index = selected.index(True)
        chips[index].select()
        answer = chips[index].exchange(data[:15])
        if len(data) == 27 and fault("overtaken", index):
            convert(index)
        return list(answer + chips[index].exchange(data[15:]))
