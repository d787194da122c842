"""`brainswitch replay`."""

import csv
import gc
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from brainswitch.lab.contact import adjusted, contact_options
from brainswitch.lab.decoding import DayTuning, Decision, Event, TuningEvent, Untuned
from brainswitch.lab.signals import HOP_S
from brainswitch.model import Model, load_model
from brainswitch.model.description import as_table
from brainswitch.support.errors import InputError
from brainswitch.support.files import check_writable, csv_text, replacing
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.readers import ReadOptions, read_recording
from brainswitch_host.recording import Recording
from brainswitch_host.training.evaluation import replaying
from brainswitch_host.training.evaluation.cued_efforts import EffortPresses
from brainswitch_host.training.evaluation.fingerprints import was_trained_on
from brainswitch_host.training.evaluation.performance import Performance, press_rate

log = logging.getLogger("brainswitch")

_WHY_UNTUNED = {
    Untuned.NOT_TUNABLE: "this model follows no drift. Train it again with the default recipe",
    Untuned.POOR_SIGNAL: "a sensor was faulty or lost for too much of it. Record it again",
    Untuned.TOO_FEW_TRIALS: "it has too few trials with signal. Record ten of each kind",
    Untuned.EFFORTS_UNCLEAR: "its efforts do not stand out from its rests. Check its labels",
}


@click.command()
@click.argument("model_file", metavar="MODEL", type=Path)
@click.argument("files", nargs=-1, required=True, type=Path)
@click.option("--json", "as_json", is_flag=True, help="One JSON object for each event.")
@click.option("--trace", type=Path, help="Write the evidence at every decision to this CSV file.")
@click.option("--check", type=Path, help="Tune the model to the day from this cued round first.")
@contact_options
@reading_options
def replay(
    model_file: Path,
    files: tuple[Path, ...],
    as_json: bool,
    trace: Path | None,
    check: Path | None,
    read_options: ReadOptions,
    **contact: Any,
) -> None:
    """Run a model over recordings, just as the device would have.

    A recording with the model's labels ends with hits and false presses, and any other with its
    press rate. Several end with their total. --check does what the morning check does on the
    device: see docs/researcher/day-tuning.md.

    \b
    Example:
      brainswitch replay hand.bsw S001R12.edf S001R14.edf --trace evidence.csv
    """
    if len({path.resolve() for path in files}) < len(files):
        raise InputError("a recording is given twice, and would count twice. Give it once.")
    if trace:
        check_writable(trace, sparing=[model_file, *files, *filter(None, [check])])
    model = load_model(model_file)
    model = replace(model, contact=adjusted(model.contact, **contact))
    # All are opened first, so that a bad one is named before anything is printed.
    recordings = [read_recording(path, read_options) for path in files]
    tuning = _tuning(model, read_recording(check, read_options), files) if check else None
    replays = [replaying.replay_tuned(model, each, tuning) for each in recordings]
    # What has been loaded stays, so the garbage collector need not search it again and again.
    gc.freeze()
    several, all_totals = len(files) > 1, []
    with _trace_writer(trace, model, several) as write_row:
        for path, recording, decisions in zip(files, recordings, replays, strict=True):
            printer = _Printer(as_json, {"file": click.format_filename(path)} if several else {})
            printer.begin()
            if tuning:
                printer.event(TuningEvent.of(0.0, tuning))
            all_totals.append(_play(model, recording, decisions, printer, write_row))
            _print_file_totals(model, all_totals[-1], printer)
    if several:
        _print_total(model, all_totals, _Printer(as_json, {}))


def _tuning(model: Model, check: Recording, files: Sequence[Path]) -> DayTuning | None:
    """The tuning that a check gives. If it gives none, a warning says why."""
    if was_trained_on(model, check):
        log.warning(
            "Warning: the model was trained on %s, so it says little about a new day.", check.path
        )
    if check.path.resolve() in {path.resolve() for path in files}:
        log.warning("Warning: %s is also the check, so its figures flatter the tuning.", check.path)
    if isinstance(tuning := replaying.tuning_from(model, check), Untuned):
        log.warning("Warning: %s changes nothing: %s.", check.path, _WHY_UNTUNED[tuning])
        return None
    return tuning


@dataclass(frozen=True)
class _Printer:
    as_json: bool
    source: Mapping[str, str]
    """Names the file, where there are several."""

    def begin(self) -> None:
        if self.source and not self.as_json:
            click.echo(self.source["file"])

    def event(self, event: Event) -> None:
        named = Event(event.event, event.time_s, {**event.details, **self.source})
        click.echo(named.to_json() if self.as_json else event)

    def figures(self, event: Event, lines: Mapping[str, str]) -> None:
        if self.as_json:
            self.event(event)
        else:
            click.echo(f"\n{as_table(lines.items())}" + "\n" * bool(self.source))


