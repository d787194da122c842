"""What a snapshot of the engine may know of a kernel."""

from typing import Any

from numpy.typing import NDArray

State = list[NDArray[Any]]


class Kernel:
    """Its attributes size the memory that C touches, so none is ever set from a file.

    One that carries something from call to call gives it up, and takes it back, through these.
    """

    def get_state(self) -> State:
        """New arrays, whose types and shapes never change."""
        return []

    def set_state(self, state: State) -> None:
        """Take back arrays of those types and shapes. `ValueError` if their values cannot be."""


class ArrayKernel(Kernel):
    """One whose memory is all in `_arrays`, none of whose values C takes for an index."""

    _arrays: State

    def get_state(self) -> State:
        return [each.copy() for each in self._arrays]

    def set_state(self, state: State) -> None:
        for own, given in zip(self._arrays, state, strict=True):
            own[...] = given
