"""A snapshot as a recording stores it: versioned JSON, compressed with a checksum, in base 64."""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.model import Model
from brainswitch.decoder.snapshot import format_2
from brainswitch.decoder.snapshot.values import get_state, set_state
from brainswitch.decoder.streams import Modality, StreamInfo

VERSION = 3
"""The number of the recording format in which the stored state last changed."""
UPGRADES: Mapping[int, Callable[[Any], Any]] = {}
"""By version, from 3 on: a function that turns its state into the next version's, if it must."""

_MAX_BYTES = 2**28
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    OverflowError,
    RecursionError,
    zlib.error,
)
_OTHER_MODEL = "it is of another model, or of other sensors"


class SnapshotError(ValueError):
    """The state cannot be taken, or does not fit this engine."""


class Snapshot:
    """A copy of an engine's state between two hops. The slower `pack` can run on another thread."""

    def __init__(
        self, engine: Engine, model: Model, streams: Mapping[Modality, StreamInfo]
    ) -> None:
        if engine.busy:
            raise SnapshotError("no snapshot can be taken during a question")
        self._model, self._streams = model, streams
        try:
            self._state = get_state(engine)
        except _DAMAGE as error:
            raise SnapshotError(f"the engine's state is not as declared ({error})") from error

    def pack(self) -> str:
        digest = _digest(self._model, self._streams)
        stored = {"version": VERSION, "model": digest, "state": self._state}
        text = json.dumps(stored, default=lambda data: base64.b64encode(data).decode())
        return base64.b64encode(zlib.compress(text.encode(), 1)).decode()


def restore(model: Model, streams: Mapping[Modality, StreamInfo], packed: str) -> Engine:
    """Make an engine in the state of a packed snapshot, or raise `SnapshotError`."""
    engine = Engine(model, streams)
    try:
        set_state(engine, _present_state(_unpack(packed), model, streams))
    except SnapshotError:
        raise
    except _DAMAGE as error:
        raise SnapshotError(f"it is damaged ({error})") from error
    return engine


def _unpack(packed: str) -> Any:
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(base64.b64decode(packed, validate=True), _MAX_BYTES)
    if not unpacker.eof:
        raise ValueError("it is cut short or too large")
    return json.loads(text)


def _present_state(stored: Any, model: Model, streams: Mapping[Modality, StreamInfo]) -> Any:
    """The state that a snapshot of any version holds, in the present version's form."""
    if "version" not in stored:
        if not format_2.fits(stored, model, streams):
            raise SnapshotError(_OTHER_MODEL)
        version, state = 3, format_2.to_version_3(stored, model, streams)
    elif stored["version"] > VERSION:
        raise SnapshotError("a newer brainswitch wrote it")
    elif stored["version"] < 3:
        raise ValueError("there is no such version")
    elif stored["model"] != _digest(model, streams):
        raise SnapshotError(_OTHER_MODEL)
    else:
        version, state = stored["version"], stored["state"]
    for older in range(version, VERSION):
        state = UPGRADES[older](state) if older in UPGRADES else state
    return state


def _digest(model: Model, streams: Mapping[Modality, StreamInfo]) -> str:
    """A digest of the classifiers and the kinds of stream. Other thresholds leave a state valid."""
    digest = hashlib.sha256()
    for _, branch in sorted(model.branches.items()):
        digest.update(branch.classifier)
    kinds = sorted(info.kind for modality, info in streams.items() if modality in model.sensors)
    digest.update(" ".join(kinds).encode())
    return digest.hexdigest()
