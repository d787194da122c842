"""`brainswitch refresh`."""

import json
import os
from pathlib import Path

import click

from brainswitch.lab.calibration import RetrainResult, answer_warning, lower_priority
from brainswitch.lab.running import config_option, gather_settings, in_force
from brainswitch.lab.signals import MODALITY_NAMES, Modality
from brainswitch.model import load_model
from brainswitch.model.store import ModelStore
from brainswitch.support.errors import InputError, WeakModelError, import_extra
from brainswitch.support.files import check_writable
from brainswitch_host.commands.lists import CommaList
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.readers import ReadOptions


@click.command()
@click.argument("files", metavar="[MODEL] [RECORDING]...", nargs=-1, type=Path)
@config_option
@click.option("--model", type=Path, hidden=True)  # For one whose name does not end in .bsw.
@click.option("--state-dir", type=Path, metavar="FOLDER", help="The device's state folder.")
@click.option("-o", "--output", type=Path, help="Write the new model here, and change no device.")
@click.option(
    "--keep-rounds",
    is_flag=True,
    default=None,
    help="Use the kept rounds, and keep the recordings named. Ask the person first.",
)
@click.option(
    "--use", type=CommaList(list(MODALITY_NAMES)), help="The signals that the device has."
)
@click.option("--back", is_flag=True, help="Go back to the earlier model.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as one JSON object.")
@reading_options
def refresh(
    *,
    files: tuple[Path, ...],
    config: Path | None,
    model: Path | None,
    state_dir: Path | None,
    output: Path | None,
    keep_rounds: bool | None,
    use: tuple[Modality, ...] | None,
    back: bool,
    as_json: bool,
    read_options: ReadOptions,
) -> None:
    """Train again with the latest rounds, and put the better model in use.

    It trains as the present model was trained, on the rounds in the state folder and then on any
    recordings named, oldest first. A running switch takes up the new model by itself.

    \b
    Examples:
      sudo -u brainswitch brainswitch refresh --config /etc/brainswitch/settings.toml
      brainswitch refresh me.bsw monday.xdf tuesday.xdf --state-dir state
      brainswitch refresh rounds.zip -o new.bsw
    """
    lower_priority(os.getpid())
    if files and files[0].suffix.lower() == ".bsw":
        model, files = files[0], files[1:]
        if model.exists():
            load_model(model)  # Nothing stands in for a model that someone has named.
    settings = gather_settings(config, model=model, state_dir=state_dir, keep_rounds=keep_rounds)
    settings = in_force(settings)
    if back and (files or output):
        raise InputError("--back trains nothing. Leave out the recordings and -o.")
    if output:
        check_writable(output, sparing=[*files, *filter(None, [settings.model])])
    elif not settings.state_dir:
        raise InputError("the model needs a place. Give --config, --state-dir or -o.")
    if (folder := settings.state_dir) and folder.exists() and folder.stat().st_uid != os.geteuid():
        raise InputError(
            f"{folder} is another user's, who could not read what this one writes. "
            f"Begin the command with: sudo -u '#{folder.stat().st_uid}'"
        )
    if back:
        earlier = ModelStore(settings.model, settings.state_dir).roll_back()
        outcome = RetrainResult(
            "restored", "The earlier model is back.", warning=answer_warning(earlier)
        )
    else:
        retrain = import_extra("brainswitch_host.calibration.refresh.retrain", "host")
        outcome = retrain.refresh(settings, files, output, use or [*settings.sources], read_options)
    said = " ".join(filter(None, [outcome.reason, outcome.detail, outcome.warning]))
    if as_json:
        click.echo(json.dumps(outcome._asdict()))
    if outcome.change == "failed":
        raise WeakModelError(said)
    if not as_json:
        click.echo(said)
    if output:
        written = "was not written" if outcome.change == "kept" else "is the new model"
        click.echo(f"{output} {written}.", err=as_json)
