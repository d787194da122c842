"""From a packed snapshot, which is not trusted, to an engine in that state."""

import base64
import json
import sys
import zlib
from collections import deque
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any

import numpy as np

from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.snapshot.survey import PLAIN, SnapshotError, Survey, is_ours

_MAX_BYTES = 2**28
_COLLECTIONS: Mapping[str, Callable[[list[Any]], Any]] = {
    **{kind.__name__: kind for kind in (list, tuple, set, frozenset)},
    "slice": lambda bounds: slice(*bounds),
    "range": lambda bounds: range(*bounds),
}
_DAMAGE = (ValueError, TypeError, LookupError, OverflowError, RecursionError, zlib.error)


def restore(survey: Survey, packed: str) -> None:
    """Bring the new engine of `survey` to the state. After a `SnapshotError`, discard it."""
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.b64decode(packed, validate=True), _MAX_BYTES)
        if not unpacker.eof:
            raise ValueError("it is cut short or too large")
        state = json.loads(text)
        if state["outline"] != survey.outline:
            raise SnapshotError("it is of another model, or another version of brainswitch")
        reader = _Reader(survey)
        for path, change in state["changes"]:
            part = survey.parts[path]
            if not isinstance(part, Kernel) and path not in survey.at_first:
                raise ValueError(f"{path} cannot change")
            _apply(part, _array(*change[1:]) if change[0] == "array" else reader.value(change))
    except SnapshotError:
        raise
    except _DAMAGE as error:
        raise SnapshotError(f"it is damaged ({error})") from error


def _apply(part: Any, change: Any) -> None:
    if isinstance(part, Kernel):
        _check_alike(change, part.get_state())
        part.set_state(change)
    elif isinstance(part, np.ndarray):
        _check_alike([change], [part])
        part[...] = change
    elif isinstance(part, list | deque):
        part.clear()
        part.extend(change)
    elif isinstance(part, dict | set):
        part.clear()
        part.update(change)
    else:
        vars(part).update(change)


def _check_alike(given: list[Any], own: list[Any]) -> None:
    for one, other in zip(given, own, strict=True):
        if type(one) is not np.ndarray or (one.dtype, one.shape) != (other.dtype, other.shape):
            raise ValueError("an array has another type or shape")


class _Reader:
    def __init__(self, survey: Survey) -> None:
        self._parts = survey.parts
        self._made: list[Any] = []

    def value(self, written: Any) -> Any:
        if isinstance(written, PLAIN):
            return written
        match written:
            case ["part", path]:
                return self._parts[path]
            case ["again", number]:
                return self._made[number]
        made = self._make(written)
        self._made.append(made)
        return made

    def _make(self, written: Any) -> Any:
        match written:
            case ["array", *about]:
                return _array(*about)
            case ["scalar", ["array", *about]]:
                return _array(*about)[()]
            case ["object", module, name, members]:
                return _instance(vars(sys.modules[module])[name], self.value(members))
            case ["dict", items]:
                return {self.value(key): self.value(each) for key, each in items}
            case ["deque", members, most]:
                return deque(map(self.value, members), most)
            case [kind, members]:
                return _COLLECTIONS[kind](list(map(self.value, members)))
        raise ValueError("a value is of no known kind")


def _array(dtype: str, shape: list[int], order: Any, data: str) -> Any:
    if np.dtype(dtype).kind not in "biufc":
        raise ValueError("an array holds something other than numbers")
    return np.frombuffer(base64.b64decode(data), dtype).reshape(shape, order=order).copy("K")


def _instance(kind: Any, members: Any) -> Any:
    if not (isinstance(kind, type) and is_ours(kind)):
        raise ValueError("it names a class that is not the decoder's")
    if issubclass(kind, Enum):
        return kind(members)
    if issubclass(kind, tuple):
        return tuple.__new__(kind, members)
    instance: Any = object.__new__(kind)
    vars(instance).update(members)
    return instance
