"""These base classes let a snapshot save and restore the state of a C kernel."""

from typing import Any

from numpy.typing import NDArray

State = list[NDArray[Any]]


class Kernel:
    """A kernel wraps C code, and exposes what it carries between calls as a list of arrays.

    Its attributes size the memory that C touches, so none is ever set from a file. Saved state goes
    through `get_state` and `set_state` alone.
    """

    def get_state(self) -> State:
        """Return a copy of the state, as arrays whose types and shapes never change."""
        return []

    def set_state(self, state: State) -> None:
        """Restore arrays of those types and shapes. Raise `ValueError` for impossible values."""


class ArrayKernel(Kernel):
    """This is a kernel whose whole state is in `_arrays`.

    C must use none of their values as an index, because they are restored unchecked.
    """

    _arrays: State

    def get_state(self) -> State:
        return [each.copy() for each in self._arrays]

    def set_state(self, state: State) -> None:
        for own, given in zip(self._arrays, state, strict=True):
            own[...] = given
