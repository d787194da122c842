"""This reads settings, recipes and scenarios from TOML into dataclasses, checking every key."""

import dataclasses
import math
import re
import tomllib
import types
import typing
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from brainswitch.support.errors import InputError, suggestion
from brainswitch.support.text import declared_encoding

T = TypeVar("T")
MAX_BYTES = 2**20
_WORDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}


def read_toml(path: Path) -> dict[str, Any]:
    text = toml_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, error)}") from error


def toml_text(path: Path) -> str:
    """Return a file's text, whatever Unicode encoding and line endings it has."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"{path} is too large for a TOML file of settings. Check the name.")
        return re.sub("\r\n?", "\n", content.decode(declared_encoding(content)))
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path and its permissions."
        ) from error
    except UnicodeError as error:
        raise InputError(f"{path} is not in a Unicode encoding. Save it as UTF-8.") from error


def _remedy(text: str, error: Exception) -> str:
    """Suggest how to mend a TOML error.

    Text from a web page or a word processor has characters that only look like TOML's.
    """
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not found.isascii():
            name = unicodedata.name(found, "character").lower()
            return f"Type the line again, with plain spaces and quotes in place of the {name}."
    return "Write each line as key = value, with text in quotes and a point in decimals."


def build(kind: type[T], table: Any, source: object, key: str = "") -> T:
    """Make a dataclass from a table found at `key` in the file `source`.

    Fields may be plain values, `Path`, `Literal`, `X | None`, tuples, mappings or dataclasses.
    A `ValueError` from `__post_init__` becomes an `InputError` that names the file and the table.
    """
    if not isinstance(table, dict):
        raise InputError(f"{source}: {key} must be a table. Start it with a line [{key}].")
    fields = {field.name: field for field in dataclasses.fields(kind) if field.init}  # type: ignore[arg-type]
    hints = typing.get_type_hints(kind)
    prefix = f"{key}." if key else ""
    for name in table:
        if name not in fields:
            raise InputError(f"{source}: unknown key {prefix + name!r}. {suggestion(name, fields)}")
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{source}: {prefix}{name} is missing. Add it.")
    values = {name: _convert(hints[name], table[name], source, prefix + name) for name in table}
    try:
        return kind(**values)
    except ValueError as error:
        place = f"in [{key}], " if key else ""
        raise InputError(f"{source}: {place}{str(error).rstrip('.')}.") from error


def _convert(hint: Any, value: Any, source: object, key: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any or dataclasses.is_dataclass(value):
        return value
    if origin in (types.UnionType, typing.Union):
        return _convert(arguments[0], value, source, key)  # TOML has no null
    if dataclasses.is_dataclass(hint):
        return build(hint, value, source, key)  # type: ignore[arg-type]
    if origin is Literal:
        if not isinstance(value, str) or value.casefold() not in arguments:
            hint_text = suggestion(str(value), arguments)
            raise InputError(f"{source}: {key} cannot be {value!r}. {hint_text}")
        return value.casefold()
    if origin is tuple:
        return _convert_list(arguments, value, source, key)
    if origin in (dict, Mapping):
        if not isinstance(value, dict):
            raise InputError(f"{source}: {key} must be a table. Start it with a line [{key}].")
        return {
            name: _convert(arguments[1], value[name], source, f"{key}.{name}") for name in value
        }
    if hint is Path:
        return Path(_convert(str, value, source, key))
    if hint is float and type(value) is int:
        return float(value)
    if type(value) is not hint or (hint is float and not math.isfinite(value)):
        raise InputError(f"{source}: {key} is {value!r}. Make it {_WORDS[hint]}.")
    return value


def _convert_list(hints: tuple[Any, ...], value: Any, source: object, key: str) -> tuple[Any, ...]:
    if not isinstance(value, list):
        raise InputError(f"{source}: {key} is {value!r}. Make it a list in [square brackets].")
    if hints[-1] is Ellipsis:
        hints = hints[:1] * len(value)
    if len(value) != len(hints):
        raise InputError(f"{source}: {key} has {len(value)} values. Give {len(hints)}.")
    return tuple(
        _convert(hint, item, source, f"{key}[{index}]")
        for index, (hint, item) in enumerate(zip(hints, value, strict=True), start=1)
    )
