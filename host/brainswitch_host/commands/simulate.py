"""`brainswitch simulate`."""

from pathlib import Path
from typing import Any

import click

from brainswitch.lab.signals import MODALITY_NAMES
from brainswitch.support.errors import InputError
from brainswitch.support.files import check_writable
from brainswitch_host.commands.lists import CommaList
from brainswitch_host.commands.numbers import Number

PARADIGMS = {
    "switch": ("task", "rest"),
    "hands": ("left", "right", "rest"),
    "flicker": ("rotation", "words", "rest"),
}


@click.command(context_settings={"show_default": True})
@click.option("-o", "--output", type=Path, required=True, help="The XDF file to write.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Another day of the same person.")
@click.option("--person", type=click.IntRange(0), default=0, help="Another person.")
@click.option(
    "--paradigm",
    type=click.Choice(list(PARADIGMS)),
    default="switch",
    help="; ".join(f"{name}: {', '.join(labels)}" for name, labels in PARADIGMS.items()) + ".",
)
@click.option("--trials", type=click.IntRange(0, 2000), default=60, help="Of all labels together.")
@click.option("--trial-s", type=Number(1, 60), default=6.0, help="Each trial's length.")
@click.option("--rest-min", type=Number(0.1, 2880), help="No trials: just so many minutes' rest.")
@click.option(
    "--use",
    "modalities",
    type=CommaList(list(MODALITY_NAMES)),
    default="eeg,doppler",
    help=f"Any of {', '.join(MODALITY_NAMES)}.",
)
@click.option("--eeg-channels", type=click.IntRange(1), default=8)
@click.option("--channels", type=CommaList(), help="These electrodes, and not the first so many.")
@click.option("--eeg-rate", "eeg_rate_hz", type=Number(125), default=250, help="In Hz.")
@click.option("--audio-rate", "audio_rate_hz", type=float, default=11_025, help="In Hz.")
@click.option("--fnirs-rate", "fnirs_rate_hz", type=float, default=7.8125, help="In Hz.")
@click.option("--eeg-effect", type=Number(0, 5), default=1.0, help="0 is pure noise.")
@click.option("--flow-effect", type=Number(0, 5), default=1.0, help="0 is pure noise.")
@click.option("--fnirs-effect", type=Number(0, 5), default=1.0, help="0 is pure noise.")
@click.option("--drift", type=Number(0, 2), default=0.15, help="Slow change in EEG and fNIRS.")
@click.option("--change", type=Number(0, 1), default=0.0, help="How far the effort has moved.")
@click.option("--pops-per-min", type=Number(0, 60), default=0.2, help="Electrode pops.")
def simulate(
    output: Path,
    seed: int,
    paradigm: str,
    trials: int,
    trial_s: float,
    rest_min: float | None,
    channels: tuple[str, ...] | None,
    **settings: Any,
) -> None:
    """Write a synthetic recording, by default with `task` and `rest` trials.

    \b
    Examples:
      brainswitch simulate -o monday.xdf --seed 1
      brainswitch simulate -o slow.xdf --use eeg,fnirs --trial-s 12
      brainswitch simulate -o evening.xdf --use eeg --rest-min 60
    """
    from brainswitch_host.simulate import Session, Setup

    if output.suffix.lower() != ".xdf":
        raise InputError(f"{output}: recordings are written as XDF. End the name in .xdf.")
    check_writable(output)
    setup, labels = Setup(electrodes=channels or (), **settings), PARADIGMS[paradigm]
    if rest_min:
        session = Session(seed=seed, trials=0, lead_in_s=60 * rest_min, setup=setup)
    else:
        session = Session(seed=seed, trials=trials, trial_s=trial_s, labels=labels, setup=setup)
    session.write(output)
    content = "simulated rest for" if rest_min else f"{trials} simulated trials in"
    click.echo(f"Wrote {output}: {content} {session.duration_s:.0f} s.")
