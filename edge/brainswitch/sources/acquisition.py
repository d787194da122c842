"""Acquisition keeps sources connected, and turns their samples into aligned hops.

It needs no model.
"""

import logging
import select
import time
from collections.abc import Iterator, Mapping
from typing import Self

from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import MODALITY_NAMES, Block, Modality, StreamInfo
from brainswitch.sources import Source, SourceError
from brainswitch.sources.aligner import PATIENCE_S, Aligner
from brainswitch.sources.loss_reporter import LossReporter
from brainswitch.support.errors import InputError

logger = logging.getLogger("brainswitch")

# Waiting for samples. These were chosen by judgement.
_LONGEST_WAIT_S = 0.05
"""One wait for a readable source lasts at most this long."""
_LONGEST_SLEEP_S = 0.12
"""One sleep lasts at most this long. A pipe holds three times as much of a sound card's audio."""
_WAKE_EARLY_S = 0.012
"""A sleep ends this long before the next hop is due."""

# Sources that fail. These were chosen by judgement.
_RETRY_S = 0.25
"""A source that has failed is opened again after this long."""
_SILENT_S = 1.5
"""A source has failed once it has been silent for this long, plus the patience."""
_START_WITHOUT_S = 1.5
"""After this long, plus the patience, the other sources start without the first."""


class _Link:
    """A link holds one source, and opens it again whenever it fails."""

    def __init__(self, modality: Modality, source: Source, patience_s: float) -> None:
        self.source = source
        self.is_open = False
        self.problem: str | None = None
        self._name = MODALITY_NAMES[modality]
        self._patience_s = patience_s
        self._loss_reporter = LossReporter(self._name, source)
        self._has_worked = False
        self._deadline_s = -float("inf")  # For the next attempt, or while open the next samples.

    @property
    def flowing(self) -> bool:
        """Say whether live samples have come, or are waiting to be read."""
        if not (self.is_open and self.source.live):
            return False
        return self._has_worked or (
            self.source.can_wait and bool(select.select([self.source], [], [], 0)[0])
        )

    def poll(self, now_s: float, *, read: bool) -> Block | None:
        try:
            if not self.is_open and now_s >= self._deadline_s:
                self.source.open()
                self.is_open = True
                self._expect(now_s + self.source.start_up_s)
            if self.is_open and not read:  # It is not silent while nobody listens.
                self._expect(now_s + self.source.start_up_s)
            return self._read(now_s) if read and self.is_open and not self.source.ended else None
        except (SourceError, OSError, InputError) as error:
            # A device that never fitted is a mistake in the set-up; one that did may again.
            if isinstance(error, InputError) and not self._has_worked:
                raise
            self._report(str(error))
            self.source.close()
            self.is_open, self._deadline_s = False, now_s + _RETRY_S
            return None

    def _expect(self, due_s: float) -> None:
        self._deadline_s = due_s + self._patience_s

    def _read(self, now_s: float) -> Block | None:
        replies = self.source.replies
        block = self.source.read()
        self._loss_reporter.see(block, now_s)
        if block is not None:
            if self.problem:
                logger.info("%s: connected.", self._name)
            if self.source.caution and not self._has_worked:
                logger.warning("%s: %s", self._name, self.source.caution)
            self.problem, self._has_worked = None, True
            self._expect(now_s + _SILENT_S)
        elif self.source.replies > replies:
            self._expect(now_s + self.source.start_up_s)
        elif self.source.ended:
            logger.info("%s: the input has ended.", self._name)
        elif now_s > self._deadline_s:
            problem = f"no signal is coming. {self.source.when_silent}"
            if self.source.reopen_when_silent:
                raise SourceError(problem)
            self._report(problem)
        return block

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            logger.warning("%s: %s", self._name, problem)
        self.problem = problem


