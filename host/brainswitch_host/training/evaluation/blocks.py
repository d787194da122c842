"""How much of a recording goes through the device's code at once. It changes no result."""

BLOCK_BYTES = 2**22
LONGEST_BLOCK_S = 32
"""Longer blocks would take more memory, and save no more time."""


def block_seconds(values_per_s: float) -> int:
    """The whole seconds in a block, given how many numbers each second brings or makes."""
    return min(max(int(BLOCK_BYTES / 8 / values_per_s), 1), LONGEST_BLOCK_S)
