"""Puts the parts of a calibration together, and says what came of it."""

import logging
import math
import shlex
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from brainswitch.lab.calibration import (
    MIN_PATIENCE_S,
    PAGE,
    CueRunner,
    PageServer,
    Plan,
    TrialRecorder,
    open_in_browser,
)
from brainswitch.lab.cues import REST
from brainswitch.lab.running import Settings, catching_signals, make_sources
from brainswitch.lab.signals import HOP_S
from brainswitch.lab.sources import Acquisition
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.support.files import check_writable
from brainswitch.support.page_address import Address
from brainswitch_host.training.folds import MIN_TRIALS_PER_CLASS

logger = logging.getLogger("brainswitch")


class RecordResult(NamedTuple):
    summary: str
    command: str = ""
    """What trains on the recording, if it has trials of both kinds."""
    enough: bool = False


def record_session(path: Path, plan: Plan, settings: Settings, address: Address) -> RecordResult:
    check_writable(path)
    if path.suffix.lower() != ".xdf":
        raise InputError(f"{path} would not be read as XDF. End its name with .xdf.")
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists, and a recording is never replaced. Give another name.")
    sources = make_sources(None, settings)
    if plan.warning:
        logger.warning("Warning: %s", plan.warning)
    patience_s = max(settings.patience_s, MIN_PATIENCE_S)
    with catching_signals() as (stop, _), ExitStack() as stack:
        acquisition = stack.enter_context(Acquisition(sources, patience_s=patience_s))
        recorder = TrialRecorder(path)
        cues = CueRunner(plan, acquisition, list(sources), recorder, patience_s)

        def on_request(fields: dict[str, Any]) -> None:
            cues.request(fields.get("round", fields))

        server = stack.enter_context(PageServer(address, {"/": PAGE}, on_request))
        if server.problem:
            raise InputError(f"the page {server.problem}")
        open_in_browser(server.link)
        try:
            with recorder:
                _run_cues(cues, acquisition, recorder, stop, server.publish)
            recorder.check()
        except BrainswitchError as error:
            server.publish_last(cues.view() | RecordResult(f"Failed: {error}")._asdict())
            raise
        outcome = _outcome(path, plan, cues.session.recorded, recorder.length_s)
        if note := cues.session.rejection_note:
            outcome = outcome._replace(summary=f"{outcome.summary} {note}")
        server.publish_last(cues.view() | outcome._asdict())
    return outcome


def _run_cues(
    cues: CueRunner,
    acquisition: Acquisition,
    recorder: TrialRecorder,
    stop: threading.Event,
    publish: Callable[[dict[str, Any]], None],
) -> None:
    published_s = -math.inf
    try:
        while not (stop.is_set() or acquisition.ended):
            recorder.check()
            hops = list(acquisition.poll())
            asked = cues.tick()
            for hop in hops:
                cues.take(hop)
            if cues.session.phase == "done":
                return
            if hops or asked or time.monotonic() - published_s > 1.5 * HOP_S:
                published_s = time.monotonic()
                publish(cues.view())
    finally:
        cues.session.stop()


def _outcome(path: Path, plan: Plan, recorded: Counter[str], length_s: float) -> RecordResult:
    if not length_s:
        return RecordResult("Nothing was recorded.")
    rests = recorded[REST.label]
    tasks = recorded.total() - rests
    summary = f"Wrote {path}: {tasks} task and {rests} rest trials in {length_s / 60:.1f} min."
    fewest = min(recorded[cue.label] for cue in (*plan.tasks, REST))
    if not (enough := fewest >= MIN_TRIALS_PER_CLASS):
        summary += (
            f" Training needs {MIN_TRIALS_PER_CLASS} of each kind, "
            "so record more and give it all the files."
        )
    if not (tasks and rests):
        return RecordResult(summary)
    cues = [cue for cue in plan.tasks if recorded[cue.label]]
    task = ["--task", cues[0].label]
    if len(cues) > 1 or plan.flicker:
        task = [word for cue in cues for word in ("--effort", f"{cue.label}={cue.label}")]
    for cue in cues if plan.flicker else ():
        task += ["--light", f"{cue.label}={cue.flicker_hz:g}"]
    files = [path, path.with_suffix(".bsw")]
    recording, model = (f"./{each}" if str(each).startswith("-") else str(each) for each in files)
    words = ["brainswitch", "train", recording, *task, "--rest", REST.label, "-o", model]
    return RecordResult(summary, shlex.join(words), enough)
