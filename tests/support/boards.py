"""Small files in Open Board Format."""

import io
import json
import zipfile


def grid(*buttons, **keys):
    """A board of one row. Text alone is a button with that label."""
    made = [{"label": each} if isinstance(each, str) else each for each in buttons]
    made = [{"id": str(number), **each} for number, each in enumerate(made)]
    layout = {"rows": 1, "columns": len(made), "order": [[each["id"] for each in made]]}
    return {"format": "open-board-0.1", "buttons": made, "grid": layout, **keys}


def link(label, name):
    return {"label": label, "load_board": {"path": f"boards/{name}.obf"}}


def obz(*, root="", folder="", has_manifest=True, method=zipfile.ZIP_DEFLATED, **grids):
    """An archive of the grids. Unless `root` is given, the first is its root."""
    paths = {name: f"boards/{name}.obf" for name in grids}
    manifest = {"format": "open-board-0.1", "paths": {"boards": paths}}
    if root is not None:
        manifest["root"] = root or next(iter(paths.values()))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        if has_manifest:
            archive.writestr(f"{folder}manifest.json", json.dumps(manifest))
        for name, path in paths.items():
            archive.writestr(folder + path, json.dumps(grids[name]))
    return content.getvalue()
