"""Waiting on live parts by their state, never by a guessed time."""

import select
import time

import numpy as np


def until(condition, timeout_s=30):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.002)
    return result


def read_until(source, done):
    """Everything that an open source gives until `done(samples so far)`."""
    blocks = []

    def step():
        select.select([source], [], [], 0.02)
        if (block := source.read()) is not None:
            blocks.append(block)
        return done(sum(map(len, blocks)))

    until(step)
    return np.concatenate(blocks) if blocks else None
