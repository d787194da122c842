"""`brainswitch envelope`: blood velocity from Doppler audio."""

import csv
import logging
import math
from pathlib import Path

import click
import numpy as np

from brainswitch.lab.sensors import artery_names
from brainswitch.lab.signals import Floats
from brainswitch.support.errors import InputError
from brainswitch.support.files import check_writable, csv_text, replacing
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.methods.envelope_trace import trace_envelope
from brainswitch_host.readers import ReadOptions, open_recording
from brainswitch_host.recording import Stream

logger = logging.getLogger("brainswitch")


@click.command()
@click.argument("audio", type=click.Path(path_type=Path, readable=False))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE.csv",
    help="Where to write time_s and a column in cm/s for each channel.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="FILE.png",
    help="Also draw the first 10 s over their spectrogram.",
)
@reading_options
def envelope(audio: Path, output: Path, plot: Path | None, read_options: ReadOptions) -> None:
    """Trace the fastest blood's velocity in Doppler audio, 100 times a second.

    AUDIO is a WAV or FLAC file, or a recording with Doppler audio. Cells are empty where no flow
    can be seen for more than half a second.

    \b
    Examples:
      brainswitch envelope doppler.wav -o envelope.csv
      brainswitch envelope probe.wav --iq -o envelope.csv --plot envelope.png
    """
    _check_outputs(audio, output, plot)
    stream = open_recording(audio, read_options).streams.get("doppler")
    if stream is None or stream.info.kind != "doppler":
        raise InputError(f"{audio}: it holds no Doppler audio. Give a WAV, FLAC or XDF that does.")
    try:
        times_s, cm_s = trace_envelope(stream)
    except InputError as error:
        raise InputError(f"{audio}: {str(error).removeprefix(f'{audio}: ')}") from error
    names = artery_names(stream.info)
    _write_table(output, names, times_s, cm_s)
    if plot:
        _write_plot(plot, stream)
    for name, column in zip(names, cm_s.T, strict=True):
        if (seen := np.isfinite(column)).any():
            mean_cm_s = column[seen].mean()
            click.echo(f"{name!r}: mean {mean_cm_s:.1f} cm/s, seen {seen.mean():.0%} of the time")
        else:
            logger.warning("Warning: %s: no flow in %r. Check the probe's aim.", audio, name)


def _check_outputs(audio: Path, output: Path, plot: Path | None) -> None:
    taken = {audio.resolve()}
    for path in filter(None, (output, plot)):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice and would be overwritten. Give another name.")
        taken.add(path.resolve())
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: not a kind of picture. End its name in .png, .svg or .pdf.")


def _write_table(path: Path, names: tuple[str, ...], times_s: Floats, cm_s: Floats) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["time_s", *(csv_text(f"{name}_cm_s") for name in names)])
        for row in np.column_stack([times_s, cm_s]):
            table.writerow("" if math.isnan(value) else f"{value:.2f}" for value in row.tolist())


def _write_plot(path: Path, stream: Stream) -> None:
    from matplotlib.figure import Figure

    from brainswitch_host.reports.plots.doppler import plot_envelope

    arteries = len(artery_names(stream.info))
    figure = Figure(figsize=(12, 3.2 * arteries), layout="constrained")
    for artery in range(arteries):
        plot_envelope(figure.add_subplot(arteries, 1, artery + 1), stream, artery)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=120)
