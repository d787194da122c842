"""`brainswitch simulate`."""

from pathlib import Path
from typing import Any

import click

from brainswitch.errors import InputError
from brainswitch.files import check_writable
from brainswitch_host.commands.lists import CommaList


@click.command(context_settings={"show_default": True})
@click.option("-o", "--output", type=Path, required=True, help="The XDF file to write.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another day of the same person.")
@click.option("--person", type=click.IntRange(0), default=0, help="Another person.")
@click.option("--trials", type=click.IntRange(0, 2000), default=60)
@click.option("--trial-s", type=click.FloatRange(1, 60), default=6.0, help="Each trial's length.")
@click.option("--use", "modalities", type=CommaList(["eeg", "doppler"]), default="eeg,doppler")
@click.option("--eeg-channels", type=click.IntRange(1), default=8)
@click.option("--eeg-rate", "eeg_rate_hz", type=click.FloatRange(125), default=250, help="In Hz.")
@click.option("--audio-rate", "audio_rate_hz", type=float, default=11_025, help="In Hz.")
@click.option("--eeg-effect", type=click.FloatRange(0, 5), default=1.0, help="0 is pure noise.")
@click.option("--flow-effect", type=click.FloatRange(0, 5), default=1.0, help="0 is pure noise.")
def simulate(output: Path, seed: int, trials: int, trial_s: float, **setup: Any) -> None:
    """Write a synthetic recording with `task` and `rest` trials.

    \b
    Example:
      brainswitch simulate -o monday.xdf --seed 1
    """
    from brainswitch_host.simulate import Setup, simulate, write_xdf

    if output.suffix.lower() != ".xdf":
        raise InputError(f"{output}: recordings are written as XDF. End the name in .xdf.")
    check_writable(output)
    recording = simulate(seed=seed, trials=trials, trial_s=trial_s, setup=Setup(**setup))
    write_xdf(recording, output)
    click.echo(f"Wrote {output}: {trials} simulated trials in {recording.duration_s:.0f} s.")
