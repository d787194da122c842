"""Keeps sources connected, and turns what they deliver into aligned hops. Needs no model."""

import logging
import select
import time
from collections.abc import Iterator, Mapping
from typing import Self

from brainswitch.errors import InputError
from brainswitch.live.aligner import PATIENCE_S, READ_AHEAD_S, Aligner, Hop
from brainswitch.sources import Source, SourceError
from brainswitch.streams import MODALITY_NAMES, Block, Modality, StreamInfo

logger = logging.getLogger("brainswitch")

_LONGEST_WAIT_S = 0.05
_WAKE_EARLY_S = 0.012
_RETRY_S = 0.25
_REOPEN_AFTER_S = 1.5


class _Link:
    """A source, opened again and again until it works."""

    def __init__(self, modality: Modality, source: Source, timeout_s: float) -> None:
        self.source = source
        self.is_open = False
        self.problem: str | None = None
        self._name = MODALITY_NAMES[modality]
        self._timeout_s = timeout_s
        self._has_worked = False
        self._deadline_s = -float("inf")  # For the next attempt, or while open the next samples.

    def poll(self, now_s: float, *, read: bool) -> Block | None:
        try:
            if not self.is_open and now_s >= self._deadline_s:
                self.source.open()
                self.is_open, self._deadline_s = True, now_s + self._timeout_s
            return self._read(now_s) if read and self.is_open and not self.source.ended else None
        except (SourceError, OSError, InputError) as error:
            # A device that never fitted is a mistake in the set-up; one that did may again.
            if isinstance(error, InputError) and not self._has_worked:
                raise
            self._report(str(error))
            self.source.close()
            self.is_open, self._deadline_s = False, now_s + _RETRY_S
            return None

    def _read(self, now_s: float) -> Block | None:
        block = self.source.read()
        if block is not None:
            if self.problem:
                logger.info("%s: connected.", self._name)
            self.problem, self._has_worked = None, True
            self._deadline_s = now_s + self._timeout_s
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
    """Call `poll` over and over. Signal time starts at the first source's first sample."""

    def __init__(
        self, sources: Mapping[Modality, Source], *, patience_s: float = PATIENCE_S
    ) -> None:
        self._links = {
            modality: _Link(modality, source, patience_s + _REOPEN_AFTER_S)
            for modality, source in sources.items()
        }
        self._leader = next(iter(sources))
        self._patience_s = patience_s
        self._aligner: Aligner | None = None
        self._made_s = time.monotonic()
        self._discarded_s = dict.fromkeys(sources, 0.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for link in self._links.values():
            link.source.close()

    @property
    def layout(self) -> dict[Modality, StreamInfo] | None:
        """The streams, once every source knows its own. That is before the first hop."""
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
        """Why each failed source gives no samples, and what to do about it."""
        return {key: link.problem for key, link in self._links.items() if link.problem}

    def poll(self) -> Iterator[Hop]:
        """Wait for samples, a twentieth of a second at most, and yield the hops they complete."""
        self._wait()
        now_s = time.monotonic()
        if self._aligner is None:
            self._try_to_start(now_s)
        if aligner := self._aligner:
            for modality, link in self._links.items():
                block = link.poll(now_s, read=aligner.wants(modality))
                if block is not None:
                    aligner.receive(modality, block, time.monotonic())
            aligner.advance(now_s)
            yield from iter(aligner.take, None)

    def _wait(self) -> None:
        aligner = self._aligner
        # Waking for each of 250 packets a second would cost more than the decoding does.
        if aligner and (idle_s := aligner.idle_s(time.monotonic()) - _WAKE_EARLY_S) > 0:
            time.sleep(min(idle_s, _LONGEST_WAIT_S))
            return
        readable = [
            link.source
            for modality, link in self._links.items()
            if link.is_open and not link.source.ended
            if (aligner.wants(modality) if aligner else self._needed_to_start(modality))
        ]
        select.select(readable, [], [], _LONGEST_WAIT_S)

    def _needed_to_start(self, modality: Modality) -> bool:
        return modality == self._leader or self._links[modality].source.info is None

    def _try_to_start(self, now_s: float) -> None:
        """The other sources are opened but left unread, as their first samples may belong at 0 s.

        In a long wait they are drained, or a live one's backlog would pass for a stored stream.
        """
        overdue_s = now_s - self._made_s - READ_AHEAD_S / 2
        first = None
        for modality, link in self._links.items():
            read = self._needed_to_start(modality) or self._discarded_s[modality] < 2 * overdue_s
            block = link.poll(now_s, read=read)
            if modality == self._leader:
                first = block
            elif block is not None and link.source.info:
                self._discarded_s[modality] += len(block) / link.source.info.rate_hz
        if first is not None and (layout := self.layout):
            periods = {key: link.source.counter_period for key, link in self._links.items()}
            self._aligner = Aligner(
                layout, now_s, counter_periods=periods, patience_s=self._patience_s
            )
            self._aligner.receive(self._leader, first, now_s)
