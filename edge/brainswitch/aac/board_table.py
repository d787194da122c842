"""A board as the plain tables of its file, which TOML and JSON can both hold."""

from dataclasses import fields
from typing import Any

from brainswitch.aac.board import BoardItem


def item_table(item: BoardItem) -> dict[str, Any]:
    """Every field of a choice that is not at its default."""
    values = ((each, getattr(item, each.name)) for each in fields(item))
    return {each.name: _plain(value) for each, value in values if value != each.default}


def _plain(value: Any) -> Any:
    if isinstance(value, BoardItem):
        return item_table(value)
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
