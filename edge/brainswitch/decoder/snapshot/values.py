"""Conversion between declared state and JSON's values, by the kinds in `decoder.state`.

A part or a record is an object, a dictionary is a list of pairs, and any other container is a list.
An array is an object of `dtype`, `shape`, `order` and `data`, and a kernel is a list of arrays.
"""

import base64
import contextlib
from collections import deque
from enum import EnumMeta
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import numpy as np

from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.state import Among, Array, Either, FixedArray, Part, Record, State

_NUMBERS = "biuf"
_SCALARS: dict[Any, tuple[type, ...]] = {
    NoneType: (NoneType,),
    bool: (bool,),
    int: (int,),
    float: (float, int),
    str: (str,),
}


def get_state(part: Any) -> Any:
    """Copy a `Part`'s state. An array's data is left as bytes, for the caller to encode."""
    if part is None:
        return None
    if isinstance(part, Kernel):
        return [_write_array(each) for each in part.get_state()]
    if isinstance(part, list):
        return [get_state(each) for each in part]
    if isinstance(part, dict):
        return {name: get_state(each) for name, each in part.items()}
    return _write_fields(part, part.STATE)


def set_state(part: Any, stored: Any) -> None:
    """Check a stored state, and put a new `Part` into it. What it lacks stays as it is."""
    if part is None:
        _expect(stored, NoneType)
    elif isinstance(part, Kernel):
        pairs = zip(_expect(stored, list), part.get_state(), strict=True)
        part.set_state([_read_array_like(each, own) for each, own in pairs])
    elif isinstance(part, list):
        for each, state in zip(part, _expect(stored, list), strict=True):
            set_state(each, state)
    elif isinstance(part, dict):
        for name, state in _expect(stored, dict).items():
            set_state(part[name], state)
    else:
        for name, state in _expect(stored, dict).items():
            attribute, kind = part.STATE.saved[name]
            _set_attribute(part, attribute, kind, state)


def _set_attribute(part: Any, attribute: str, kind: Any, stored: Any) -> None:
    own = getattr(part, attribute)
    if kind is Part:
        set_state(own, stored)
    elif isinstance(kind, Among):
        members = dict(enumerate(getattr(part, kind.attribute)))
        setattr(part, attribute, None if stored is None else members[stored])
    else:
        value = _read(stored, kind, own)
        if kind is FixedArray and np.isfortran(value) == np.isfortran(own):
            own[...] = value  # In place, since another array may be a view of it.
        else:
            setattr(part, attribute, value)


def _write_fields(owner: Any, state: State) -> dict[str, Any]:
    fields = {}
    for name, (attribute, kind) in state.saved.items():
        value = getattr(owner, attribute)
        if isinstance(kind, Among):
            fields[name] = None if value is None else getattr(owner, kind.attribute).index(value)
        else:
            fields[name] = _write(value, kind)
    return fields


def _write(value: Any, kind: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if kind is Part:
        return get_state(value)
    if kind is Array or kind is FixedArray:
        return _write_array(_expect(value, np.ndarray))
    if isinstance(kind, Record):
        return _write_fields(value, kind.state)
    if isinstance(kind, EnumMeta):
        return value.value
    if isinstance(kind, Either | UnionType):
        for each in _alternatives(kind):
            with contextlib.suppress(TypeError, AttributeError):
                return _write(value, each)
        raise TypeError(f"{type(value).__name__} is of none of the declared kinds")
    if origin is dict:
        return [[_write(key, inner[0]), _write(each, inner[1])] for key, each in value.items()]
    if origin is not None:
        members = sorted(value) if origin in (set, frozenset) else value
        return [*map(_write, members, _member_kinds(kind, len(members)))]
    return _expect(value.item() if isinstance(value, np.generic) else value, *_SCALARS[kind])


def _read(stored: Any, kind: Any, own: Any = None) -> Any:
    """Make a value of this kind. `own` is what a new engine has in its place, if anything."""
    if kind is Array:
        return _read_array(stored)
    if kind is FixedArray:
        return _read_array_like(stored, own)
    if isinstance(kind, Record):
        given = [(*kind.state.saved[name], each) for name, each in _expect(stored, dict).items()]
        return kind.make(**{attribute: _read(each, inner) for attribute, inner, each in given})
    if isinstance(kind, EnumMeta):
        return kind(stored)
    if isinstance(kind, Either | UnionType):
        for each in _alternatives(kind):
            with contextlib.suppress(TypeError):
                return _read(stored, each, own)
        raise TypeError("a value is of none of the declared kinds")
    if get_origin(kind) is not None:
        return _read_container(_expect(stored, list), kind, own)
    return _expect(stored, *_SCALARS[kind])


def _read_container(stored: list[Any], kind: Any, own: Any) -> Any:
    origin = get_origin(kind)
    max_length = own.maxlen if isinstance(own, deque) else None
    if (own and len(stored) != len(own)) or (max_length and len(stored) > max_length):
        raise ValueError("a container has another length")
    if origin is dict:
        key_kind, value_kind = get_args(kind)
        items = {_read(key, key_kind): each for key, each in stored}
        if own and items.keys() != own.keys():
            raise ValueError("a dictionary has other keys")
        return {key: _read(each, value_kind, own and own[key]) for key, each in items.items()}
    members = map(_read, stored, _member_kinds(kind, len(stored)))
    return deque(members, max_length) if origin is deque else origin(members)


def _alternatives(kind: Either | UnionType) -> tuple[Any, ...]:
    return kind.kinds if isinstance(kind, Either) else get_args(kind)


def _member_kinds(kind: Any, length: int) -> tuple[Any, ...]:
    inner = get_args(kind)
    if get_origin(kind) is not tuple or inner[-1] is ...:
        return inner[:1] * length
    if len(inner) != length:
        raise ValueError("a tuple has another length")
    return inner


def _expect(value: Any, *types: type) -> Any:
    if type(value) not in types:
        raise TypeError(f"{type(value).__name__} stands where {types[0].__name__} belongs")
    return value


def _write_array(array: Any) -> dict[str, Any]:
    if array.dtype.kind not in _NUMBERS:
        raise ValueError("an array holds something other than numbers")
    # Sums are rounded in the order that the values lie in, so that order is kept.
    order = "F" if np.isfortran(array) else "C"
    data = array.tobytes(order)
    return {"dtype": array.dtype.str, "shape": array.shape, "order": order, "data": data}


def _read_array(stored: Any) -> Any:
    dtype = np.dtype(_expect(_expect(stored, dict)["dtype"], str))
    if dtype.kind not in _NUMBERS:
        raise ValueError("an array holds something other than numbers")
    values = np.frombuffer(base64.b64decode(stored["data"]), dtype)
    return values.reshape(stored["shape"], order=stored["order"]).copy("K")


def _read_array_like(stored: Any, own: Any) -> Any:
    array = _read_array(stored)
    if (array.dtype, array.shape) != (own.dtype, own.shape):
        raise ValueError("an array has another type or shape")
    return array
