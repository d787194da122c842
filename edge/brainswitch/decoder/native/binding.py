"""Every array passes through this module on its way to C, and has its shape checked here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brainswitch.decoder.native._kernels import ffi, lib

__all__ = ["Holder", "ffi", "lib", "owned", "pointer", "portable_path", "scratch", "vector_path"]

_DOUBLES = ffi.typeof("double[]")
_ARRAY_TYPES = {
    np.dtype(np.float64): _DOUBLES,
    np.dtype(np.float32): ffi.typeof("float[]"),
    np.dtype(np.int32): ffi.typeof("int32_t[]"),
    np.dtype(np.int64): ffi.typeof("int64_t[]"),
    np.dtype(np.bool_): ffi.typeof("uint8_t[]"),
    np.dtype(np.uint8): ffi.typeof("uint8_t[]"),
    np.dtype(np.uint64): ffi.typeof("uint64_t[]"),
}


def pointer(array: NDArray[Any], *shape: int) -> Any:
    """Check that `array` has the kernel's `shape`, and return a pointer that keeps it alive.

    NumPy refuses a strided array here, and cffi refuses the wrong element type at the call.
    """
    if array.shape != shape:
        raise ValueError(f"the kernel needs an array of shape {shape}, not {array.shape}")
    return ffi.from_buffer(_ARRAY_TYPES[array.dtype], array)


def scratch(doubles: int) -> Any:
    """Return room for a kernel to work in, which Python never reads."""
    return ffi.from_buffer(_DOUBLES, np.empty(doubles))


class Holder:
    """A holder makes the pointers for a C struct, and keeps their arrays alive for it."""

    def __init__(self) -> None:
        self._pointers: list[Any] = []

    def __call__(self, array: NDArray[Any], *shape: int) -> Any:
        """Return a pointer to `array`. For one made elsewhere, give the `shape` it needs."""
        self._pointers.append(pointer(array, *(shape or array.shape)))
        return self._pointers[-1]

    def new(self, kind: str, members: list[Any]) -> Any:
        """Return a new C array of this `kind`, such as structs that hold further pointers."""
        self._pointers.append(ffi.new(kind, members))
        return self._pointers[-1]


def owned(handle: Any, destroy: Callable[[Any], None]) -> Any:
    """Tie a kernel's create-once state to the lifetime of a Python object."""
    if handle == ffi.NULL:
        raise ValueError("the kernel refused its settings or ran out of memory")
    return ffi.gc(handle, destroy)


def vector_path() -> str:
    """Name the instructions that the kernels use now: `portable`, `avx2` or `neon`."""
    return ffi.string(ffi.cast("bs_path", lib.bs_cpu_path())).removeprefix("BS_PATH_").lower()


@contextmanager
def portable_path() -> Iterator[None]:
    """Run the kernels without vector instructions, to compare the two."""
    lib.bs_cpu_force_portable(1)
    try:
        yield
    finally:
        lib.bs_cpu_force_portable(0)
