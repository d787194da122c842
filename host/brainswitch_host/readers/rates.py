"""Doubts about a sample rate: one that no amplifier has, or one that the time stamps belie."""

from pathlib import Path

import numpy as np

from brainswitch_host.readers.checks import warn

USUAL_HZ = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2048])
"""The rates of common EEG amplifiers. Faster ones have a multiple of one of these."""
USUAL_WITHIN = 0.003
"""A crystal's clock, measured by a computer's over a few seconds, is off by less than this."""
_NOTABLE_ERROR = 0.01  # A stated rate that is off by this share moves 50 Hz by half a hertz.


def question_measured_rate(path: Path, rate_hz: float) -> None:
    """Warn if the EEG rate that time stamps gave is no amplifier's."""
    usual_hz = np.r_[USUAL_HZ, np.outer([1000, 1024, 1200], np.arange(1, 33)).ravel()]
    if (np.abs(rate_hz / usual_hz - 1) > USUAL_WITHIN).all():
        warn(
            path,
            f"its time stamps give {rate_hz:.5g} Hz, which is no usual rate. Lost packets make a "
            "rate look lower, and every frequency with it. Give the amplifier's own with "
            "--file-rate.",
        )


def question_stated_rate(
    path: Path, subject: str, stated_hz: float, delivered_hz: float, *, correctable: bool = True
) -> None:
    """Warn if samples came faster or slower than is stated. `--file-rate` may correct that."""
    if abs(delivered_hz / stated_hz - 1) > _NOTABLE_ERROR:
        remedy = f" If that is its real rate, give --file-rate {delivered_hz:.4g}."
        warn(
            path,
            f"{subject} states {stated_hz:g} Hz but delivered {delivered_hz:.4g} Hz. Labels stay "
            "on their samples, but durations and frequencies are off by as much."
            + remedy
            * correctable,
        )
