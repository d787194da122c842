"""One flight recording on the disk. All of it but the constructor runs on the recorder's thread."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from brainswitch.decoder.events import ControlEvent, Controls, Event
from brainswitch.decoder.selection.command import CommandEvent
from brainswitch.decoder.streams import HOP_S, Block, Modality
from brainswitch.model.saving import save_model
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.recordings.xdf import XdfWriter
from brainswitch.support.storage import private


def shifted(event: Event, by_s: float) -> Event:
    """The event on a clock that reads `by_s` more."""
    keys = ("start_s", "end_s") if event.event == "offer" else ()
    details = {**event.details, **{key: event.details[key] + by_s for key in keys}}
    return replace(event, time_s=event.time_s + by_s, details=details)


class FlightFile:
    """One flight recording and, with raw signal, its model. Time zero is the run's `start_s`."""

    def __init__(
        self, running: RunningEngine, start_s: float, *, raw: bool, keep_words: bool = False
    ) -> None:
        self.start_s, self._keep_words = start_s, keep_words
        self.path: Path | None = None
        self.size_bytes = 0
        self._model, self._streams = running.model, running.layout if raw else {}
        self._writer: XdfWriter | None = None
        self._stack = contextlib.ExitStack()

    def create(self, path: Path, controls: Controls, snapshot: str) -> None:
        self.path = path
        file = self._stack.enter_context(open(path, "xb", opener=private))  # noqa: SIM115
        self._writer = self._stack.enter_context(XdfWriter(file, self._streams, simulated=False))
        self._writer.control(0.0, controls)
        first_hop = round(self.start_s / HOP_S)
        about = {"start_s": self.start_s, "first_hop": first_hop, "keep_words": self._keep_words}
        self._writer.event(Event("start", 0.0, about))
        if snapshot:
            self._writer.snapshot(snapshot)
        if self._streams:
            # The model as it runs, mode included: the file that it came from may be replaced.
            save_model(self._model, path.with_suffix(".bsw"))
            path.with_suffix(".bsw").chmod(0o600)

    def write(self, events: Sequence[Event], blocks: Mapping[Modality, Block]) -> None:
        if self._writer is None:
            return
        for event in events:
            time_s = event.time_s - self.start_s
            self._writer.event(shifted(event, -self.start_s))
            if isinstance(event, ControlEvent):
                self._writer.control(time_s, event.controls)
            elif isinstance(event, CommandEvent):
                self._writer.request(time_s, event.request)
        for modality, block in blocks.items():
            self._writer.write(modality, block)
        if not self._streams:
            self._writer.flush()

    def close(self) -> None:
        """Finish the file. What is already on the disk can be read even if this fails."""
        self._writer = None
        with contextlib.suppress(OSError):
            self._stack.close()
