"""`brainswitch record`."""

import logging
from pathlib import Path
from typing import Any

import click

from brainswitch.lab.calibration import FNIRS_PACE, USUAL_PACE, Plan
from brainswitch.lab.cues import PROTOCOLS
from brainswitch.lab.running import gather_settings, sensor_options
from brainswitch.support.errors import BrainswitchError
from brainswitch.support.page_address import Address
from brainswitch_host.calibration.recorder import record_session
from brainswitch_host.commands.numbers import Number

log = logging.getLogger("brainswitch")


@click.command(context_settings={"show_default": True})
@click.option("-o", "--output", required=True, type=Path, help="The XDF file to write.")
@sensor_options
@click.option(
    "--protocol",
    type=click.Choice(list(PROTOCOLS)),
    default="attempt",
    help="Attempted movement, imagined hands, mental rotation or word generation.",
)
@click.option(
    "--trials", type=click.IntRange(2, 1000), default=Plan.trials, help="Half of them are rest."
)
@click.option(
    "--rest-s",
    type=Number(0, 3600),
    default=Plan.rest_s,
    help="Plain rest at the end, for the false-press budget.",
)
@click.option(
    "--flicker",
    is_flag=True,
    help="Flicker the rotation (7 Hz) and words (17 Hz) cues. This can cause a seizure.",
)
@click.option("--page", metavar="[IP:]PORT", default="0", help="0 is any free port.")
@click.option("--seed", type=click.IntRange(0), help="Repeats an order of trials.")
def record(
    *,
    output: Path,
    config: Path | None,
    protocol: str,
    trials: int,
    rest_s: float,
    flicker: bool,
    page: str,
    seed: int | None,
    **sensors: Any,
) -> None:
    """Record a calibration, with the cues shown and sounded by a page in the browser.

    The page checks the sensors, and has the buttons to start, pause and stop. Ctrl-C stops too.
    Each way leaves a usable file, and the command that trains on it is printed.

    \b
    Example:
      brainswitch record -o me.xdf --eeg cyton:/dev/ttyUSB0 --channels C3,C4,Cz,FC3,FC4,CP3,CP4,FCz
    """
    settings = gather_settings(config, **sensors)
    pace = FNIRS_PACE if settings.fnirs else USUAL_PACE
    plan = Plan(
        tasks=PROTOCOLS[protocol],
        trials=trials,
        rest_s=rest_s,
        flicker=flicker,
        pace=pace,
        seed=seed,
    )
    outcome = record_session(output, plan, settings, Address.parse(page))
    if not outcome.command:
        raise BrainswitchError(outcome.summary)
    log.info("%s Next:", outcome.summary)
    click.echo(outcome.command)
