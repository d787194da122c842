"""`brainswitch inspect`: what a recording or a model holds."""

import json
import logging
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from brainswitch.lab.decoding import Event
from brainswitch.lab.signals import StreamInfo
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.quality_marks import quality_marks
from brainswitch_host.readers import ReadOptions, open_recording
from brainswitch_host.readers.eeg import unit_doubt
from brainswitch_host.recording import Recording

logger = logging.getLogger("brainswitch")


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading_options
def inspect(file: Path, as_json: bool, read_options: ReadOptions) -> None:
    """Show a recording's streams and labels, or what a model needs and how it did.

    \b
    Examples:
      brainswitch inspect session1.edf
      brainswitch inspect tapping.snirf --task-span 2,12 --rest-span -10,0
      brainswitch inspect switch.bsw --json
    """
    if file.suffix.lower() == ".bsw":
        from brainswitch.model import describe, load_model, summary

        model = load_model(file)
        lines = map(_printable, describe(model).split("\n"))
        click.echo(json.dumps(summary(model)) if as_json else "\n".join(lines))
        return
    recording = open_recording(file, read_options)
    facts = _facts(recording)
    click.echo(json.dumps(facts) if as_json else _text(recording, facts))
    if facts["unit_doubt"]:
        logger.warning("Warning: %s: %s", file, facts["unit_doubt"])


def _facts(recording: Recording) -> dict[str, Any]:
    flight = _flight(recording.log)
    return {
        "duration_s": recording.duration_s or (flight["duration_s"] if flight else 0.0),
        "simulated": recording.simulated,
        "streams": [
            {
                "kind": stream.info.kind,
                "rate_hz": stream.info.rate_hz,
                "channels": list(stream.info.channels),
                "samples": stream.samples,
                "details": dict(stream.info.details),
            }
            for stream in recording.streams.values()
        ],
        "events": dict(sorted(Counter(marker.label for marker in recording.markers).items())),
        "unit_doubt": unit_doubt(recording),
        "left_out": list(recording.left_out.info.channels) if recording.left_out else [],
        "bad_channels": list(recording.bad_channels),
        "flight": flight,
    }


def _flight(log: Sequence[Event]) -> dict[str, Any] | None:
    """What a flight recording's switch did, and for how many seconds it was in each state."""
    if not log:
        return None
    end_s = max(event.time_s for event in log)
    statuses = [event for event in log if event.event == "status"]
    states_s: defaultdict[str, float] = defaultdict(float)
    for status, until_s in zip(statuses, [*(s.time_s for s in statuses), end_s][1:], strict=True):
        states_s[str(status.details.get("state"))] += until_s - max(status.time_s, 0.0)
    counts = Counter(event.event for event in log)
    return {
        "duration_s": end_s,
        "decisions": counts.pop("decision", 0),
        "events": dict(sorted(counts.items())),
        "states_s": dict(states_s),
    }


def _text(recording: Recording, facts: dict[str, Any]) -> str:
    counts, flight = facts["events"], facts["flight"]
    origin = ", simulated" if recording.simulated else ""
    lines = [f"{_printable(str(recording.path))}: {facts['duration_s']:.1f} s{origin}", ""]
    for stream in recording.streams.values():
        info = stream.info
        count = f"{len(info.channels)} channel{'s' * (len(info.channels) != 1)}"
        lines.append(f"{info.kind}: {count} at {info.rate_hz:g} Hz, {stream.samples} samples")
        names = ", ".join(map(_printable, info.channels))
        lines += textwrap.wrap(names, 80, initial_indent="  ", subsequent_indent="  ")
        if distances_mm := _distances_mm(info):
            lines.append(f"  optodes {min(distances_mm):.0f} to {max(distances_mm):.0f} mm apart")
    if flight:
        lines += [""] * bool(recording.streams) + _flight_lines(flight, raw=bool(recording.streams))
        if not counts:
            return "\n".join(lines)
    elif not recording.streams:
        lines.append("No EEG." if recording.left_out else "No signal.")
    lines += ["", "count  lasting         label" if counts else "No labels."]
    durations_s: dict[str, list[float]] = {label: [] for label in counts}
    for marker in recording.markers:
        durations_s[marker.label].append(marker.duration_s)
    marks = {mark.label for mark in quality_marks(recording)}
    for label, times in counts.items():
        name = _printable(label) + "  (a quality mark)" * (label in marks)
        lines.append(f"{times:5}  {_lasting(durations_s[label]):14}  {name}")
    return "\n".join(lines)


def _flight_lines(flight: dict[str, Any], *, raw: bool) -> list[str]:
    lines = [f"A flight recording of {flight['decisions']} decisions, and the switch's events."]
    if not raw:
        lines.append("The sensors' samples were not kept, so it cannot be replayed or trained on.")
    if flight["states_s"]:
        lines += ["", "  seconds  state"]
        lines += [f"{s:9.1f}  {_printable(state)}" for state, s in flight["states_s"].items()]
    lines += ["", "    count  event"]
    return lines + [f"{count:9}  {_printable(name)}" for name, count in flight["events"].items()]


def _distances_mm(info: StreamInfo) -> list[float]:
    stated = info.details.get("distances_mm")
    return (
        [mm for mm in stated.values() if isinstance(mm, float)] if isinstance(stated, dict) else []
    )


def _lasting(durations_s: list[float]) -> str:
    if not any(durations_s):
        return "onset only"
    shortest, longest = f"{min(durations_s):.1f}", f"{max(durations_s):.1f}"
    return f"{shortest} s" if shortest == longest else f"{shortest} to {longest} s"


def _printable(text: str) -> str:
    """A file's text, with control characters escaped so that it cannot steer the terminal."""
    return text if text.isprintable() else repr(text)
