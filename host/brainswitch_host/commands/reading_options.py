"""The flags of every command that reads recordings."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from brainswitch_host.readers.options import MICROVOLTS_PER, ReadOptions

_FLAGS = (
    click.option(
        "--eeg-unit",
        type=click.Choice(list(MICROVOLTS_PER), case_sensitive=False),
        metavar="|".join(MICROVOLTS_PER),
        help="The unit the file's EEG numbers are really in, if it states none or the wrong one.",
    ),
    click.option(
        "--stream",
        "streams",
        multiple=True,
        metavar="NAME",
        help="The XDF stream to take, by name or number, among several of a kind. Repeatable.",
    ),
    click.option(
        "--iq/--no-iq",
        default=None,
        help="The two audio channels are one Doppler probe's I and Q, not two probes.",
    ),
    click.option("--probe-hz", type=float, help="The Doppler probe's frequency.  [default: 2e6]"),
    click.option("--angle-deg", type=float, help="The angle of beam to vessel.  [default: 0]"),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, and pass them to the command as one `read_options` argument."""

    @functools.wraps(command)
    def with_options(*args: Any, **kwargs: Any) -> Any:
        given = {field.name: kwargs.pop(field.name) for field in fields(ReadOptions)}
        return command(*args, read_options=ReadOptions(**given), **kwargs)

    for flag in reversed(_FLAGS):
        with_options = flag(with_options)
    return with_options
