"""This makes the tables with which other kernels take a DFT."""

import math
from typing import Any

import numpy as np

from brainswitch.decoder.native.binding import Holder, lib


def dft_layout(length: int, hold: Holder) -> dict[str, Any]:
    """Return the members of a `bs_dft`, with the length factored as evenly as it can be."""
    block = lib.BS_DFT_BLOCK
    columns = max(each for each in range(1, math.isqrt(length) + 1) if length % each == 0)
    rows, width = length // columns, block * math.ceil(2 * columns / block)
    roots = np.exp(-2j * np.pi * np.arange(length) / length)
    turns = np.outer(np.arange(columns), np.arange(columns)) % columns
    across = np.zeros((columns, 2, width // 2), np.complex128)
    across[..., :columns] = roots[rows * turns][:, None] * np.array([[1], [1j]])
    return {
        "rows": rows,
        "columns": columns,
        "width": width,
        "roots": hold(roots.view(np.float64)),
        "across": hold(across.view(np.float64)),
        "scratch": hold(np.zeros(block * (rows + columns) + 2 * width * (rows // 2 + 1))),
    }
