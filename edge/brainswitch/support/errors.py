"""These are the errors that reach a user, each with its exit status."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class BrainswitchError(Exception):
    """This is a failure while running. The message names the cause and the remedy."""

    exit_status = 1


class InputError(BrainswitchError, ValueError):
    """A file, option or setting cannot be used."""

    exit_status = 2


class WeakModelError(BrainswitchError):
    """The trained model is not above chance."""

    exit_status = 3


def suggestion(typed: str, known: Iterable[str]) -> str:
    """End a message about an unknown name with the likeliest one, or else with all of them."""
    names = list(known)
    close = difflib.get_close_matches(typed.casefold(), names, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(names)}."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing_extra(error, extra) from error


def missing_extra(error: ModuleNotFoundError, extra: str) -> InputError:
    """Make the error that says which extra to install for a missing module.

    pip adds the extra to the brainswitch that is installed, wherever that came from.
    """
    return InputError(
        f"{error.name} is not installed. Install the {extra!r} extra: "
        f'pip install "brainswitch[{extra}]"'
    )


@contextmanager
def errors_prefixed(source: object) -> Iterator[None]:
    """Begin the message of any `InputError` with the file that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
