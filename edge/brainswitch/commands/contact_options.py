"""These flags say what an effort does to the switch."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, get_args

import click

from brainswitch.decoder.switch.contact import ContactSettings, Mode
from brainswitch.support.errors import InputError

_FLAGS = (
    click.option(
        "--mode",
        type=click.Choice(get_args(Mode)),
        help="Momentary: an effort gives a short press. Latched: it holds until the next effort.",
    ),
    click.option("--hold-s", type=float, help="How long a momentary press lasts."),
    click.option(
        "--confirm-s",
        type=float,
        help="Press only on a second effort within this many seconds; 0 turns that off.",
    ),
)


def contact_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags `mode`, `hold_s` and `confirm_s`, each None unless given."""
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def adjusted(contact: ContactSettings, **flags: Any) -> ContactSettings:
    """Return the contact's settings, changed by the flags that were given."""
    try:
        return replace(contact, **{name: flag for name, flag in flags.items() if flag is not None})
    except ValueError as error:
        raise InputError(f"{error}.") from error