class Acquisition:
    """This reads every source and gives aligned hops. Call `poll` over and over.

    Signal time starts at the first source's first sample, or soon without it if another is live.
    """

    def __init__(
        self, sources: Mapping[Modality, Source], *, patience_s: float = PATIENCE_S
    ) -> None:
        self._links = {key: _Link(key, source, patience_s) for key, source in sources.items()}
        self._leader = next(iter(sources))
        self._patience_s = patience_s
        self._aligner: Aligner | None = None
        self._start_by_s = time.monotonic() + patience_s + _START_WITHOUT_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for link in self._links.values():
            link.source.close()

    @property
    def layout(self) -> dict[Modality, StreamInfo] | None:
        """Return the streams once every source knows its own, which is before the first hop."""
        known = {key: link.source.info for key, link in self._links.items() if link.source.info}
        return known if len(known) == len(self._links) else None

    @property
    def started(self) -> bool:
        return self._aligner is not None

    @property
    def ended(self) -> bool:
        return all(link.source.ended for link in self._links.values())

    @property
    def problems(self) -> dict[Modality, str]:
        """Say why each failed source gives no samples, and what to do about it."""
        return {key: link.problem for key, link in self._links.items() if link.problem}

    def poll(self) -> Iterator[Hop]:
        """Wait for samples, an eighth of a second at most, and yield the hops they complete."""
        # Each waking costs half as much as a decision, and an amplifier sends 250 packets a second.
        if (sleep_s := self._idle_s() - _WAKE_EARLY_S) > 0:
            time.sleep(min(sleep_s, _LONGEST_SLEEP_S))
            self._read()
        else:
            self._wait_and_read()
            while 0 < self._idle_s() <= _WAKE_EARLY_S:
                self._wait_and_read()
        if self._aligner:
            yield from iter(self._aligner.take, None)

    def _idle_s(self) -> float:
        return self._aligner.idle_s(time.monotonic()) if self._aligner else 0.0

    def _wait_and_read(self) -> None:
        readable = {
            modality: link.source
            for modality, link in self._links.items()
            if link.is_open and not link.source.ended and self._wants(modality)
        }
        # Until a hop is overdue, one stream that it lacks is enough to be woken by.
        if self._aligner and self._idle_s() and (awaited := self._aligner.awaited()) in readable:
            readable = {awaited: readable[awaited]}
        select.select([*readable.values()], [], [], _LONGEST_WAIT_S)
        self._read()

    def _read(self) -> None:
        now_s = time.monotonic()
        if self._aligner is None:
            self._try_to_start(now_s)
        if aligner := self._aligner:
            for modality, link in self._links.items():
                block = link.poll(now_s, read=aligner.wants(modality))
                if block is not None:
                    aligner.receive(modality, block, time.monotonic())
                elif link.source.ended:
                    aligner.end(modality)
            self._advance(aligner, now_s)

    def _wants(self, modality: Modality) -> bool:
        if self._aligner:
            return self._aligner.wants(modality)
        source = self._links[modality].source
        if modality == self._leader and (source.live or self.layout):
            return True
        return not source.can_wait

    def _try_to_start(self, now_s: float) -> None:
        """Start signal time if the first source has given samples, or is overdue.

        What the others give before time zero would be old by then, and is dropped.
        """
        early = {key: link.poll(now_s, read=self._wants(key)) for key, link in self._links.items()}
        first, links = early[self._leader], self._links.values()
        overdue = now_s > self._start_by_s and any(link.flowing for link in links)
        overdue &= first is not None or bool(self._links[self._leader].problem)
        if overdue:
            for link in links:
                link.source.assume_layout()
        if (first is not None or overdue) and (layout := self.layout):
            sources = {key: link.source for key, link in self._links.items()}
            self._aligner = Aligner(
                layout,
                now_s,
                counter_periods={key: each.counter_period for key, each in sources.items()},
                stored=[key for key, each in sources.items() if not each.live],
                patience_s=self._patience_s,
            )
            if first is not None:
                self._aligner.receive(self._leader, first, now_s)

    def _advance(self, aligner: Aligner, now_s: float) -> None:
        before_s = dict(aligner.moved_s)
        aligner.advance(now_s)
        for modality, moved_s in aligner.moved_s.items():
            if step_s := moved_s - before_s[modality]:
                name = MODALITY_NAMES[modality]
                logger.info("%s: moved by %+.2f s to stay in step.", name, step_s)
