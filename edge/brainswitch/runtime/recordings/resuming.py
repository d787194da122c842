"""The engine with which a recording begins: a new one, or the device's as it then was."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.events import Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.snapshot import SnapshotError, restore
from brainswitch.decoder.streams import HOP_S, Modality, StreamInfo
from brainswitch.model import Model
from brainswitch.runtime.recordings.flight_file import shifted

logger = logging.getLogger("brainswitch")


def engine_for(
    model: Model, streams: Mapping[Modality, StreamInfo], snapshot: str, first_hop: int
) -> Engine:
    """Make the engine that replays a recording, restored from its snapshot if that can be used."""
    if snapshot:
        try:
            engine = restore(model, streams, snapshot)
        except SnapshotError as error:
            logger.warning(
                "The recording begins in mid-run, but the engine's state cannot be used: %s. "
                "Starting afresh, so the first minutes may differ from what the device did.",
                error,
            )
        else:
            return _Resumed(engine, first_hop * HOP_S)
    return Engine(model, streams)


class _Resumed(Engine):
    """A restored engine that takes and gives the recording's times, and not the run's."""

    def __init__(self, restored: Engine, start_s: float) -> None:
        vars(self).update(vars(restored))
        self._recording_start_s = start_s

    def run(self, hops: Sequence[Hop]) -> list[Decision]:
        in_run = [replace(hop, time_s=hop.time_s + self._recording_start_s) for hop in hops]
        return [
            replace(decision, time_s=hop.time_s, events=tuple(map(self._shift, decision.events)))
            for hop, decision in zip(hops, super().run(in_run), strict=True)
        ]

    def finish(self) -> list[Event]:
        return list(map(self._shift, super().finish()))

    def _shift(self, event: Event) -> Event:
        return shifted(event, -self._recording_start_s)
