"""Finding the outputs to release after a run has ended badly."""

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from brainswitch.support.errors import InputError
from brainswitch.support.text import declared_encoding
from brainswitch.support.toml_file import MAX_BYTES

_MAX_LINES = 100


def _outputs_file() -> Path | None:
    """The file that lists the run's outputs. systemd keeps it until the stop action has run."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    return Path(folder, "brainswitch-outputs.json") if folder else None


def remember_outputs(outputs: Sequence[str]) -> None:
    """Write the outputs down, since the settings may name others by the time the run stops."""
    if path := _outputs_file():
        with contextlib.suppress(OSError):
            path.write_text(json.dumps(outputs))


def remembered_outputs() -> list[str]:
    try:
        return json.loads(path.read_text()) if (path := _outputs_file()) else []
    except (OSError, ValueError):
        return []


def configured_outputs(path: Path) -> list[str]:
    """The `outputs` of a settings file, whatever is wrong with its other lines."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name the outputs with --output.") from error
    text = content.decode(declared_encoding(content), errors="replace")
    start = re.search(r"""^[ \t]*["']?outputs["']?[ \t]*=""", text, re.MULTILINE)
    if start is None:
        return []
    lines = text[start.start() :].splitlines()[:_MAX_LINES]
    for count in range(1, len(lines) + 1):
        with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
            outputs = tomllib.loads("\n".join(lines[:count]))["outputs"]
            return list(map(str, outputs if isinstance(outputs, list) else [outputs]))
    raise InputError(f"{path}: its list of outputs cannot be read. Name them with --output.")
