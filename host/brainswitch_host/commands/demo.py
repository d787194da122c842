"""`brainswitch demo`."""

import logging
import tempfile
from pathlib import Path

import click

from brainswitch.lab.decoding import Engine, Event
from brainswitch.model import Model, describe, load_model
from brainswitch.model.description import as_table
from brainswitch.support.errors import InputError
from brainswitch_host.commands.simulate import PARADIGMS
from brainswitch_host.hil import play_live
from brainswitch_host.hil.demo_page import show_page
from brainswitch_host.simulate import Setup, SimulatedPerson, simulate
from brainswitch_host.simulate.person import ACTIVITIES, activity_for
from brainswitch_host.simulate.respondent import Respondent
from brainswitch_host.training.evaluation.replaying import judge, presses_by_effort
from brainswitch_host.training.evaluation.timeline import GRACE_S, Timeline
from brainswitch_host.training.options import TrainOptions
from brainswitch_host.training.trainer import train

log = logging.getLogger("brainswitch")
TRIALS_PER_LABEL, LIVE_TRIALS = 30, 24
QUESTION, OPTIONS, MEANT = "Are you in pain?", ["yes", "no"], "no"


@click.command(context_settings={"show_default": True})
@click.option("--seed", type=click.IntRange(0), default=0, help="Picks the simulated days.")
@click.option("--speed", type=click.FloatRange(1, 50), default=15.0, help="Times real time.")
@click.option(
    "--page", is_flag=True, help="Open the carer's page, and run in real time until Ctrl-C."
)
@click.option(
    "--paradigm",
    type=click.Choice(list(PARADIGMS)),
    default="switch",
    help="One effort; left and right hand; or two tasks with flickering lights.",
)
@click.option(
    "--flicker", is_flag=True, help="Let the page show flickering lights. This can cause a seizure."
)
def demo(*, seed: int, speed: float, page: bool, paradigm: str, flicker: bool) -> None:
    """Simulate a person, train, export, run live over virtual wires, and put a question.

    \b
    Examples:
      brainswitch demo
      brainswitch demo --page
      brainswitch demo --paradigm hands
    """
    *efforts, _ = labels = PARADIGMS[paradigm]
    lights_hz = {name: hz for name in efforts if (hz := ACTIVITIES[name].flicker_hz)}
    if page and lights_hz and not flicker:
        raise InputError(
            "this paradigm shows flickering lights, which can cause a seizure, even in someone who "
            "has never had one. Add --flicker if all who can see the screen accept that."
        )
    log.info("1. Simulating a calibration session: 8 EEG channels and two Doppler probes")
    calibration = simulate(seed=seed, trials=TRIALS_PER_LABEL * len(labels), labels=labels)
    log.info("2. Training")
    task = {name: [name] for name in efforts} if len(efforts) > 1 else efforts
    options = TrainOptions(lights_hz=lights_hz)
    training = train([calibration], task=task, rest=["rest"], options=options)
    next_day = simulate(seed=seed + 1, trials=LIVE_TRIALS, labels=labels)
    timeline = Timeline([next_day], efforts, ["rest"])

    def show(event: Event) -> None:
        if event.event == "press":
            click.echo(f"{event}  {_verdict(training.model, timeline, event)}")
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
        by_effort = presses_by_effort(model, next_day, events).findings(model)
        click.echo("\n" + as_table((origin | performance.findings() | by_effort).items()))
    log.info('5. Asking "%s" The simulated person means "%s"', QUESTION, MEANT)
    _put_question(model, SimulatedPerson(seed + 2, Setup()))


def _verdict(model: Model, timeline: Timeline, press: Event) -> str:
    """Whether the simulated person meant a press."""
    names = next(each for each in model.groups if press.details.get("effort", "") in each)
    for trial in timeline.trials:
        if trial.is_task and trial.onset_s <= press.time_s <= trial.end_s + GRACE_S:
            return "hit" if names == [""] or trial.label in names else "WRONG EFFORT"
    return "FALSE PRESS"


def _put_question(model: Model, person: SimulatedPerson) -> None:
    respondent = Respondent(Engine(model, person.layout), person)
    respondent.rest(60)
    asked_s = respondent.time_s
    *events, answer = respondent.answer(OPTIONS, MEANT)
    for event in events:
        if event.event == "offer":
            doing = activity_for(event.details, lambda option: option == MEANT)
            click.echo(f"{event}  ({'effort' if doing == 'task' else doing})")
    said = answer.details["option"] or answer.details["reason"]
    took = f"{said}, after {answer.time_s - asked_s:.0f} s of simulated signal"
    click.echo("\n" + as_table([("Answer", took)]))
