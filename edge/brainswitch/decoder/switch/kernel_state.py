"""Attributes whose values live in their owner's `kernel`, so that `STATE` can name each of them."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np


class Number:
    """A field of the kernel's `state`, which is a C struct of doubles."""

    def __init__(self, field: str, kind: Callable[[float], float] = float) -> None:
        self._field, self._kind = field, kind

    def __get__(self, owner: Any, _: type | None = None) -> float:
        return self._kind(getattr(owner.kernel.state, self._field))

    def __set__(self, owner: Any, value: float) -> None:
        setattr(owner.kernel.state, self._field, value)


class Latest:
    """An array of the latest values, which `find` gets from the owner. NaN fills its empty head."""

    def __init__(self, find: Callable[[Any], Any]) -> None:
        self._find = find

    def __get__(self, owner: Any, _: type | None = None) -> deque[float]:
        array = self._find(owner)
        return deque(array[~np.isnan(array)].tolist(), maxlen=len(array))

    def __set__(self, owner: Any, values: deque[float]) -> None:
        array = self._find(owner)
        array[:] = [np.nan] * (len(array) - len(values)) + list(values)
