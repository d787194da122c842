"""Loading a library without the slow parts that it imports for work which we never ask of it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

NUMPY_TOOLS = ("numpy.f2py", "numpy.testing")
"""SciPy imports these along with the rest of NumPy."""


@contextmanager
def deferring_imports(*names: str) -> Iterator[None]:
    """Whatever imports one of these modules meanwhile gets a stand-in, which loads it on first use.

    So naming a module that is needed after all only loses the saving. Later imports are as usual.
    """
    stand_ins = [_StandIn(name) for name in names if name not in sys.modules]
    for each in stand_ins:
        sys.modules[each.__name__] = each
        package, _, attribute = each.__name__.rpartition(".")
        if package in sys.modules:
            setattr(sys.modules[package], attribute, each)
    try:
        yield
    finally:
        for each in stand_ins:
            _withdraw(each)


class _StandIn(ModuleType):
    """Unlike `importlib.util.LazyLoader`, this is not set off by a mere `import` statement."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__spec__ = ModuleSpec(name, None)

    def __getattr__(self, attribute: str) -> Any:
        _withdraw(self)
        return getattr(import_module(self.__name__), attribute)


def _withdraw(stand_in: _StandIn) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        del sys.modules[stand_in.__name__]
