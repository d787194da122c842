"""`brainswitch demo`."""

import logging
import tempfile
from pathlib import Path

import click

from brainswitch.lab.decoding import Engine, Event
from brainswitch.model import Model, describe, load_model
from brainswitch.model.description import as_table
from brainswitch_host.hil import play_live
from brainswitch_host.hil.demo_page import show_page
from brainswitch_host.simulate import Setup, SimulatedPerson, simulate
from brainswitch_host.simulate.respondent import Respondent
from brainswitch_host.training.evaluation.replaying import judge
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.trainer import train

log = logging.getLogger("brainswitch")
LIVE_TRIALS = 24
QUESTION, OPTIONS, MEANT = "Are you in pain?", ["yes", "no"], "no"


@click.command(context_settings={"show_default": True})
@click.option("--seed", type=click.IntRange(0), default=0, help="Picks the simulated days.")
@click.option("--speed", type=click.FloatRange(1, 50), default=15.0, help="Times real time.")
@click.option(
    "--page", is_flag=True, help="Open the carer's page, and run in real time until Ctrl-C."
)
def demo(seed: int, speed: float, page: bool) -> None:
    """Simulate a person, train, export, run live over virtual wires, and put a question.

    \b
    Examples:
      brainswitch demo
      brainswitch demo --page
    """
    log.info("1. Simulating a calibration session: 8 EEG channels and two Doppler probes")
    calibration = simulate(seed=seed)
    log.info("2. Training")
    training = train([calibration], task=["task"], rest=["rest"])
    next_day = simulate(seed=seed + 1, trials=LIVE_TRIALS)
    timeline = Timeline([next_day], ["task"], ["rest"])

    def show(event: Event) -> None:
        if event.event == "press":
            meant = timeline.in_effort[timeline.hops(event.time_s, event.time_s)].any()
            click.echo(f"{event}  {'hit' if meant else 'FALSE PRESS'}")
        elif event.event == "status":
            click.echo(event)

    with tempfile.TemporaryDirectory() as folder:
        model_path = Path(folder) / "demo.bsw"
        training.save(model_path)
        click.echo(describe(training.model))
        log.info("3. Exported %.0f kB", model_path.stat().st_size / 1000)
        if page:
            log.info("4. Running live on the simulated person, until Ctrl-C")
            show_page(model_path, seed + 1, click.echo)
            return
        log.info("4. Running live on the next day's signal, at %g times real time", speed)
        events = play_live(model_path, next_day, speed=speed, on_event=show)
        model = load_model(model_path)
    if performance := judge(training.model, next_day, events):
        origin = {"Live run": "simulated signal, through an emulated Cyton and a PCM pipe"}
        click.echo("\n" + as_table((origin | performance.findings()).items()))
    log.info('5. Asking "%s" The simulated person means "%s"', QUESTION, MEANT)
    _put_question(model, SimulatedPerson(seed + 2, Setup()))


def _put_question(model: Model, person: SimulatedPerson) -> None:
    respondent = Respondent(Engine(model, person.layout), person)
    respondent.rest(60)
    asked_s = respondent.time_s
    *events, answer = respondent.answer(OPTIONS, MEANT)
    for event in events:
        if event.event == "offer":
            click.echo(f"{event}  {'(effort)' if MEANT in event.details['options'] else '(rest)'}")
    said = answer.details["option"] or answer.details["reason"]
    took = f"{said}, after {answer.time_s - asked_s:.0f} s of simulated signal"
    click.echo("\n" + as_table([("Answer", took)]))
