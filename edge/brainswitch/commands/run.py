"""`brainswitch run`: decode live sensors."""

from pathlib import Path
from typing import Any, get_args

import click

from brainswitch.app import run_switch
from brainswitch.commands.contact_options import contact_options
from brainswitch.commands.device_options import device_options
from brainswitch.runtime.settings import NotifyFromPage, Record, Settings, gather_settings
from brainswitch.runtime.setup import check_installed_model


@click.command()
@device_options
@contact_options
@click.option("--json/--no-json", default=None, help="Print one JSON object a line.")
@click.option(
    "--page",
    metavar="[IP:]PORT",
    help="Serve the carer's page. Given an IP, as in 0.0.0.0:8765, other devices can open it "
    "with a token.",
)
@click.option(
    "--duration", "duration_s", metavar="SECONDS", type=float, help="Stop after this much signal."
)
@click.option(
    "--patience",
    "patience_s",
    metavar="SECONDS",
    type=float,
    help="How late a sensor may be before it counts as lost, and a press before it is dropped. "
    f"[default: {Settings.patience_s}]",
)
@click.option(
    "--record",
    type=click.Choice(get_args(Record)),
    help=f"What the flight recorder keeps; raw adds the signal. [default: {Settings.record}]",
)
@click.option(
    "--record-mb", type=int, help=f"The cap on all recordings. [default: {Settings.record_mb}]"
)
@click.option("--log-mb", type=int, help=f"The cap on the event log. [default: {Settings.log_mb}]")
@click.option(
    "--speaker",
    metavar="OUTPUT",
    help="Where the device speaks: default, alsa:DEVICE, pulse:SINK or off. "
    "[default: a USB speaker or sound board, or else the system's]",
)
@click.option("--volume", type=int, help=f"From 0 to 100. [default: {Settings.volume}]")
@click.option(
    "--name",
    "names",
    metavar="NAME",
    multiple=True,
    help="A name that the person may want to spell. May be repeated.",
)
@click.option(
    "--language",
    metavar="CODE",
    help=f"The language that it speaks. [default: {Settings.language}]",
)
@click.option(
    "--board", type=Path, metavar="FILE", help="The person's own board: .toml, .obf or .obz."
)
@click.option(
    "--open-board/--no-open-board",
    default=None,
    help="Let the person open the board alone. [default: with --speaker or --board]",
)
@click.option("--night", metavar="FROM-TO", help="Standby by the clock, as in 22:00-07:00.")
@click.option(
    "--keep-words/--no-keep-words",
    default=None,
    help="Write what the person says into the log and recordings. Ask them first.",
)
@click.option(
    "--flicker-consent/--no-flicker-consent",
    default=None,
    help="The person has agreed to a model's flickering lights. They can cause a seizure.",
)
@click.option(
    "--flicker-to-call/--no-flicker-to-call",
    default=None,
    help="They have also agreed to the lights twice a minute, day and night, for calling.",
)
@click.option(
    "--keep-rounds/--no-keep-rounds",
    default=None,
    help="Keep the signal of checks and practice, to train on. Ask the person first.",
)
@click.option(
    "--rounds-mb", type=int, help=f"The cap on kept rounds. [default: {Settings.rounds_mb}]"
)
@click.option(
    "--notify-file",
    type=Path,
    metavar="FILE",
    help="Send calls to the Apprise addresses in this file, one on each line.",
)
@click.option(
    "--notify-words/--no-notify-words",
    default=None,
    help="Send the words of an urgent message to those addresses. Ask the person first.",
)
@click.option(
    "--notify-repeat-min",
    type=float,
    help=f"Minutes between notifications of one call. [default: {Settings.notify_repeat_min:g}]",
)
@click.option(
    "--notify-outage-min",
    type=float,
    help="Notify once the person has been unable to call for this many minutes. "
    f"[default: {Settings.notify_outage_min:g}]",
)
@click.option(
    "--notify-from-page",
    type=click.Choice(get_args(NotifyFromPage)),
    help="Which addresses a carer may add: none, those of common services on other computers, "
    f"or any. [default: {Settings.notify_from_page}]",
)
def run(config: Path | None, **flags: Any) -> None:
    """Read the sensors, work the outputs, and print each press, release and change of state.

    A missing sensor or output is waited for and a lost one reconnected. A changed model file is
    checked and swapped in. Ctrl-C releases the switch and stops.

    \b
    Examples:
      brainswitch run me.bsw --eeg cyton:/dev/ttyUSB0 --doppler "audio:USB Audio" --output gpio:17
      brainswitch run me.bsw --eeg cyton:/dev/ttyUSB0 --state-dir state --page 8765
      brainswitch run --config /etc/brainswitch/settings.toml
    """
    settings = gather_settings(config, **flags)
    if flags["model"]:  # Whoever typed its name wants that model, and is there to read the error.
        check_installed_model(settings)
    run_switch(settings)
