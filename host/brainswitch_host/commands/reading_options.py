"""The flags of every command that reads recordings."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from brainswitch.lab.signals import MICROMOLAR_PER, MICROVOLTS_PER, MILLIMETRES_PER
from brainswitch.support.errors import InputError
from brainswitch_host.commands.lists import CommaList
from brainswitch_host.readers.options import ReadOptions


def _span(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        start_s, end_s = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("give two numbers of seconds, as in 0.5,4.") from None
    return start_s, end_s


def _names(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, ...]:
    """Split a list of channel names. Repeats are kept, since each place in it is a channel."""
    return tuple(name.strip() for name in text.split(",")) if text else ()


def _unit(flag: str, units: Iterable[str], meaning: str) -> Any:
    choices = click.Choice(list(units), case_sensitive=False)
    return click.option(flag, type=choices, metavar="|".join(units), help=meaning)


_FLAGS = (
    click.option(
        "--events",
        type=Path,
        metavar="FILE",
        help="A table of onset, duration and trial_type, in place of the recording's labels.",
    ),
    click.option(
        "--label-channel",
        metavar="NAME",
        help="The trigger channel, column or BCI2000 state that holds the labels.",
    ),
    click.option(
        "--task-span",
        callback=_span,
        metavar="START,END",
        help="Make each onset a trial over these seconds after it, as in 5,15.",
    ),
    click.option(
        "--rest-span",
        callback=_span,
        metavar="START,END",
        help="Add a trial labelled rest over these seconds from each onset, as in -15,-5.",
    ),
    click.option(
        "--onsets", type=CommaList(), help="The labels that the spans count from.  [default: all]"
    ),
    click.option(
        "--keep-bad", is_flag=True, help="Use the channels, spans and trials that are marked bad."
    ),
    _unit("--eeg-unit", MICROVOLTS_PER, "The unit that the file's EEG numbers are really in."),
    click.option(
        "--channel-names",
        callback=_names,
        metavar="A,B",
        help="A name for each EEG channel, in the file's order. A - leaves one out.",
    ),
    click.option("--columns", type=CommaList(), help="A table's signals, by name or number."),
    click.option(
        "--file-rate",
        type=float,
        metavar="HZ",
        help="Samples a second, where the file does not say.",
    ),
    click.option("--encoding", metavar="NAME", help="A table's code page, as in cp1250."),
    click.option(
        "--stream",
        "streams",
        multiple=True,
        metavar="NAME",
        help="An XDF stream of signal or labels to take, by name or number. Repeatable.",
    ),
    click.option(
        "--iq/--no-iq",
        default=None,
        help="The two audio channels are one Doppler probe's I and Q, not two probes.",
    ),
    click.option("--probe-hz", type=float, help="The Doppler probe's frequency.  [default: 2e6]"),
    click.option("--angle-deg", type=float, help="The angle of beam to vessel.  [default: 0]"),
    _unit("--length-unit", MILLIMETRES_PER, "The unit that fNIRS optode positions are really in."),
    _unit("--hb-unit", MICROMOLAR_PER, "The unit that the file's haemoglobin is really in."),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, and pass them to the command as one `read_options` argument."""

    @functools.wraps(command)
    def with_options(*args: Any, **kwargs: Any) -> Any:
        given = {field.name: kwargs.pop(field.name) for field in fields(ReadOptions)}
        options = ReadOptions(**{name: value for name, value in given.items() if value is not None})
        if options.events and len(kwargs.get("files", ())) > 1:
            raise InputError(
                "--events labels one recording, and several are given. Put a table beside each "
                "instead: s1_events.tsv for s1.edf."
            )
        return command(*args, read_options=options, **kwargs)

    for flag in reversed(_FLAGS):
        with_options = flag(with_options)
    return with_options
