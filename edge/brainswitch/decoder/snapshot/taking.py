"""From a running engine to JSON. Each value that is not plain is a list led by its kind."""

import base64
import json
import zlib
from collections import deque
from collections.abc import KeysView
from enum import Enum
from typing import Any

import numpy as np

from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.snapshot.survey import (
    PLAIN,
    SnapshotError,
    Survey,
    attributes,
    contents,
    is_ours,
)

_UNSET = object()


class Snapshot:
    """Take it between two hops. It is a copy, so the slower `pack` can run on another thread."""

    def __init__(self, survey: Survey) -> None:
        self._paths = survey.paths
        self._made: dict[int, tuple[int, Any]] = {}  # Each is held, lest its identity be reused.
        changes = [
            [path, change]
            for path, part in survey.parts.items()
            if (change := self._change(part, survey.at_first.get(path))) is not None
        ]
        self._state = {"outline": survey.outline, "changes": changes}
        self._made.clear()

    def pack(self) -> str:
        """JSON, compressed with a checksum, in base 64."""
        text = json.dumps(self._state, default=lambda data: base64.b64encode(data).decode())
        return base64.b64encode(zlib.compress(text.encode(), 1)).decode()

    def _change(self, part: Any, first: Any) -> Any:
        if isinstance(part, Kernel):
            return self._value(part.get_state())
        if first is None:
            return None
        now = contents(part)
        if isinstance(part, np.ndarray):
            return None if now == first else _array(part)
        if isinstance(now, dict):
            changed = {key: each for key, each in now.items() if each is not first.get(key, _UNSET)}
            return self._value(changed) if changed else None
        same = list(map(id, now)) == list(map(id, first))
        return None if same else self._value(dict(part) if isinstance(part, dict) else now)

    def _value(self, value: Any) -> Any:
        if type(value) in PLAIN:
            return value
        if id(value) in self._paths:
            return ["part", self._paths[id(value)]]
        if id(value) in self._made:
            return ["again", self._made[id(value)][0]]
        described = self._describe(value)
        self._made[id(value)] = len(self._made), value
        return described

    def _describe(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, np.ndarray):
            return _array(value)
        if isinstance(value, np.generic):
            return ["scalar", _array(np.array(value))]
        if is_ours(kind):
            if isinstance(value, Enum):
                members = value.value
            else:
                members = tuple(value) if isinstance(value, tuple) else attributes(value)
            return ["object", kind.__module__, kind.__name__, self._value(members)]
        if kind is dict:
            return ["dict", [[self._value(key), self._value(each)] for key, each in value.items()]]
        if kind is deque:
            return ["deque", list(map(self._value, value)), value.maxlen]
        if kind in (list, tuple, set, frozenset):
            return [kind.__name__, list(map(self._value, value))]
        if isinstance(value, KeysView):
            return ["frozenset", list(map(self._value, value))]
        if kind in (slice, range):
            return [kind.__name__, list(map(self._value, (value.start, value.stop, value.step)))]
        raise SnapshotError(f"the engine's state holds a {kind.__name__}")


def _array(array: Any) -> list[Any]:
    if array.dtype.kind not in "biufc":
        raise SnapshotError(f"the engine's state holds an array of {array.dtype}")
    # Sums are rounded in the order that the values lie in, so that is kept.
    order = "F" if np.isfortran(array) else "C"
    return ["array", array.dtype.str, array.shape, order, array.tobytes(order)]
