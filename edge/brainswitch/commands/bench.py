"""`brainswitch bench`: measure speed and memory on this computer."""

import tempfile
from pathlib import Path

import click

from brainswitch.model import load_model
from brainswitch.ops.benchmark.context import BenchContext
from brainswitch.ops.benchmark.parts import NAMES, find_part
from brainswitch.ops.benchmark.result_row import heading
from brainswitch.support.errors import InputError


@click.command()
@click.argument("model", type=Path, required=False)
@click.option(
    "--only",
    "names",
    type=click.Choice(NAMES),
    multiple=True,
    help="Run just this part. May be repeated. [default: all; with MODEL, device]",
)
@click.option(
    "--physionet",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Also time training on PhysioNet's S001R04, R06, R08 and R10.edf in this folder.",
)
@click.option(
    "--live",
    "live_s",
    metavar="SECONDS",
    type=click.IntRange(1, 300),
    default=BenchContext.live_s,
    show_default=True,
    help="How long each of the two measurements in real time lasts.",
)
def bench(model: Path | None, names: tuple[str, ...], physionet: Path | None, live_s: int) -> None:
    """Measure speed and memory, and print a Markdown table. No sensor or output is touched.

    With MODEL, it measures that model and `run` on made-up signal, which a device can do. Without,
    it measures a standard workload: the kernels alone on a device, and everything beside SciPy,
    TSFEL and others with the 'peers' extra. That takes some minutes and 1 GB of scratch space.

    \b
    Examples:
      brainswitch setup example && brainswitch bench example.bsw
      brainswitch bench --only kernels
    """
    if model:
        load_model(model)  # A bad file is refused before the table begins.
    parts = {name: find_part(name) for name in names or (["device"] if model else NAMES)}
    if missing := [name for name in names if not parts[name]]:
        raise InputError(
            f"--only {missing[0]} needs the 'peers' extra: pip install \"brainswitch[peers]\""
        )
    click.echo(heading())
    with tempfile.TemporaryDirectory(prefix="brainswitch-") as folder:
        context = BenchContext(Path(folder), model, physionet, live_s)
        for part in filter(None, parts.values()):
            for row in part(context):
                click.echo(row)
