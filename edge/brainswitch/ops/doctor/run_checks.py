"""This runs the checks in order. One that fails leaves out only those that depend on it."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from brainswitch.decoder.streams import HOP_S, MODALITY_NAMES, Modality
from brainswitch.model import Model
from brainswitch.ops.doctor import signals, system
from brainswitch.ops.doctor.capture import capture_signals
from brainswitch.ops.doctor.finding import Finding
from brainswitch.ops.doctor.notifications import check_notifications
from brainswitch.ops.doctor.sandbox import check_sandbox
from brainswitch.ops.doctor.upkeep import check_battery, check_clock
from brainswitch.ops.doctor.voice import check_voice
from brainswitch.outputs import make_output
from brainswitch.outputs.routing import unreachable
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import check_installed_model, first_model, model_path, source_for
from brainswitch.sources import Source, make_source
from brainswitch.support.errors import BrainswitchError, errors_prefixed

_SIGNAL_S = 1.0  # Long enough for a nurse-call system, or a lamp in another room.
_OUTPUT_MESSAGES = {
    "switch": ("was pressed once", "is ready; --press tries it"),
    "call": (
        "has made a call of one second. If the nurse call missed it or stopped by itself, "
        "set max_s=3600. Otherwise cancel it there",
        "is ready; --press makes a real call",
    ),
    "healthy": (
        "was closed for a second. Its alarm should have stopped, and begun again",
        "is ready, and open until the switch works; --press tries it",
    ),
}


def run_checks(
    settings: Settings, *, listen_s: float, press: bool, config: Path | None = None
) -> Iterator[Finding]:
    """Check the computer, model, sensors, outputs and sound, and yield each finding."""
    yield (runtime := system.check_runtime())
    model = None
    if settings.model is None:
        yield Finding("warn", "model", "none was named, so signal quality and CPU go unchecked.")
    elif runtime.verdict == "ok":
        try:
            check_installed_model(settings)
            model = first_model(settings)
        except BrainswitchError as error:
            yield Finding("FAIL", "model", str(error))
        else:
            yield from _describe(model, model_path(settings))
    yield from _check_sensors(settings, model, listen_s)
    yield from _check_outputs(settings, model, press)
    yield from check_voice(settings, model, aloud=press)
    yield from check_notifications(settings, send=press)
    yield check_battery()
    yield check_clock(settings)
    yield system.check_state_folder(settings)
    yield from check_sandbox(settings, config)


def _describe(model: Model | None, path: Path) -> Iterator[Finding]:
    if model is None:
        yield Finding("warn", "model", f"there is none at {path} yet. Calibrate on the page.")
        return
    yield Finding("ok", "model", f"{path} ({model.recipe}) passes its self-test")
    if len(model.efforts) > 1:
        uses = "; ".join(" and ".join(each) + " as one" * (len(each) > 1) for each in model.groups)
        yield Finding("ok", "model", f"its efforts are {uses}")
    if model.training.get("simulated"):
        remedy = "That suits the bench; train on the person before real use."
        yield Finding("warn", "model", f"it was trained on simulated signal. {remedy}")
    if model.training.get("above_chance") is False:
        yield Finding("warn", "model", "it was not above chance. Record more, and train again.")


def _check_sensors(settings: Settings, model: Model | None, listen_s: float) -> Iterator[Finding]:
    if not settings.sources:
        yield Finding("warn", "sensors", "none was named. Give --eeg, --doppler or --fnirs.")
    if model:
        yield from _check_unset_sensors(settings, model)
    sources: dict[Modality, Source] = {}
    ports = []
    for modality, text in settings.sources.items():
        if port := system.device_file(text):
            ports.append(port)
            yield (finding := system.check_device_file(port, write=modality == "eeg"))
            if finding.verdict == "FAIL":
                continue
        try:
            sources[modality] = _make_source(settings, model, modality)
        except BrainswitchError as error:
            yield Finding("FAIL", MODALITY_NAMES[modality], str(error))
    captures = capture_signals(sources, listen_s)
    for port in ports:
        yield from system.check_latency_timer(port)
    for modality, each in captures.items():
        if each.failure:
            yield Finding("FAIL", MODALITY_NAMES[modality], each.failure)
            continue
        if each.source.caution:
            yield Finding("warn", MODALITY_NAMES[modality], each.source.caution)
        yield from signals.check_pace(modality, each)
        if each.source.info and each.source.info.kind == "doppler":
            yield from signals.check_stereo(each)
        if model:
            yield from signals.check_quality(model, modality, each)
    if model and (working := {key: each for key, each in captures.items() if not each.failure}):
        yield signals.check_cpu(model, working)


def _check_unset_sensors(settings: Settings, model: Model) -> Iterator[Finding]:
    works = any(model.modalities(rule) <= settings.sources.keys() for rule in model.rules)
    for modality in model.sensors:
        if modality not in settings.sources:
            cost = "the switch will be weaker" if works else "the switch cannot work"
            text = f"the model uses it, but it is not set, so {cost}. Give --{modality}."
            yield Finding("warn" if works else "FAIL", MODALITY_NAMES[modality], text)


def _make_source(settings: Settings, model: Model | None, modality: Modality) -> Source:
    if model:
        with errors_prefixed(settings.model):
            return source_for(model, settings, modality)
    names = settings.channels if modality == "eeg" else ()
    return make_source(modality, settings.sources[modality], names=names)


def _check_outputs(settings: Settings, model: Model | None, press: bool) -> Iterator[Finding]:
    if not any(map(_is_switch, settings.outputs)):
        text = "none is set for the switch, so a press works nothing. Add one, such as gpio:17."
        yield Finding("warn", "output", text)
    for text in settings.outputs:
        port = system.device_file(text)
        if port and (finding := system.check_device_file(port)).verdict == "warn":
            yield finding
        yield _check_output(text, model, press)
    if model:
        yield from _check_efforts_have_outputs(settings, model)
    if any(text.startswith("gpio:") for text in settings.outputs):
        yield system.check_strict_gpiod()


def _check_efforts_have_outputs(settings: Settings, model: Model) -> Iterator[Finding]:
    served = set()
    for text in settings.outputs:
        with contextlib.suppress(BrainswitchError):  # Its own check says what is wrong.
            if (output := make_output(text)).role == "switch":
                served.add(output.effort)
    for name, *_ in model.groups if served and None not in served else ():
        if name and name not in served:
            text = f"the effort {name} presses nothing. Add an output with ?effort={name}."
            yield Finding("warn", "output", text)


def _is_switch(text: str) -> bool:
    try:
        return make_output(text).role == "switch"
    except BrainswitchError:
        return True  # Its own check says what is wrong.


def _check_output(text: str, model: Model | None, press: bool) -> Finding:
    try:
        output = make_output(text)
        if output.hazard:
            return Finding("FAIL", "output", f"{output.name}: {output.hazard}")
        for problem in unreachable([output], model.efforts) if model else ():
            return Finding("FAIL", "output", f"{problem}.")
        with output.connected():
            # A gadget takes one report even with no host, so it is the second that tells.
            output.check()
            time.sleep(HOP_S)
            output.check()
            if press:
                try:
                    output.set(True)
                    time.sleep(HOP_S if output.role == "switch" else _SIGNAL_S)
                finally:
                    output.set(False)
    except BrainswitchError as error:
        return Finding("FAIL", "output", str(error))
    tried, untried = _OUTPUT_MESSAGES[output.role]
    name = f"{output.name}, for {output.effort}," if output.effort else output.name
    return Finding("ok", "output", f"{name} {tried if press else untried}")
