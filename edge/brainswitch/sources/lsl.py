"""This source reads EEG, fNIRS or a Doppler envelope from Lab Streaming Layer."""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from brainswitch.decoder.channels import names_other_sensor
from brainswitch.decoder.streams import HOP_S, Block, Kind
from brainswitch.sources.base import Source, SourceError, SourceSpec
from brainswitch.sources.lsl_header import MODALITY_OF_TYPE
from brainswitch.sources.lsl_layout import ChannelMap, ChannelMapper
from brainswitch.support.errors import BrainswitchError
from brainswitch.support.lsl import load_pylsl

# These limits and timeouts were chosen by judgement.
BACKLOG_S = 1.0
"""Samples that have gone unread for this long are dropped."""
STALE_S = 2.0
"""A stream that sends nothing for this long has failed."""

_INLET_S = 10
"""liblsl buffers this much. It fills only in a stall, whose burst the aligner drops."""
_SEARCH_S = 1.0  # liblsl asks its known peers only after half a second.
_CONNECT_S = 2.0
_PULL_S = 0.02
_PULL_SAMPLES = 1024
_IDENTIFIERS = {"host": "hostname", "type": "type", "id": "source_id"}
"""These options tell streams of one name apart. Each maps to pylsl's method for it."""


class LslSource(Source):
    """This source finds a stream by name. After a loss, it accepts only the same host's."""

    when_silent = "Check that its program is running and sending."
    when_slow = "If that is its real rate, add it as ?rate=. If not, its sender is losing samples."
    reopen_when_silent = False  # The connection has a timer, which leaves time for the search.

    def __init__(self, kind: Kind, spec: SourceSpec) -> None:
        spec.allow(*_IDENTIFIERS, "names", "unit", "scale", "rate", "bad")
        self._kind, self._spec = kind, spec
        self._mapper = ChannelMapper(kind, spec)
        self._pylsl = load_pylsl()
        self._identifiers = {
            key: value for key, value in spec.options.items() if key in _IDENTIFIERS
        }
        self._connection: _Connection | None = None

    def open(self) -> None:
        self._connection = _Connection(
            self._pylsl, self._kind, self._spec, self._mapper, self._identifiers
        )
        self._connection.start()

    def fileno(self) -> int:
        assert self._connection
        return self._connection.wake_fd

    def read(self) -> Block | None:
        assert self._connection
        block = self._connection.collect()
        if channel_map := self._connection.channel_map:
            if self.info not in (None, channel_map.info):
                raise SourceError(
                    f"{self._spec.address!r} came back with other channels or another rate. "
                    "Undo that, or start again."
                )
            self.info, self._identifiers = channel_map.info, self._connection.identifiers
        return block

    def close(self) -> None:
        if self._connection:
            self._connection.stop()
            self._connection = None


