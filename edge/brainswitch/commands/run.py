"""`brainswitch run`: decode live sensors."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from brainswitch.errors import InputError, naming
from brainswitch.events import Event
from brainswitch.live.acquisition import Acquisition
from brainswitch.live.aligner import PATIENCE_S
from brainswitch.live.loop import EventCallback, Loop, stop_on_signals
from brainswitch.model import Model, load_model
from brainswitch.sources import Source, make_source
from brainswitch.streams import HOP_S, MODALITY_NAMES, Modality, match_channels

logger = logging.getLogger("brainswitch")


def _refuse_nan(_context: click.Context, _option: click.Parameter, seconds: float) -> float:
    if math.isnan(seconds):
        raise click.BadParameter("give a number of seconds.")
    return seconds


@click.command()
@click.argument("model_path", metavar="MODEL", type=click.Path(path_type=Path))
@click.option("--eeg", metavar="SOURCE", help="cyton:PORT, with or without a Daisy.")
@click.option("--doppler", metavar="SOURCE", help="audio:NAME, or pcm:PATH (- is standard input).")
@click.option(
    "--channels",
    metavar="NAMES",
    default="",
    help="The electrodes on EEG inputs 1, 2, ...; - skips an input. [default: the model's order]",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@click.option(
    "--duration",
    "duration_s",
    metavar="SECONDS",
    type=click.FloatRange(min=HOP_S),
    default=math.inf,
    callback=_refuse_nan,
    help="Stop after this much signal.",
)
@click.option(
    "--patience",
    "patience_s",
    metavar="SECONDS",
    type=click.FloatRange(HOP_S, 60),
    default=PATIENCE_S,
    show_default=True,
    callback=_refuse_nan,
    help="How late a sensor may be before it counts as lost. A press can be as late as this.",
)
def run(
    model_path: Path,
    eeg: str | None,
    doppler: str | None,
    channels: str,
    as_json: bool,
    duration_s: float,
    patience_s: float,
) -> None:
    """Read the sensors and print each press, release and change of state.

    A missing sensor is waited for and a lost one reconnected. Ctrl-C releases the switch and stops.

    \b
    Example:
      brainswitch run me.bsw --eeg cyton:/dev/ttyUSB0 --doppler "audio:USB Audio"
    """

    def show(event: Event) -> None:
        click.echo(event.to_json() if as_json else str(event))

    with stop_on_signals() as stop:
        model = load_model(model_path)
        names = [name.strip() for name in channels.split(",")] if channels else []
        with naming(model_path):
            sources = _make_sources(model, {"eeg": eeg, "doppler": doppler}, names)
            with Acquisition(sources, patience_s=patience_s) as acquisition:
                Loop(model, acquisition, [EventCallback(show)]).run(stop, duration_s)


def _make_sources(
    model: Model, texts: Mapping[Modality, str | None], eeg_names: Sequence[str]
) -> dict[Modality, Source]:
    options = " and ".join(f"--{modality}" for modality in model.sensors)
    if eeg_names and not texts["eeg"]:
        raise InputError("--channels names the EEG inputs. Give --eeg as well.")
    sources: dict[Modality, Source] = {}
    for modality, text in texts.items():
        if text is None:
            continue
        if modality not in model.sensors:
            raise InputError(f"it was trained without {MODALITY_NAMES[modality]}. Give {options}.")
        trained = model.sensors[modality].trained
        names = eeg_names if modality == "eeg" else ()
        if names:
            match_channels(trained.channels, names)
        sources[modality] = make_source(modality, text, expected=trained, names=names)
    if not sources:
        raise InputError(f"no sensor was named. Give {options}.")
    if "eeg" in sources and not eeg_names:
        order = ", ".join(model.sensors["eeg"].trained.channels)
        logger.info("Taking the EEG inputs, from 1 up, to be %s. If not, give --channels.", order)
    return sources
