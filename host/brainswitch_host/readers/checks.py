"""What every reader needs for a doubtful file: limits, warnings, and one message for damage."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from brainswitch.support.errors import InputError

_logger = logging.getLogger("brainswitch")

MAX_VALUES = 2**29
"""Samples times channels held in memory: 4 GiB, or over two hours of 64 channels at 1 kHz."""
LONGEST_S = 31 * 86400
MAX_TEXT_BYTES = 2**32
MAX_LABELS = 1_000_000
_LONGEST_PAUSE_S = 3600  # Gaps up to this in all are accepted, however little signal there is.
# What MNE says of files that are intact, and what the user should hear instead.
_ADVICE_FOR_INTACT_FILES = {
    r"(?:pip install |No module named ')([\w-]+)": r"it needs a further package: pip install \1",
    "matlab v7.3": "MATLAB 7.3 needs a further package: pip install pymatreader",
    "number of trials is": "it holds epochs. Give the continuous file that they were cut from.",
}


def warn(path: Path, message: str) -> None:
    _logger.warning("%s: %s", path, message)


def note(path: Path, message: str) -> None:
    _logger.info("%s: %s", path, message)


@contextmanager
def parsing(form: str) -> Iterator[None]:
    """Turn any error into an `InputError`, since libraries raise all kinds on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        for sign, advice in _ADVICE_FOR_INTACT_FILES.items():
            if match := re.search(sign, str(error)):
                raise InputError(match.expand(advice)) from error
        cause = " ".join(str(error).split())[:160].rstrip(".") or "malformed header"
        if isinstance(error, KeyError):
            cause = f"missing: {cause}"
        remedy = "It is damaged, cut short or in another format: copy or export it again."
        if isinstance(error, FileNotFoundError):
            remedy = "Keep the recording's files together, under their original names."
        cause = "".join(c if c.isprintable() else "?" for c in cause)
        raise InputError(f"cannot be read as {form} ({cause}). {remedy}") from error


@contextmanager
def quiet(logger_name: str) -> Iterator[list[warnings.WarningMessage]]:
    """Silence one logger, and collect warnings rather than show them."""
    logger = logging.getLogger(logger_name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    finally:
        logger.disabled = was_disabled


def check_size(samples: float, channels: int) -> None:
    if samples * channels > MAX_VALUES:
        raise InputError(
            f"it claims {samples:.3g} samples of {channels} channels, past the limit of "
            f"{MAX_VALUES:.3g} values. If that is true, split it; if not, copy it again."
        )


def check_duration(duration_s: float) -> None:
    if not duration_s <= LONGEST_S:
        raise InputError("it claims to last over a month. It is damaged: copy it again.")


def check_gaps(duration_s: float, signal_s: float) -> None:
    """Refuse a recording that is nearly all gap.

    One wild time stamp would otherwise make weeks of gap to step through.
    """
    check_duration(duration_s)
    if duration_s - signal_s > max(_LONGEST_PAUSE_S, 10 * signal_s):
        raise InputError(
            f"its time stamps span {duration_s / 3600:.1f} hours, yet it holds only "
            f"{signal_s:.0f} s of signal. Mend the stamps, or split it at the pause."
        )


def check_label_count(count: int) -> None:
    if count > MAX_LABELS:
        raise InputError(
            f"it has {count} labels, past the limit of {MAX_LABELS}. Take them from another "
            "--label-channel, or from --events."
        )
