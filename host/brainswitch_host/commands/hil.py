"""`brainswitch hil`."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import click

from brainswitch.model import load_model
from brainswitch.support.errors import BrainswitchError, InputError, errors_prefixed
from brainswitch.support.files import check_writable
from brainswitch_host.commands.numbers import Number
from brainswitch_host.commands.reading_options import reading_options
from brainswitch_host.hil.checks import check
from brainswitch_host.hil.day.plan import draw_day
from brainswitch_host.hil.day.play import play_day
from brainswitch_host.hil.playback import PlaybackSignal, fit_to_wires, simulate_for
from brainswitch_host.hil.player import check_possible, play
from brainswitch_host.hil.rig import Cables
from brainswitch_host.hil.scenario import Scenario, read_scenario, shipped_scenarios
from brainswitch_host.hil.soak import LAP_S, soak
from brainswitch_host.hil.verdict import RigResult, write_junit
from brainswitch_host.readers import ReadOptions, read_recording

log = logging.getLogger("brainswitch")
SIMULATED_S = 90.0


@click.command()
@click.argument("model_file", metavar="MODEL", type=Path)
@click.argument("file", metavar="[RECORDING]", type=Path, required=False)
@click.option(
    "--scenario",
    "scenario_files",
    type=Path,
    multiple=True,
    metavar="NAME|FILE",
    help=f"Faults and limits: {', '.join(shipped_scenarios())}; or a TOML file. Repeatable.",
)
@click.option(
    "--duration",
    "duration_s",
    type=Number(1, 7200),
    metavar="SECONDS",
    help=f"How much to play.  [default: the scenario's, all of RECORDING, or {SIMULATED_S:g}]",
)
@click.option("--seed", type=click.IntRange(0), default=1, help="Another simulated day.")
@click.option("--speed", type=Number(1, 1000), metavar="TIMES", help="Play faster, untimed.")
@click.option("--serial", metavar="PORT", help="Be a Cyton on this port, for a real device.")
@click.option("--audio", metavar="NAME", help="Play the Doppler on this sound card.")
@click.option(
    "--watch",
    metavar="PORT",
    help="Where a real device's serial output comes in; PORT?line=cts for its relay.",
)
@click.option(
    "--soak",
    "soak_h",
    type=Number(0, 1000, min_open=True),
    metavar="HOURS",
    help="Instead, check memory, scores and alignment over this much signal, at full speed.",
)
@click.option(
    "--day",
    "day_h",
    type=Number(0, 1000, min_open=True),
    metavar="HOURS",
    help="Instead, check that the person can call through this long of random mishaps.",
)
@click.option("--junit", type=Path, metavar="FILE", help="Also write the checks as JUnit XML.")
@reading_options
def hil(
    model_file: Path,
    file: Path | None,
    scenario_files: tuple[Path, ...],
    duration_s: float | None,
    seed: int,
    speed: float | None,
    serial: str | None,
    audio: str | None,
    watch: str | None,
    soak_h: float | None,
    day_h: float | None,
    junit: Path | None,
    read_options: ReadOptions,
) -> None:
    """Play a recording to a live `run`, inject faults, and check what the switch does.

    Without a RECORDING, a person is simulated. Without --watch, the device is a separate process
    on this computer. The exit status is 1 if a check fails.

    \b
    Examples:
      brainswitch hil me.bsw --scenario unplug --junit rig.xml
      brainswitch hil example.bsw --day 24 --seed 7
      brainswitch hil me.bsw day2.xdf --serial /dev/ttyUSB0 --audio USB --watch /dev/ttyUSB1
    """
    if bool(watch) != bool(serial or audio):
        raise InputError("a real device needs --watch, and --serial or --audio. Give both.")
    if soak_h and (scenario_files or duration_s or speed or watch):
        raise InputError("--soak uses no wires, scenario, duration or speed. Leave those out.")
    if day_h and (file or scenario_files or duration_s or speed or watch or soak_h):
        raise InputError("--day takes only a model, --seed and --junit. Leave the rest out.")
    if junit:
        check_writable(junit, sparing=[model_file, *scenario_files, *filter(None, [file])])
    cables = Cables(watch, serial, audio) if watch else None
    model = load_model(model_file)
    recording = read_recording(file, read_options) if file else None

    def prepare(scenario: Scenario) -> PlaybackSignal:
        length_s = duration_s or scenario.duration_s or (None if recording else SIMULATED_S)
        with errors_prefixed(model_file):
            signal = recording or simulate_for(model, length_s or 0, scenario.lead_in_s, seed)
        if cables:
            streams = {key: each for key, each in signal.streams.items() if cables.carry(key)}
            signal = replace(signal, streams=streams)
        return fit_to_wires(model, signal, length_s)

    def plan(name: str, scenario: Scenario) -> Callable[[], RigResult]:
        playback = prepare(scenario)
        with errors_prefixed(name):
            check_possible(playback, scenario.fault, cables, speed)

        def run() -> RigResult:
            log.info("Playing %s: %g s", name, playback.duration_s)
            seen = play(
                model_file,
                playback,
                faults=scenario.fault,
                cables=cables,
                speed=speed,
                on_event=lambda event: log.info("%s", event),
            )
            return check(name, model, seen, scenario.limits)

        return run

    if day_h:
        runs = [lambda: play_day(model_file, draw_day(seed, day_h))]
    elif soak_h:
        runs = [lambda: soak(model, prepare(Scenario(duration_s=LAP_S)), soak_h)]
    else:  # Every file is checked before the first is played.
        runs = [plan(str(path), read_scenario(path)) for path in scenario_files]
    _report(runs or [plan("the plain run", Scenario())], junit)


def _report(runs: list[Callable[[], RigResult]], junit: Path | None) -> None:
    verdicts: list[RigResult] = []
    for run in runs:
        verdicts.append(run())
        click.echo(f"{verdicts[-1]}\n")
        if junit:
            write_junit(verdicts, junit)
    if failed := sum(len(verdict.failures) for verdict in verdicts):
        total = sum(len(verdict.checks) for verdict in verdicts)
        raise BrainswitchError(f"{failed} of {total} checks failed. See the lines marked FAIL.")
