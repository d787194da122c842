"""`brainswitch release`: open every output."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from brainswitch.commands.device_options import config_option, output_option
from brainswitch.outputs import make_output
from brainswitch.runtime.process.failsafe import configured_outputs, remembered_outputs
from brainswitch.support.errors import BrainswitchError, InputError


@click.command()
@config_option
@output_option
def release(config: Path | None, outputs: tuple[str, ...]) -> None:
    """Open every output, as after a run that was killed in mid-press.

    This is the service's stop action. It needs no model, and reads nothing of the settings but
    their outputs, which it releases along with those given here. That ends a call, and makes a
    healthy output say that the switch is not working.

    \b
    Example:
      brainswitch release --output gpio:17
    """
    texts = [*remembered_outputs(), *outputs]
    if not texts and not config:
        raise InputError("no output was named. Give --output or --config.")
    errors: list[BrainswitchError] = []
    try:
        texts += configured_outputs(config) if config else []
    except InputError as error:
        errors.append(error)
    # Of two namings of a device, the first is the one in use: its polarity is the right one.
    devices = {text.partition("?")[0]: text for text in reversed(texts)}
    with ThreadPoolExecutor(max(len(devices), 1)) as pool:  # One that hangs holds up no other.
        errors += filter(None, pool.map(_release, devices.values()))
    if errors:
        bad_input = all(isinstance(error, InputError) for error in errors)
        raise (InputError if bad_input else BrainswitchError)("\n".join(map(str, errors)))


def _release(text: str) -> BrainswitchError | None:
    try:
        output = make_output(text)
        with output.connected():
            output.set(False)
    except BrainswitchError as error:
        return error
    click.echo(f"Released {output.name}")
    return None
