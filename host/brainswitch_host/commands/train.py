"""`brainswitch train`."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from brainswitch.lab.contact import adjusted, contact_options
from brainswitch.lab.decoding import ContactSettings
from brainswitch.lab.signals import MODALITY_NAMES, Modality
from brainswitch.model import describe
from brainswitch.support.errors import InputError
from brainswitch.support.files import check_writable
from brainswitch_host.commands.lists import CommaList
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.methods.recipes import BUILT_IN, DEFAULT
from brainswitch_host.readers import ReadOptions, read_recording
from brainswitch_host.training import trainer
from brainswitch_host.training.effort_labels import effort_labels
from brainswitch_host.training.options import TrainOptions

log = logging.getLogger("brainswitch")


@click.command(context_settings={"show_default": True})
@click.argument("files", nargs=-1, required=True, type=Path)
@click.option("--task", type=CommaList(), help="The labels that should press.")
@click.option(
    "--effort",
    multiple=True,
    metavar="NAME=A,B",
    help="In place of --task: an effort's name and its labels. Up to four times.",
)
@click.option(
    "--light",
    multiple=True,
    metavar="NAME=HZ",
    help="The frequency of a flicker effort's light, or 0 for none. By default it is found.",
)
@click.option("--rest", required=True, type=CommaList(), help="The labels that should not.")
@click.option("-o", "--output", required=True, type=Path, help="The model file to write.")
@click.option("--recipe", default=DEFAULT, help=f"{', '.join(BUILT_IN)}, or a TOML file.")
@click.option("--false-per-min", default=1.0, help="The budget of false presses a minute.")
@click.option(
    "--answer-error",
    default=TrainOptions.answer_error,
    help="The share of answers that may be wrong.",
)
@click.option(
    "--idle", multiple=True, type=Path, help="Everyday signal with no effort. Repeatable."
)
@click.option("--allow-weak", is_flag=True, help="Write the model even if it is at chance.")
@click.option("--report", type=Path, help="Also write a page for the clinician to this HTML file.")
@click.option("--use", type=CommaList(list(MODALITY_NAMES)), help="Only these signals, as in eeg.")
@click.option(
    "--channels",
    type=CommaList(),
    help="Only these electrodes: the home device's. Brings back one left out as not EEG.",
)
@click.option("--rate", type=float, help="The home device's EEG rate in Hz.")
@click.option("--age", type=click.FloatRange(0, 120), help="In years, for the fNIRS path factor.")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="For random folds.")
@contact_options
@reading_options
def train(
    *,
    files: tuple[Path, ...],
    task: tuple[str, ...] | None,
    effort: tuple[str, ...],
    light: tuple[str, ...],
    rest: tuple[str, ...],
    output: Path,
    recipe: str,
    false_per_min: float,
    answer_error: float,
    idle: tuple[Path, ...],
    allow_weak: bool,
    report: Path | None,
    use: tuple[Modality, ...] | None,
    channels: tuple[str, ...] | None,
    rate: float | None,
    age: float | None,
    seed: int,
    read_options: ReadOptions,
    **contact: Any,
) -> None:
    """Train a switch on labelled recordings, and write it as one model file.

    Give the files oldest first: the latest count most.

    \b
    Examples:
      brainswitch train S001R04.edf --effort left=T1 --effort right=T2 --rest T0 -o hands.bsw
      brainswitch train S001R04.edf S001R08.edf --task T1,T2 --rest T0 -o hand.bsw
    """
    if bool(task) == bool(effort):
        raise InputError("give either --task, or an --effort for each of several efforts.")
    efforts = task or _by_name("--effort", effort, CommaList(), "left=T1")
    effort_labels(efforts, rest)  # A slip in the names is told before any file is read.
    inputs = [path.resolve() for path in (*files, *idle)]
    if len(set(inputs)) < len(inputs):
        raise InputError("a recording is given twice, so no fold would be held out. Give it once.")
    check_writable(output, sparing=inputs)
    if report:
        check_writable(report, sparing=[*inputs, output])
    options = TrainOptions(
        false_per_min=false_per_min,
        answer_error=answer_error,
        modalities=use or (),
        channels=channels or (),
        rate_hz=rate,
        age_years=age,
        contact=adjusted(ContactSettings(), **contact),
        seed=seed,
        lights_hz=_by_name("--light", light, click.FLOAT, "left=17"),
    )
    training = trainer.train(
        [read_recording(path, read_options) for path in files],
        task=efforts,
        rest=rest,
        recipe=recipe,
        idle=[read_recording(path, read_options) for path in idle],
        options=options,
    )
    for warning in training.warnings:
        log.warning("Warning: %s", warning)
    click.echo(describe(training.model))
    if report:
        # A refused model's report is the one that shows what went wrong, so it comes first.
        from brainswitch_host.reports.training import write_training_report

        write_training_report(training, report)
    training.save(output, allow_weak=allow_weak)
    click.echo(f"Wrote {output} ({output.stat().st_size / 1000:.0f} kB).")


def _by_name(flag: str, texts: Sequence[str], kind: Any, example: str) -> dict[str, Any]:
    """Read the values of a repeated `flag NAME=VALUE`."""
    values = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        try:
            converted = kind.convert(value, None, None)
        except click.BadParameter as error:
            raise InputError(
                f"{flag} {text!r} is unclear. Write it as {flag} {example}."
            ) from error
        if name in values:
            raise InputError(f"{flag} names {name!r} twice. Give each name once.")
        values[name] = converted
    return values
