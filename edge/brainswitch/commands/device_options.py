"""These flags name a device's settings file, sensors and outputs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

config_option = click.option(
    "--config", type=Path, metavar="FILE", help="Settings in TOML. Flags overrule them."
)
output_option = click.option(
    "--output",
    "outputs",
    metavar="OUTPUT",
    multiple=True,
    help="gpio:PIN, key:space, hid:/dev/hidg0, serial:PORT or lsl:NAME. May be repeated.",
)


def _split(_context: click.Context, _option: click.Parameter, names: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in names.split(",")) if names else ()


_SENSOR_FLAGS = (
    click.option("--eeg", metavar="SOURCE", help="cyton:PORT, pieeg:INPUTS, lsl:NAME or pcm:PATH."),
    click.option(
        "--doppler",
        metavar="SOURCE",
        help="audio:NAME, pcm:PATH (- is standard input) or lsl:NAME.",
    ),
    click.option("--fnirs", metavar="SOURCE", help="lsl:NAME or pcm:PATH."),
    click.option(
        "--channels",
        metavar="NAMES",
        callback=_split,
        help="The electrodes on EEG inputs 1, 2, ...; - skips one. A model supplies the default.",
    ),
)
_FLAGS = (
    click.argument("model", type=Path, required=False),
    config_option,
    *_SENSOR_FLAGS,
    output_option,
    click.option(
        "--state-dir",
        type=Path,
        metavar="FOLDER",
        help="Keeps the event log, recordings and carer's settings. Without it, nothing is kept.",
    ),
)


def device_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `config`, and flags that are named as in `Settings` and empty unless given."""
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def sensor_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add only `config` and the flags that name sensors."""
    for flag in reversed((config_option, *_SENSOR_FLAGS)):
        command = flag(command)
    return command
