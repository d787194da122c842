"""This measures one model on this computer: the engine at full speed, and `run` in real time."""

import logging
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.events import Decision
from brainswitch.decoder.streams import HOP_S, HOPS_PER_S, Block, Modality, StreamInfo
from brainswitch.model import Model, load_model
from brainswitch.ops.benchmark.comparison import Job, Step, best_times
from brainswitch.ops.benchmark.context import BenchContext
from brainswitch.ops.benchmark.process import BRAINSWITCH, LATENCY_PROBE, cpu_s, peak_mb, running
from brainswitch.ops.benchmark.result_row import ResultRow, rounded
from brainswitch.ops.benchmark.signal_feed import PATIENCE_S, Feed, Pipe, play
from brainswitch.ops.benchmark.signals import Hops, hops_for
from brainswitch.ops.benchmark.viewer import Viewer
from brainswitch.support.errors import BrainswitchError
from brainswitch.web.status_view import TRACE_S

logger = logging.getLogger("brainswitch")

# These were chosen by judgement.
LONGEST_FILL_S = 128
"""Every branch must give a score within this much signal."""
TIMED_S = 10
"""The engine is timed on this much signal after that."""
SETTLE_HOPS = 4 * HOPS_PER_S
"""At least this many hops go untimed, while the live loop learns the signal's pace."""
STARTS = 3
"""The start-up time is the best of this many."""

Feeds = Mapping[Modality, Feed]


def device_figures(context: BenchContext) -> Iterator[ResultRow]:
    """Measure the user's own model, to which the standard workload's targets do not apply."""
    if context.model is None:
        logger.info("device: give MODEL to measure `run`. `brainswitch setup example` has one.")
        return
    for row in engine_figure(context.model), *run_figures(context.model, context):
        yield replace(row, target="", met=None)


def engine_figure(path: Path) -> ResultRow:
    speed = 1 / core_share(engine_job(load_model(path), "Engine"))
    return ResultRow(
        "Engine at full speed", f"{rounded(speed)}x real time", "", "300x", speed >= 300
    )


def run_figures(path: Path, context: BenchContext, eeg: Feed | None = None) -> Iterator[ResultRow]:
    """Measure `run`, with a state folder and one open page.

    Sensors come through pipes, unless `eeg` is given.
    """
    if sys.platform != "linux":
        logger.info("device: `run` can be measured only on Linux.")
        return
    model = load_model(path)
    feeds = {
        modality: eeg if eeg and modality == "eeg" else Pipe(info, context.folder)
        for modality, info in _trained_streams(model).items()
    }
    sources = [f"{modality}={feed.source}" for modality, feed in feeds.items()]
    run = [*BRAINSWITCH, "run", str(path), *(f"--{each}" for each in sources)]
    run += [f"--patience={PATIENCE_S}", f"--state-dir={context.folder / 'state'}"]
    run += ["--page=0", "--speaker=off"]
    warm_up = max(engine_job(model, "Engine").warm_up, SETTLE_HOPS)
    # Each state holds the page's trace, and so costs more until that is full.
    page_warm_up = max(warm_up, round(min(TRACE_S, 2 * context.live_s) * HOPS_PER_S))
    timed = round(context.live_s * HOPS_PER_S) + 1
    hops = hops_for(model, (page_warm_up + timed) * HOP_S)

    start_s = min(_start_s(run, feeds, hops) for _ in range(STARTS))
    yield ResultRow.under("`run`, from launch to reading", start_s, 1, "s")
    share, max_mb = _load(run, feeds, hops, page_warm_up, context.folder / "run.log")
    yield ResultRow.under("`run` with a page open, of a core", 100 * share, 2.5, "%")
    yield ResultRow.under("`run` with a page open, peak memory", max_mb, 100, "MB")
    probe = [*LATENCY_PROBE, str(path), *sources]
    delays_ms = 1000 * np.array(_delays_s(probe, feeds, hops[: warm_up + timed])[warm_up:])
    yield ResultRow.under("Last byte to output, median", float(np.median(delays_ms)), None, "ms")
    work = f"Last byte to output, 99th percentile of {len(delays_ms)}"
    yield ResultRow.under(work, float(np.percentile(delays_ms, 99)), 5, "ms")


def engine_job(model: Model, work: str) -> Job:
    """Make the job of turning hops into decisions, timed from when every branch has a score."""

    def start() -> Step:
        engine = Engine(model, _trained_streams(model))

        def step(hop: dict[Modality, Block]) -> Decision:
            [decision] = [each for item in hop.items() for each in engine.push(*item)]
            return decision

        return step

    fill_s = 16
    while fill_s <= LONGEST_FILL_S:
        hops = hops_for(model, fill_s + TIMED_S)
        working = [len(each.branch_scores) == len(model.branches) for each in map(start(), hops)]
        warm_up = len(hops) - [*reversed(working), False].index(False)
        if warm_up <= fill_s * HOPS_PER_S:
            return Job(work, start, hops, warm_up)
        fill_s *= 2
    raise BrainswitchError(
        "the model does not accept the benchmark's signal, so its times would be too good. "
        "`brainswitch doctor` measures it on the real sensors."
    )


def core_share(job: Job) -> float:
    [(hop_s, _)] = best_times(job, [job.ours])
    return hop_s / HOP_S


def _trained_streams(model: Model) -> dict[Modality, StreamInfo]:
    return {modality: sensor.trained for modality, sensor in model.sensors.items()}


def _start_s(command: list[str], feeds: Feeds, hops: Hops) -> float:
    """Return the wall time until the model has passed its self-test and every source is open."""
    began_s = time.monotonic()
    with running(command) as process:
        return next(play(feeds, hops, process)) - HOP_S - began_s


def _load(
    command: list[str], feeds: Feeds, hops: Hops, warm_up: int, log: Path
) -> tuple[float, float]:
    """Return the share of a core after the warm-up, and the peak memory in MB."""
    with running(command, log) as process:
        playing = play(feeds, hops, process)
        next(playing)
        viewer = Viewer(log)
        marks = [(cpu_s(process.pid), len(viewer.states)) for _ in playing][warm_up - 1 :]
        max_mb = peak_mb(process.pid)
    (began_s, first), (ended_s, last) = marks[0], marks[-1]
    scored = {each["time_s"] for each in viewer.states[first:last] if each["score"] is not None}
    if len(scored) < (len(marks) - 1) / 2:
        raise BrainswitchError(
            "the page showed few decisions, so the figures for `run` would be too good. "
            "Close other programs, and try again."
        )
    return (ended_s - began_s) / ((len(marks) - 1) * HOP_S), max_mb


def _delays_s(command: list[str], feeds: Feeds, hops: Hops) -> list[float]:
    with running(command) as process:
        sent_s = list(play(feeds, hops, process))[:-1]
        worked_s = list(map(float, islice(process.stdout or (), len(sent_s))))
        if len(worked_s) < len(sent_s):
            raise BrokenPipeError
    return [worked - sent for sent, worked in zip(sent_s, worked_s, strict=True)]