@dataclass(frozen=True)
class _ReplayTotals:
    """What the replay of one recording came to."""

    recording: Recording
    trained_on: bool
    presses: int
    duration_s: float
    able_s: float
    """The time in which the switch could press."""
    performance: Performance | None
    by_effort: EffortPresses


_RowWriter = Callable[[Decision, Iterable[str]], object]


def _play(
    model: Model,
    recording: Recording,
    decisions: Iterable[Decision],
    printer: _Printer,
    write_row: _RowWriter,
) -> _ReplayTotals:
    events, scores, states = [], [], Counter[str]()
    for decision in decisions:
        write_row(decision, printer.source.values())
        scores.append(decision.score)
        states[decision.state] += 1
        for event in decision.events:
            events.append(event)
            printer.event(event)
    return _ReplayTotals(
        recording,
        trained_on=was_trained_on(model, recording),
        presses=sum(event.event == "press" for event in events),
        duration_s=len(scores) * HOP_S,
        able_s=(states["ready"] + states["degraded"]) * HOP_S,
        performance=replaying.judge(model, recording, events, scores),
        by_effort=replaying.presses_by_effort(model, recording, events),
    )


def _print_file_totals(model: Model, totals: _ReplayTotals, printer: _Printer) -> None:
    simulated, duration_s = totals.recording.simulated, totals.duration_s
    origin = f"{'simulated' if simulated else 'real'} signal"
    about = {"simulated": simulated} | ({"trained_on": True} if totals.trained_on else {})
    if performance := totals.performance:
        details = performance.to_json() | totals.by_effort.to_json(model) | about
        lines = {"Replayed": origin} | performance.findings() | totals.by_effort.findings(model)
        printer.figures(Event("summary", duration_s, details), lines)
    elif printer.as_json and not printer.source:
        # One file's lines are those of `run --json`, and programs compare the two.
        log.info(as_table(_rate([totals])[1].items()))
    else:
        details, lines = _rate([totals])
        origin += ", with none of the model's labels"
        printer.figures(Event("rate", duration_s, details | about), {"Replayed": origin} | lines)
    if totals.trained_on:
        log.warning(
            "Warning: the model was trained on %s, so these figures flatter it. "
            "Replay a later recording.",
            totals.recording.path,
        )


def _print_total(model: Model, all_totals: Sequence[_ReplayTotals], printer: _Printer) -> None:
    """Print the figures of all the files together.

    Nothing says that an unlabelled file holds no effort, so its presses are counted apart.
    """
    counted = [each for each in all_totals if not each.trained_on]
    simulated = sum(each.recording.simulated for each in counted)
    details: dict[str, object] = {"files": len(counted), "simulated": bool(simulated)}
    heading = f"{len(counted)} of {len(all_totals)} files"
    heading += f", {simulated} simulated" if simulated else ""
    heading += "; those trained on are left out" if len(counted) < len(all_totals) else ""
    lines = {"Total": heading}
    if labelled := [each.performance for each in counted if each.performance]:
        total = Performance.total(labelled)
        by_effort = EffortPresses.total(each.by_effort for each in counted)
        details |= total.to_json() | by_effort.to_json(model)
        lines |= total.findings() | by_effort.findings(model)
    if unlabelled := [each for each in counted if not each.performance]:
        details["unlabelled"], rate_lines = _rate(unlabelled)
        lines["Unlabelled"] = f"presses: {rate_lines['Presses']}"
    if printer.as_json:
        printer.event(Event("total", sum(each.duration_s for each in counted), details))
    else:
        click.echo(as_table(lines.items()))


def _rate(all_totals: Sequence[_ReplayTotals]) -> tuple[dict[str, object], dict[str, str]]:
    """The press rate, as JSON fields for programs and as lines for people."""
    presses = sum(each.presses for each in all_totals)
    minutes = max(sum(each.duration_s for each in all_totals), HOP_S) / 60
    able = sum(each.able_s for each in all_totals) / 60 / minutes
    return (
        {"presses": presses, "presses_per_min": presses / minutes, "able_share": able},
        {"Presses": press_rate(presses, minutes), "Able to press": f"{able:.0%} of the time"},
    )


@contextmanager
def _trace_writer(path: Path | None, model: Model, several: bool) -> Iterator[_RowWriter]:
    if path is None:
        yield lambda decision, source: None
        return
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        branches = [csv_text(f"{name}_score") for name in model.branches]
        header = ["time_s", "score", "threshold", "closed", "state", *branches]
        efforts = [*filter(None, model.press_names)]
        header += ["effort"] * bool(efforts) + [csv_text(f"{name}_evidence") for name in efforts]
        writer.writerow(header + ["file"] * several)
        yield lambda decision, source: writer.writerow(
            [
                decision.time_s,
                decision.score,
                decision.threshold,
                int(decision.closed),
                decision.state,
                *map(decision.branch_scores.get, model.branches),
                *[csv_text(decision.effort or "")] * bool(efforts),
                *map(decision.effort_scores.get, efforts),
                *map(csv_text, source),
            ]
        )
