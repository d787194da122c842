"""Writes a board in Open Board Format, with a grid for each group."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

from brainswitch.aac.board import Board, BoardItem, Route, message_of
from brainswitch.aac.board_table import item_table
from brainswitch.aac.obf import EXTENSION, FORMAT, MANIFEST

_COLUMNS = 4
_ROOT = "root"
"""Cboard takes the grid with this id for its first."""


def write_obf(board: Board, phrases: Mapping[str, str]) -> tuple[str, bytes]:
    """Return a file's ending and content: .obf for a board with no groups, or else .obz.

    `phrases` are those that the board's own file rewords.
    """
    grids: dict[str, dict[str, Any]] = {}
    _add_grid(grids, _ROOT, board.choices, (), board)
    if phrases:
        grids[_ROOT][f"{EXTENSION}phrases"] = dict(phrases)
    if len(grids) == 1:
        return ".obf", _json(grids[_ROOT])
    paths = {"boards": {key: _path(key) for key in grids}, "images": {}, "sounds": {}}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(MANIFEST, _json({"format": FORMAT, "root": _path(_ROOT), "paths": paths}))
        for key, grid in grids.items():
            archive.writestr(_path(key), _json(grid))
    return ".obz", content.getvalue()


def _add_grid(
    grids: dict[str, dict[str, Any]],
    key: str,
    choices: tuple[BoardItem, ...],
    above: Route,
    board: Board,
) -> None:
    ids = [f"{key}-{number}" for number in range(1, len(choices) + 1)]
    columns = min(len(ids), _COLUMNS)
    rows = math.ceil(len(ids) / columns)
    cells = [*ids, *[None] * (rows * columns - len(ids))]
    order = [cells[start : start + columns] for start in range(0, len(cells), columns)]
    routes = {each: (*above, item) for each, item in zip(ids, choices, strict=True)}
    grids[key] = {
        "format": FORMAT,
        "id": key,
        "locale": board.language,
        "name": above[-1].label if above else "brainswitch",
        "buttons": [_button(each, route, board) for each, route in routes.items()],
        "grid": {"rows": rows, "columns": columns, "order": order},
        "images": [],
        "sounds": [],
    }
    for each, route in routes.items():
        if route[-1].choices:
            _add_grid(grids, each, route[-1].choices, route, board)


def _button(key: str, route: Route, board: Board) -> dict[str, Any]:
    item = route[-1]
    button: dict[str, Any] = {"id": key, "label": item.label}
    if item.choices:
        button["load_board"] = {"id": key, "name": item.label, "path": _path(key)}
    elif item.action == "call":
        button["vocalization"] = board.phrase("call").text
    elif not (item.action or item.letters) and message_of(route) != item.label:
        button["vocalization"] = message_of(route)
    others = {k: v for k, v in item_table(item).items() if k not in ("label", "say", "choices")}
    return button | {f"{EXTENSION}{name}": value for name, value in others.items()}


def _path(key: str) -> str:
    return f"boards/{key}.obf"


def _json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, indent=2).encode()
