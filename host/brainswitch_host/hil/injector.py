"""Carries out a scenario's faults while the signal plays."""

import math
import signal
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brainswitch.lab.signals import Block, Modality
from brainswitch_host.hil.electrodes import EegFaultInjector
from brainswitch_host.hil.rig import Rig
from brainswitch_host.hil.scenario import BYTE_FAULTS, ELECTRODE_FAULTS, OUTAGES, InjectedFault
from brainswitch_host.hil.wires import CytonWire

_SIGNAL_FAULTS = (*ELECTRODE_FAULTS, "radio_loss")
_CORRUPTION = 0x55  # The bits that are flipped in a corrupted byte.
_RELEASE_SEEN_S = 2.0  # How long the switch may take to open after the stop action.


@dataclass
class Injection:
    """What became of a fault. Times are the monotonic clock's, and infinite until they come."""

    fault: InjectedFault
    began_s: float = math.inf
    ended_s: float = math.inf
    closed_after_stop: bool = False
    flight_recording: Path | None = None

    @property
    def active(self) -> bool:
        return self.began_s < self.ended_s == math.inf


class Injector:
    """Starts and ends a scenario's faults.

    Call `step` at each burst, and `send` each block through it.
    """

    def __init__(self, rig: Rig, faults: Sequence[InjectedFault]) -> None:
        self.injections = [Injection(fault) for fault in sorted(faults, key=lambda f: f.at_s)]
        self._rig = rig
        self._eeg_injectors = {
            fault: EegFaultInjector(fault, rig.layout["eeg"])
            for fault in faults
            if fault.kind in _SIGNAL_FAULTS
        }
        self._rng = np.random.default_rng(0)
        self._still_to_lose = 0
        self._flight_bytes = 0
        self._supervisor: threading.Thread | None = None
        self._closing = threading.Event()

    def absent(self) -> set[Modality]:
        return {each.fault.stream for each in self._active(*OUTAGES)}

    def ppm(self, modality: Modality) -> float:
        return sum(each.fault.ppm for each in self._active("drift", stream=modality))

    def step(self, time_s: float) -> None:
        for injection in self.injections:
            fault = injection.fault
            timed = fault.kind in (*OUTAGES, *_SIGNAL_FAULTS, "stop")
            if injection.began_s == math.inf and self._is_moment(fault) and time_s >= fault.at_s:
                injection.began_s = time.monotonic()
                self._switch(injection, on=True)
            elif injection.active and timed and time_s >= fault.at_s + fault.duration_s:
                self._switch(injection, on=False)
                injection.ended_s = time.monotonic()

    def send(self, modality: Modality, block: Block, wait: threading.Event | None) -> None:
        wire = self._rig.wires[modality]
        for injection in self._active(*_SIGNAL_FAULTS, stream=modality):
            block = self._eeg_injectors[injection.fault].apply(block)
        damage = self._active(*BYTE_FAULTS, stream=modality)
        if modality in self.absent():
            wire.skip(block)
        elif isinstance(wire, CytonWire) and wire.ready and (damage or self._still_to_lose):
            data = bytearray(wire.board.encode(block))
            lost = min(self._still_to_lose, len(data))
            del data[:lost]
            self._still_to_lose -= lost
            for injection in damage:
                self._damage(data, injection.fault)
                injection.ended_s = time.monotonic()
            wire.write(bytes(data), wait)
        else:
            wire.send(block, wait)

    def close(self) -> None:
        self._closing.set()
        if self._supervisor:
            self._supervisor.join()

    def _active(self, *kinds: str, stream: Modality | None = None) -> list[Injection]:
        return [
            each
            for each in self.injections
            if each.active and each.fault.kind in kinds and stream in (None, each.fault.stream)
        ]

    def _is_moment(self, fault: InjectedFault) -> bool:
        if fault.kind == "kill" and self._active("kill"):
            return False
        if fault.during == "write":
            before = self._flight_bytes
            self._flight_bytes = sum(path.stat().st_size for path in self._rig.flight_recordings)
            return self._flight_bytes > before
        return fault.during != "press" or self._rig.switch.closed

    def _switch(self, injection: Injection, *, on: bool) -> None:
        fault, device = injection.fault, self._rig.device
        wire = self._rig.wires.get(fault.stream)
        if fault.kind == "silence" and isinstance(wire, CytonWire):
            wire.board.mute = on
        elif fault.kind == "unplug" and wire:
            (wire.close if on else wire.open)()
        elif fault.kind == "stop" and device:
            device.signal(signal.SIGSTOP if on else signal.SIGCONT)
        elif fault.kind == "kill" and device:
            device.kill()
            injection.flight_recording = next(reversed(self._rig.flight_recordings), None)
            self._supervisor = threading.Thread(target=self._supervise, args=[injection])
            self._supervisor.start()

    def _supervise(self, injection: Injection) -> None:
        """Do as the service manager does, while the signal plays on."""
        device = self._rig.device
        assert device
        device.run_stop_action()
        injection.closed_after_stop = not self._rig.switch.opens_within(_RELEASE_SEEN_S)
        if not self._closing.wait(injection.fault.duration_s):
            device.start()
            injection.ended_s = time.monotonic()

    def _damage(self, data: bytearray, fault: InjectedFault) -> None:
        span = slice(fault.offset, fault.offset + fault.count)
        if fault.kind == "lose_bytes":
            self._still_to_lose += fault.count - len(data[span])
            del data[span]
        elif fault.kind == "corrupt_bytes":
            data[span] = bytes(byte ^ _CORRUPTION for byte in data[span])
        else:
            data[fault.offset : fault.offset] = self._rng.bytes(fault.count)