class _Connection(threading.Thread):
    """This is one connection to a stream, which queues its samples and then wakes `wake_fd`.

    It has a thread because liblsl blocks while it searches, and offers no descriptor. The thread is
    no daemon: Python must not shut down while liblsl is in use.
    """

    def __init__(
        self,
        pylsl: ModuleType,
        kind: Kind,
        spec: SourceSpec,
        mapper: ChannelMapper,
        identifiers: Mapping[str, str],
    ) -> None:
        super().__init__(name="lsl")
        self.channel_map: ChannelMap | None = None
        self.identifiers = dict(identifiers)
        self._modality = "doppler" if kind == "envelope" else kind
        self._has_model = spec.expected is not None
        self._pylsl, self._name, self._mapper = pylsl, spec.address, mapper
        self._waiting: deque[tuple[float, Block]] = deque()
        self._overflowed = False
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._error: BrainswitchError = SourceError(f"{self._name!r} has gone. Start it again.")
        self.wake_fd, self._wake_write_fd = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def collect(self) -> Block | None:
        with contextlib.suppress(BlockingIOError):
            if not os.read(self.wake_fd, 65_536):
                raise self._error
        with self._lock:
            self._drop_old()
            blocks = [block for _, block in self._waiting]
            overflowed, self._overflowed = self._overflowed, False
            self._waiting.clear()
        if overflowed and self.channel_map:
            # A gap, so that no window joins what came before to what follows.
            info = self.channel_map.info
            rows = max(1, round(HOP_S * info.rate_hz))
            blocks.insert(0, np.full((rows, len(info.channels)), np.nan))
        return np.concatenate(blocks) if blocks else None

    def stop(self) -> None:
        self._closed.set()
        os.close(self.wake_fd)

    def run(self) -> None:
        try:
            # Recovery would hide a lost stream, and the usual buffer holds six minutes.
            inlet = self._pylsl.StreamInlet(self._find(), max_buflen=_INLET_S, recover=False)
            self.channel_map = self._mapper.read(inlet.info(_CONNECT_S).as_xml())
            inlet.open_stream(_CONNECT_S)
            self._wake_reader()
            self._pull(inlet, self.channel_map)
        except BrainswitchError as error:
            self._error = error
        except RuntimeError:  # Each of pylsl's errors: the stream was lost, or did not answer.
            pass
        finally:
            os.close(self._wake_write_fd)  # Which wakes the loop, and tells it of the error.

    def _find(self) -> Any:
        streams = self._pylsl.resolve_streams(_SEARCH_S)
        found = [
            each
            for each in streams
            if each.name() == self._name
            and all(
                _identifier(each, key) == value.casefold()
                for key, value in self.identifiers.items()
            )
        ]
        if "type" not in self.identifiers:
            found = self._of_our_kind(found)
        listed = ", ".join(
            sorted(
                f"{s.name()!r} on {s.hostname()!r} (type {s.type()!r}, id {s.source_id()!r})"
                for s in found or streams
            )
        )
        if not found:
            which = "".join(f" with {key} {value!r}" for key, value in self.identifiers.items())
            raise SourceError(
                f"no LSL stream of this sensor{which} is called {self._name!r} (found: "
                f"{listed or 'none'}). Start it and check the firewall, or choose with ?type=."
            )
        if len(found) > 1:  # Either could be another person's.
            distinguishing = [
                f"?{key}=" for key in _IDENTIFIERS if len({_identifier(s, key) for s in found}) > 1
            ]
            choice = f", or add {distinguishing[0]}" if distinguishing else ""
            raise SourceError(f"several LSL streams match: {listed}. Stop one{choice}.")
        # Some programs make up a new id at each start.
        self.identifiers |= {key: _identifier(found[0], key) for key in ("host", "type")}
        return found[0]

    def _of_our_kind(self, streams: list[Any]) -> list[Any]:
        """Keep the streams that may be this sensor's. muse-lsl gives all its outlets one name."""
        typed = [
            s for s in streams if MODALITY_OF_TYPE.get(_identifier(s, "type")) == self._modality
        ]
        if typed or (len(streams) == 1 and self._has_model):  # The model checks its channels.
            return typed or streams
        return [each for each in streams if not names_other_sensor(each.type())]

    def _pull(self, inlet: Any, channel_map: ChannelMap) -> None:
        chunk = np.empty((_PULL_SAMPLES, inlet.channel_count), np.dtype(inlet.value_type))
        last_arrival_s = time.monotonic()
        while not self._closed.is_set() and threading.main_thread().is_alive():
            _, stamps = inlet.pull_chunk(_PULL_S, _PULL_SAMPLES, chunk)
            if len(stamps):
                last_arrival_s = time.monotonic()
                with self._lock:
                    self._waiting.append(
                        (last_arrival_s, channel_map.convert(chunk[: len(stamps)]))
                    )
                    self._drop_old()
                self._wake_reader()
            elif time.monotonic() - last_arrival_s > STALE_S:
                raise SourceError(f"{self._name!r} sends nothing. {LslSource.when_silent}")

    def _drop_old(self) -> None:
        while self._waiting and time.monotonic() - self._waiting[0][0] > BACKLOG_S:
            self._waiting.popleft()
            self._overflowed = True

    def _wake_reader(self) -> None:
        with contextlib.suppress(OSError):
            os.write(self._wake_write_fd, b"!")


def _identifier(stream: Any, key: str) -> str:
    return getattr(stream, _IDENTIFIERS[key])().casefold()
