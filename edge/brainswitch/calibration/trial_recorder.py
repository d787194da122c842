"""The session's XDF file, which holds only the time in which the person was following cues.

Training takes all unlabelled signal for rest. So the check, the pauses and any trial that was cut
short are left out, and a second of missing samples stands at each join.
"""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S, Block, Modality, StreamInfo
from brainswitch.runtime.recordings.xdf import XdfWriter
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import BrainswitchError
from brainswitch.support.files import sync_folder
from brainswitch.support.storage import disk_trouble, private

JOIN_S = 1.0
_WAITING_BYTES = 2**28


class TrialRecorder(Worker):
    """Writes hops and labels on a thread, from the first hop on. Times are the acquisition's."""

    def __init__(self, path: Path) -> None:
        super().__init__(max_bytes=_WAITING_BYTES)
        self.path = path
        self.layout: Mapping[Modality, StreamInfo] = {}
        self.length_s = 0.0
        self._skipped_s: float | None = None  # Unknown from a cut until the next hop.
        self._samples: dict[Modality, int] = {}
        self.failure = ""
        self.is_discarded = False
        self._writer: XdfWriter | None = None
        self._stack = contextlib.ExitStack()

    def __exit__(self, *_: object) -> None:
        self.submit(partial(self._guarded, self._stack.close, even_after_failure=True))
        super().__exit__()
        self._thread.join()  # However slow the disk, a session cannot be had again.

    def check(self) -> None:
        if failure := self.failure or self.internal_error:
            raise BrainswitchError(f"{self.path} was cut short: {failure}")

    def add(self, hop: Hop) -> None:
        if self._skipped_s is None:
            self._join(hop)
        self.length_s += HOP_S
        self._write(hop.blocks)

    def cut(self) -> None:
        """Note that the next hop does not follow on from the last."""
        self._skipped_s = None

    def discard(self) -> None:
        """Write no more, and delete the file."""
        self.is_discarded = True
        self.submit(partial(self._guarded, self._delete, even_after_failure=True))

    def mark(self, label: str, onset_s: float, end_s: float) -> None:
        if self._skipped_s is not None:
            onset_s, duration_s = onset_s - self._skipped_s, end_s - onset_s
            self._send(lambda: self._open().mark(label, onset_s, duration_s))

    def _join(self, hop: Hop) -> None:
        if self.length_s:
            self.length_s += JOIN_S
            # Hops differ in length by a sample, which the gap makes good.
            self._write({key: self._gap(key) for key in self.layout})
        self._skipped_s = hop.time_s - HOP_S - self.length_s

    def _gap(self, modality: Modality) -> Block:
        info = self.layout[modality]
        samples = max(round(self.length_s * info.rate_hz) - self._samples[modality], 0)
        return np.full((samples, len(info.channels)), np.nan)

    def _write(self, blocks: Mapping[Modality, Block]) -> None:
        for modality, block in blocks.items():
            self._samples[modality] = self._samples.get(modality, 0) + len(block)
            self._send(partial(self._append, modality, block), block.nbytes)

    def _send(self, job: Callable[[], None], size_bytes: int = 0) -> None:
        if self.failure or self.is_discarded:
            return
        if not self.submit(partial(self._guarded, job), size_bytes):
            self.failure = f"the disk is too slow. Check {self.path.parent}."

    # The rest runs on the thread.

    def _guarded(self, job: Callable[[], None], *, even_after_failure: bool = False) -> None:
        try:
            if even_after_failure or not self.failure:  # The file must have no hole.
                job()
        except OSError as error:
            self.failure = self.failure or disk_trouble(error, self.path.parent)

    def _delete(self) -> None:
        self.path.unlink(missing_ok=True)

    def _append(self, modality: Modality, block: Block) -> None:
        self._open().write(modality, block)

    def _open(self) -> XdfWriter:
        if self._writer is None:
            file = self._stack.enter_context(open(self.path, "xb", opener=private))  # noqa: SIM115
            self._writer = self._stack.enter_context(XdfWriter(file, self.layout, simulated=False))
            sync_folder(self.path.parent)
        return self._writer
