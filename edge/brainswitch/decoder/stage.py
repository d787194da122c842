"""How a model describes one stage of the signal path."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from brainswitch.decoder.streams import Floats


@dataclass(frozen=True, eq=False)
class Stage:
    """A front end or feature set, by its name in a table, with all that was fitted.

    Model files are untrusted, so stages read their values through the checked accessors. The
    loader turns their `ValueError` into a message about a damaged model.
    """

    type: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, Floats] = field(default_factory=dict)

    def number(self, name: str, low: float, high: float) -> float:
        value = self.settings.get(name)
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not low <= value <= high
        ):
            raise ValueError(f"{self.type}: {name} must be a number from {low:g} to {high:g}")
        return value

    def count(self, name: str, low: int, high: int) -> int:
        value = self.number(name, low, high)
        if not isinstance(value, int):
            raise ValueError(f"{self.type}: {name} must be a whole number")
        return value

    def array(self, name: str, *shape: int | None) -> Floats:
        """The named array, checked to have this shape; None stands for any length but zero."""
        array = self.arrays.get(name)
        if (
            array is None
            or array.ndim != len(shape)
            or not array.size
            or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True))
        ):
            raise ValueError(f"{self.type}: {name} must be an array of shape {shape}")
        return np.ascontiguousarray(array, dtype=np.float64)
