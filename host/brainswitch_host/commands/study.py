"""`brainswitch study`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from joblib import cpu_count

from brainswitch.lab.signals import MODALITY_NAMES, Modality
from brainswitch.support.errors import InputError
from brainswitch.support.files import check_writable
from brainswitch_host.commands.lists import CommaList
from brainswitch_host.commands.numbers import Number
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.methods.recipes import BUILT_IN, DEFAULT
from brainswitch_host.readers import ReadOptions
from brainswitch_host.study.design import Labels, Study, class_pairs, group_people, study_recipes
from brainswitch_host.study.results import Failure
from brainswitch_host.study.running import on_cluster, on_cores, run_study
from brainswitch_host.study.summary import Group, groups_of
from brainswitch_host.study.tables import COLUMNS, mean_rows, write_tables
from brainswitch_host.training.options import TrainOptions

PAGE, STORE = "study.html", "finished"


@click.command(context_settings={"show_default": True})
@click.argument("files", nargs=-1, required=True, type=Path)
@click.option(
    "--task",
    required=True,
    multiple=True,
    type=CommaList(),
    help="One class. Repeat for each pair.",
)
@click.option(
    "--rest",
    required=True,
    multiple=True,
    type=CommaList(),
    help="The other: for each, or for all.",
)
@click.option("-o", "--output", required=True, type=Path, help="The folder for the results.")
@click.option(
    "--recipe",
    "recipes",
    multiple=True,
    default=[DEFAULT],
    type=CommaList(),
    help=f"Any of {', '.join(BUILT_IN)}, and TOML files.",
)
@click.option(
    "--person",
    metavar="REGEX",
    help="Finds the person in a file's path, as 'sub-[0-9]+'.  [default: a person a file]",
)
@click.option("--optimistic", is_flag=True, help="Add the papers' best-over-settings accuracy.")
@click.option("--jobs", type=click.IntRange(1), help="Cases to run at once.  [default: one a core]")
@click.option("--cluster", metavar="ADDRESS", help="Run on this Dask scheduler instead.")
@click.option("--use", type=CommaList(list(MODALITY_NAMES)), help="Only these signals, as in eeg.")
@click.option("--channels", type=CommaList(), help="Only these electrodes.")
@click.option("--age", type=Number(0, 120), help="In years, for the fNIRS path factor.")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="For random folds.")
@reading_options
def study(
    *,
    files: tuple[Path, ...],
    task: tuple[Labels, ...],
    rest: tuple[Labels, ...],
    output: Path,
    recipes: tuple[tuple[str, ...], ...],
    person: str | None,
    optimistic: bool,
    jobs: int | None,
    cluster: str | None,
    use: tuple[Modality, ...] | None,
    channels: tuple[str, ...] | None,
    age: float | None,
    seed: int,
    read_options: ReadOptions,
) -> None:
    """Compare recipes over people and class pairs, by nested cross-validation.

    Writes CSV tables and a page of plots. After an interruption, the same command carries on.

    \b
    Example:
      brainswitch study S*.edf --person 'S[0-9]+' --task T1 --task T2 --rest T0 \\
          --recipe auto,fbcsp-envelope -o results
    """
    if cluster and jobs:
        raise InputError("a cluster's workers set how much runs at once. Leave out --jobs.")
    plan = Study(
        people=group_people(files, person),
        recipes=study_recipes(list(dict.fromkeys(name for each in recipes for name in each))),
        pairs=class_pairs(task, rest),
        reading=read_options,
        options=TrainOptions(
            modalities=use or (), channels=channels or (), age_years=age, seed=seed
        ),
        optimistic=optimistic,
    )
    _prepare(output, [*files, *filter(None, [read_options.events])])
    cases = len(plan.people) * len(plan.recipes) * len(plan.pairs)
    jobs = min(jobs or cpu_count(only_physical_cores=True), cases)
    with on_cluster(cluster) if cluster else on_cores(jobs):
        outcomes = run_study(_with_full_paths(plan) if cluster else plan, output / STORE)
    failures = [(case, each) for case, each in outcomes if isinstance(each, Failure)]
    if not (groups := groups_of(outcomes)):
        raise InputError(f"no case could be run. {failures[0][1].reason}")

    from brainswitch_host.reports.study import write_study_report

    write_tables(output, groups, failures)
    write_study_report(groups, failures, output / PAGE)
    click.echo("\n".join(line for group in groups for line in _summary(group)))
    if failures:
        click.echo(f"Left out {len(failures)} of {cases} cases: see {output / 'failures.csv'}.")
    click.echo(f"Wrote {output / PAGE}, and CSV tables beside it.")


def _prepare(folder: Path, inputs: Sequence[Path]) -> None:
    try:
        (folder / STORE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be made a folder for results ({error.strerror}). Give another."
        ) from error
    for name in PAGE, *COLUMNS:
        check_writable(folder / name, sparing=inputs)


def _with_full_paths(plan: Study) -> Study:
    """The study with absolute paths, since a cluster's workers start in other folders."""
    people = [replace(each, files=tuple(map(Path.absolute, each.files))) for each in plan.people]
    events = plan.reading.events and plan.reading.events.absolute()
    return replace(plan, people=people, reading=replace(plan.reading, events=events))


def _summary(group: Group) -> list[str]:
    simulated = any(each.simulated for each in group.results.values())
    lines = [f"{group.recipe.name}: {group.pair}{' (simulated)' if simulated else ''}"]
    for row in mean_rows(group):
        best = row["optimistic_accuracy"]
        lines.append(
            f"  {row['signal']:<8} accuracy {row['accuracy']:.1%}"
            + ("" if best is None else f" (optimistic {best:.1%})")
            + f", AUC {row['auc']:.3f}, {row['above_chance']} of {row['people']} above chance"
        )
    whole = next(mean_rows(group))
    lines.append(
        f"  As a switch: {whole['hit_rate']:.0%} of attempts, "
        f"at {whole['false_per_min']:.2f} false presses a minute"
    )
    if test := group.test:
        lines.append(
            f"  Fusion against EEG alone: {100 * test.mean_gain:+.1f} points, "
            f"corrected p = {test.holm_p:.3f}"
        )
    return lines
