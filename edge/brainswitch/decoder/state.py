"""Declarations of the state that a part of the engine carries from one hop to the next.

`brainswitch.decoder.snapshot` saves and restores what is declared, and explains how to add to it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import GenericAlias
from typing import Any


class Part:
    """The kind of an object that has a `STATE` of its own, or of a kernel.

    The constructor makes it, and restoring changes it in place. It may also be None, or a list or
    dictionary of such objects.
    """


class FixedArray:
    """The kind of an array that always has the type and shape that the constructor gave it."""


class Array:
    """The kind of an array of numbers whose shape may change."""


@dataclass(frozen=True)
class Among:
    """The kind of a reference to one member of the sequence in another attribute, or None."""

    attribute: str


@dataclass(frozen=True)
class Record:
    """The kind of an immutable value, such as a named tuple. `make` takes its attributes."""

    make: Callable[..., Any]
    state: "State"


@dataclass(frozen=True)
class State:
    """What a class saves, and which of its changing attributes it leaves out on purpose."""

    saved: Mapping[str, tuple[str, Any]]
    """By stored name: the attribute, and its kind."""
    unsaved: tuple[str, ...] = ()


def declare(*, unsaved: tuple[str, ...] = (), **saved: tuple[str, Any]) -> State:
    """Make a class's `STATE`. Each argument reads `stored_name=("attribute", kind)`.

    A kind is `bool`, `int`, `float`, `str`, an `Enum`, or one of this module's. Kinds combine as
    types do, with `list`, `deque`, `set`, `frozenset`, `tuple`, `dict` and `|`. A `Record` is no
    type, so it combines through `optional` and `many`.
    """
    return State(saved, unsaved)


@dataclass(frozen=True)
class Either:
    """The kind of a value that has one of several kinds."""

    kinds: tuple[Any, ...]


def many(container: type, *kinds: Any) -> GenericAlias:
    """The kind of a container of any length, as in `many(dict, str, record)`."""
    return GenericAlias(container, (*kinds, ...) if container is tuple else kinds)


def optional(kind: Any) -> Either:
    """The kind of a value that has `kind`, or is None."""
    return Either((kind, type(None)))
