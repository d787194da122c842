"""`brainswitch doctor`: check a device before it is relied on."""

from itertools import chain
from pathlib import Path
from typing import Any

import click

from brainswitch.commands.device_options import device_options
from brainswitch.ops.doctor.finding import Finding
from brainswitch.ops.doctor.run_checks import run_checks
from brainswitch.ops.doctor.upkeep import check_home_settings
from brainswitch.runtime.home_settings import in_force
from brainswitch.runtime.settings import gather_settings
from brainswitch.support.errors import BrainswitchError, InputError


@click.command()
@device_options
@click.option(
    "--listen",
    "listen_s",
    metavar="SECONDS",
    type=click.IntRange(2, 120),
    default=12,
    show_default=True,
    help="How much signal to judge.",
)
@click.option(
    "--press",
    is_flag=True,
    help="Close each output once, say a word and send a test notification. This makes a real call.",
)
def doctor(config: Path | None, listen_s: int, press: bool, **flags: Any) -> None:
    """Check the model, sensors, outputs, sound and computer, and say how to mend each failure.

    Stop the service first, as it holds the devices. The exit status is 1 if any check fails.

    \b
    Example:
      brainswitch doctor --config /etc/brainswitch/settings.toml
    """
    try:
        installers = gather_settings(config, **flags)
        settings = in_force(installers)
        findings = run_checks(settings, listen_s=listen_s, press=press, config=config)
        findings = chain(check_home_settings(installers, settings), findings)
    except InputError as error:
        findings = iter([Finding("FAIL", "settings", str(error))])
    failures = 0
    for finding in findings:
        click.echo(str(finding))
        failures += finding.verdict == "FAIL"
    if failures:
        raise BrainswitchError(f"{failures} of the checks failed. Mend each, and check again.")
