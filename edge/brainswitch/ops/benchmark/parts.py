"""This finds the benchmark's parts. The lab adds more, and fuller forms, by an entry point."""

import logging
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import entry_points
from pkgutil import resolve_name

from brainswitch.ops.benchmark.context import BenchContext
from brainswitch.ops.benchmark.result_row import ResultRow

logger = logging.getLogger("brainswitch")

Part = Callable[[BenchContext], Iterator[ResultRow]]

NAMES = (
    "kernels",
    "chain",
    "device",
    "spelling",
    "recipes",
    "search",
    "training",
    "refresh",
    "memory",
)
_OWN = {
    "kernels": "brainswitch.ops.benchmark.kernels:kernel_figures",
    "device": "brainswitch.ops.benchmark.device:device_figures",
}


def find_part(name: str) -> Part | None:
    """Return the fullest form of a part that the installed libraries allow, if any."""
    tables: list[Mapping[str, str]] = [
        *(entry.load() for entry in entry_points(group="brainswitch.bench")),
        _OWN,
    ]
    for table in tables:
        try:
            if name in table:
                return resolve_name(table[name])
        except ModuleNotFoundError as error:
            logger.info("%s: %s is missing; the 'peers' extra brings it.", name, error.name)
    return None
