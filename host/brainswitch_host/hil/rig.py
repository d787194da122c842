"""The bench: a wire for each stream, the device at their far end, and a watch on its switch."""

import logging
import tempfile
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from brainswitch.lab.signals import Modality, StreamInfo
from brainswitch.support.errors import BrainswitchError
from brainswitch_host.hil.device import Device
from brainswitch_host.hil.sound_card import SoundCardWire
from brainswitch_host.hil.switch_watch import watching_port, watching_terminal
from brainswitch_host.hil.wires import CytonWire, PipeWire, Wire

logger = logging.getLogger("brainswitch")

_LONGEST_START_S = 120
_POLL_S = 0.002


@dataclass(frozen=True)
class Cables:
    """This computer's ends of the cables to a real device."""

    watch: str
    serial: str | None = None
    audio: str | None = None

    def carry(self, modality: Modality) -> bool:
        return bool({"eeg": self.serial, "doppler": self.audio}.get(modality))


class Rig:
    """The test rig: a wire for each stream, the device under test, and a monitor on its switch.

    Without `cables`, the device is a `run` process here, given `options` beside its sources.

    Enter it, `start` it, and `send` to its `wires`, from a recording or from anything else.
    """

    def __init__(
        self,
        model_path: Path,
        layout: Mapping[Modality, StreamInfo],
        *,
        options: Sequence[str] = (),
        cables: Cables | None = None,
        flight_recorder: bool = False,
    ) -> None:
        self.layout = layout
        self.wires: dict[Modality, Wire] = {}
        self.device: Device | None = None
        with ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rig-")))
            for modality, info in layout.items():
                self.wires[modality] = stack.enter_context(closing(self._wire(info, cables)))
            if cables:
                self.switch = stack.enter_context(watching_port(cables.watch))
            else:
                self.switch, port = stack.enter_context(watching_terminal())
                options = [*options, *(o for wire in self.wires.values() for o in wire.options)]
                if flight_recorder:
                    options += [f"--state-dir={self.folder}", "--record=raw"]
                self.device = Device(model_path, options, f"serial:{port}")
                stack.callback(self.device.stop)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def flight_recordings(self) -> list[Path]:
        return sorted(self.folder.rglob("*.xdf"), key=lambda path: path.stat().st_mtime)

    def start(self, absent: Collection[Modality] = ()) -> None:
        """Start the device, and wait until it listens to every wire that is not `absent`."""
        if self.device:
            self.device.start()
        elif "eeg" in self.wires:
            logger.info("Waiting for the board to be started. Start `brainswitch run` now.")
        deadline_s = time.monotonic() + _LONGEST_START_S
        while not all(wire.ready for key, wire in self.wires.items() if key not in absent):
            if self.device:
                self.device.check()
            if time.monotonic() > deadline_s:
                raise BrainswitchError(
                    f"the device did not start its sensors in {_LONGEST_START_S} s. "
                    "Check that it is running, and that TX and RX are crossed."
                )
            time.sleep(_POLL_S)

    def _wire(self, info: StreamInfo, cables: Cables | None) -> Wire:
        path = self.folder / info.modality
        if info.kind == "eeg":
            return CytonWire(info, path, port=cables.serial if cables else None)
        if cables and cables.audio:
            return SoundCardWire(info, cables.audio)
        return PipeWire(info, path)
