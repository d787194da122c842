"""The flight recorder: events, the evidence at each decision and, if asked for, the raw signal.

An engine's state depends on all that it has seen, so a raw file that begins in mid-run opens with
a snapshot of it. A new model's engine gets a file of its own, beside the old until it takes over.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from brainswitch.decoder.events import ControlEvent, Controls, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.snapshot import Snapshot, SnapshotError
from brainswitch.decoder.streams import Block, Modality
from brainswitch.runtime.logs.privacy import Redactor, numbered
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.recordings.flight_file import FlightFile
from brainswitch.runtime.recordings.retention import Retention
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import TRIAL_BYTES, check_disk, disk_trouble

# When a file ends. These and the values below were chosen by judgement.
FILES = 8
"""A file ends when it takes one part in this many of the room that there is."""
SHORTEST_FILE_S = 60.0
"""A file does not end for its size before it is this long."""
_LONGEST_FILE_S = 6 * 3600

# Writing.
_RETRY_S = 30.0  # The wait between two trials of a disk that has failed.
_BATCH_S = 10.0  # Without raw signal, uneventful decisions wait this long, which spares the card.
_FRAMING_BYTES = 64  # An allowance for XDF's framing of one event or block.
_WAITING_BYTES = 8 * 2**20  # With more than this still unwritten, the disk is too slow.


class FlightRecorder(Worker):
    """Writes a run to a series of XDF files, on a thread of its own.

    After any failure it ends its files, so that none has a hole, and later starts anew. A `consent`
    event changes `raw` or `keep_words`, and begins a new file.
    """

    def __init__(
        self,
        folder: Path,
        max_bytes: int,
        *,
        raw: bool,
        keep_words: bool = False,
    ) -> None:
        super().__init__(max_bytes=_WAITING_BYTES)
        self._retention, self._raw = Retention(folder, max_bytes), raw
        self._redactor = Redactor(self._keep_redacted, keep_words=keep_words)
        self._files: dict[RunningEngine, FlightFile] = {}
        self._engines: list[RunningEngine] = []
        self._controls = Controls()
        self._pending: list[Event] = []
        self._tried_s = 0.0
        self._failure = ""
        # The thread's own: the files being written, and whether the disk has passed a trial.
        self._open: list[FlightFile] = []
        self._disk_works = False

    def __exit__(self, *_: object) -> None:
        self._redactor.finish()
        self._send({})
        self._end_files()
        super().__exit__()

    @property
    def problem(self) -> Problem | None:
        return Problem(Code.NOT_RECORDING, detail=self._failure) if self._failure else None

    def on_start(self, running: RunningEngine) -> None:
        self._engines.append(running)
        if self._raw or len(self._engines) == 1:
            self._begin(running, running.start_s)

    def on_retire(self, running: RunningEngine) -> None:
        self._engines.remove(running)
        if self._raw and running in self._files:
            self._send({})
            self.submit(partial(self._close, self._files.pop(running)))

    def on_event(self, event: Event) -> None:
        if isinstance(event, ControlEvent):
            self._controls = event.controls
        if event.event == "consent":
            self._follow_consent(event)
        self._redactor.take(event)
        if self._raw and self._files:
            kept = event if self._redactor.keep_words else numbered(event)
            self._pending += [kept] if kept else []

    def _keep_redacted(self, event: Event) -> None:
        if self._files and not self._raw:
            self._pending.append(event)

    def _follow_consent(self, consent: Event) -> None:
        """End the files, so that each is made under one consent and can be deleted with it."""
        self._send({})
        self._disk_works |= bool(self._files)
        self._end_files()
        self._raw = bool(consent.details.get("raw", self._raw))

    def on_decision(self, decision: Decision) -> None:
        details: dict[str, object] = {"score": decision.score, "threshold": decision.threshold}
        # With several efforts, the branches would tell which one pressed.
        if self._raw or self._redactor.keep_words or len(decision.effort_scores) < 2:
            details["branch_scores"] = decision.branch_scores
        if decision.activity == "asking":  # For the redactor: the evidence spells the answer out.
            details["purpose"] = "question"
        self.on_event(Event("decision", decision.time_s, details))

    def on_hop(self, hop: Hop) -> None:
        self._redactor.advance(hop.time_s)
        if self._raw:
            self._send({key: self._narrowed(key, block) for key, block in hop.blocks.items()})
        elif hop.time_s % _BATCH_S == 0 or any(e.event != "decision" for e in self._pending):
            self._send({})
        if self._failure:
            self._end_files()
        if len(self._engines) == 1:
            self._consider_new_file(self._engines[0], hop.time_s)

    def _narrowed(self, modality: Modality, block: Block) -> Block:
        """The block in the precision that it is stored in, so that it waits in less room."""
        is_audio = self._engines[0].layout[modality].kind == "doppler"
        return block.astype(np.float32) if is_audio else block

    def _consider_new_file(self, running: RunningEngine, time_s: float) -> None:
        if not self._files and not self._disk_works:
            if time_s - self._tried_s >= _RETRY_S:
                self._tried_s = time_s
                self.submit(self._try_disk, 1)
        elif all(self._is_done(file, time_s) for file in self._files.values()):
            if self._raw and running.engine.busy:  # A snapshot would hold the question's words.
                return
            self._send({})
            self._end_files()
            try:
                self._begin(running, time_s, _snapshot(running) if self._raw else None)
            except SnapshotError as error:
                self._failure, self._disk_works = f"{error}. Report this as a bug.", False

    def _is_done(self, file: FlightFile, time_s: float) -> bool:
        length_s = time_s - file.start_s
        is_large = file.size_bytes * FILES >= self._retention.capacity_bytes
        return length_s >= _LONGEST_FILE_S or (is_large and length_s >= SHORTEST_FILE_S)

    def _begin(
        self, running: RunningEngine, start_s: float, snapshot: Snapshot | None = None
    ) -> None:
        self._send({})
        if self._failure:
            self._end_files()
        self._failure, self._disk_works = "", False
        file = FlightFile(running, start_s, raw=self._raw, keep_words=self._redactor.keep_words)
        self._files[running] = file
        self.submit(partial(self._guarded, partial(self._create, file, self._controls, snapshot)))

    def _send(self, blocks: Mapping[Modality, Block]) -> None:
        events, self._pending = self._pending, []
        size_bytes = sum(len(event.to_json()) + _FRAMING_BYTES for event in events)
        size_bytes += sum(block.nbytes + len(block) + _FRAMING_BYTES for block in blocks.values())
        if not size_bytes or not (files := list(self._files.values())):
            return
        for file in files:
            file.size_bytes += size_bytes
        write = partial(self._write, files, events, blocks, size_bytes)
        if not self.submit(partial(self._guarded, write), size_bytes):
            self._failure = f"the disk is too slow. Check {self._retention.folder}."
            self._end_files()

    def _end_files(self) -> None:
        while self._files:
            self.submit(partial(self._close, self._files.popitem()[1]))

    # The rest runs on the thread.

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except (OSError, InputError) as error:
            self._failure = disk_trouble(error, self._retention.folder)
            while self._open:
                self._open.pop().close()

    def _create(self, file: FlightFile, controls: Controls, snapshot: Snapshot | None) -> None:
        path = self._retention.next_path()
        self._open.append(file)
        packed = snapshot.pack() if snapshot else ""
        self._claim(_FRAMING_BYTES)
        file.create(path, controls, packed)
        self._retention.recount()

    def _write(
        self,
        files: Sequence[FlightFile],
        events: Sequence[Event],
        blocks: Mapping[Modality, Block],
        size_bytes: int,
    ) -> None:
        for file in files:
            if file in self._open:
                self._claim(size_bytes)
                file.write(events, blocks)

    def _close(self, file: FlightFile) -> None:
        if file in self._open:
            self._open.remove(file)
            file.close()

    def _claim(self, size_bytes: int) -> None:
        self._retention.claim(size_bytes, sparing=[file.path for file in self._open if file.path])

    def _try_disk(self) -> None:
        """Try a small write, so that the problem stands while a new file would fail."""
        with contextlib.suppress(OSError):
            self._retention.clear_disk(TRIAL_BYTES)
            check_disk(self._retention.folder)
            self._disk_works = True


def _snapshot(running: RunningEngine) -> Snapshot:
    return Snapshot(running.engine, running.model, running.layout)
