"""The parts of the benchmark that need the simulator and the trainer, but no peer."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from brainswitch.lab.benchmark import (
    BRAINSWITCH,
    BenchContext,
    ResultRow,
    core_share,
    device_figures,
    duration,
    engine_figure,
    engine_job,
    peak_mb_of,
    rounded,
    run_figures,
)
from brainswitch.model import load_model
from brainswitch_host.benchmark.quiet import one_quiet_core
from brainswitch_host.benchmark.serial_line import SerialLine
from brainswitch_host.benchmark.workload import (
    FEW_TRIALS,
    MANY_TRIALS,
    day_file,
    day_model_file,
    home_model_file,
    idle_file,
    model_file,
    recording_file,
    trained,
)
from brainswitch_host.hil.cyton import CytonEmulator
from brainswitch_host.methods.recipes import BUILT_IN, DEFAULT
from brainswitch_host.readers import read_recording
from brainswitch_host.training.evaluation.replaying import replay
from brainswitch_host.training.trainer import train

Result = TypeVar("Result")

PHYSIONET_RUNS = (4, 6, 8, 10)
GROWTH = 10  # The factor on the signal's length at which time and memory are measured again.
MAX_TIME_GROWTH = 11
MAX_MEMORY_GROWTH = 1.1
IDLE_HOURS, DAYS, MAX_TRAINING_MB = 8, 9, 700


def default_model_figures(setting: BenchContext) -> Iterator[ResultRow]:
    if setting.model:
        yield from device_figures(setting)
        return
    with one_quiet_core():
        path = model_file(setting.folder, DEFAULT)
        yield engine_figure(path)
        yield _replay_speed(path, recording_file(setting.folder, FEW_TRIALS))
        if sys.platform == "linux":
            yield _replay_memory(path, setting.folder)
            with CytonEmulator(daisy=True, reset_s=0) as board:
                yield from run_figures(home_model_file(setting.folder), setting, SerialLine(board))


def recipe_figures(setting: BenchContext) -> Iterator[ResultRow]:
    with one_quiet_core():
        for name in BUILT_IN:
            job = engine_job(load_model(model_file(setting.folder, name)), f"`{name}`, of a core")
            yield ResultRow.under(job.work, 100 * core_share(job), 10, "%")


def training_figures(setting: BenchContext) -> Iterator[ResultRow]:
    with one_quiet_core():
        if setting.physionet:
            paths = [setting.physionet / f"S001R{run:02}.edf" for run in PHYSIONET_RUNS]
            taken_s, _ = timed(
                lambda: train(
                    [read_recording(each) for each in paths], task=["T1", "T2"], rest=["T0"]
                )
            )
            yield ResultRow.under("`train`, default, PhysioNet's 64 channels", taken_s, 30, "s")
        yield _training_growth(setting.folder)


def refresh_figures(setting: BenchContext) -> Iterator[ResultRow]:
    """`refresh` as a process of its own, as the device starts it, with all the rounds it takes."""
    if sys.platform != "linux":
        return
    folder = setting.folder
    with one_quiet_core():
        files = [day_model_file(folder), *(day_file(folder, day) for day in range(DAYS))]
    command = [*BRAINSWITCH, "refresh", *map(str, files), f"--output={folder / 'refreshed.bsw'}"]
    began = os.times()
    max_mb = peak_mb_of(command)
    ended = os.times()
    taken_s = (
        ended.children_user - began.children_user + ended.children_system - began.children_system
    )
    yield ResultRow.under(f"`refresh`, {DAYS} days, start-up included", taken_s, None, "s")
    yield ResultRow.under(f"`refresh`, peak memory, {DAYS} days", max_mb, MAX_TRAINING_MB, "MB")


def memory_figures(setting: BenchContext) -> Iterator[ResultRow]:
    if sys.platform != "linux":
        return
    folder = setting.folder
    days = [str(day_file(folder, day)) for day in range(DAYS)]
    idle = idle_file(folder, IDLE_HOURS)
    given = {
        f"{IDLE_HOURS} hours of `--idle`": [days[0], f"--idle={idle}"],
        f"{DAYS} days": days,
    }
    flags = "--task=task", "--rest=rest", "--allow-weak", f"--output={folder / 'memory.bsw'}"
    for work, files in given.items():
        max_mb = peak_mb_of([*BRAINSWITCH, "train", *files, *flags])
        yield ResultRow.under(f"`train`, peak memory, {work}", max_mb, MAX_TRAINING_MB, "MB")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    began_s = time.process_time()
    result = work()
    return time.process_time() - began_s, result


def _replay_speed(model_path: Path, path: Path) -> ResultRow:
    model = load_model(model_path)
    taken_s = min(timed(lambda: list(replay(model, read_recording(path))))[0] for _ in range(3))
    speed = read_recording(path).duration_s / taken_s
    ours = f"{rounded(speed)}x real time"
    return ResultRow("`replay`, reading the file included", ours, "", "300x", speed >= 300)


def _replay_memory(model: Path, folder: Path) -> ResultRow:
    short_mb, long_mb = (
        peak_mb_of([*BRAINSWITCH, "replay", str(model), str(recording_file(folder, trials))])
        for trials in (MANY_TRIALS // GROWTH, MANY_TRIALS)
    )
    return ResultRow(
        f"`replay`, peak memory, {MANY_TRIALS // GROWTH} then {MANY_TRIALS} trials",
        f"{rounded(short_mb)} MB, {rounded(long_mb)} MB",
        target=f"under {MAX_MEMORY_GROWTH:g}x",
        met=long_mb < MAX_MEMORY_GROWTH * short_mb,
    )


def _training_growth(folder: Path) -> ResultRow:
    def train_s(copies: int) -> float:
        path = recording_file(folder, FEW_TRIALS)
        return timed(
            lambda: trained(folder, DEFAULT, [read_recording(path) for _ in range(copies)])
        )[0]

    short_s, long_s = min(train_s(1), train_s(1)), train_s(GROWTH)
    return ResultRow(
        f"`train`, default, {FEW_TRIALS} then {GROWTH * FEW_TRIALS} trials",
        f"{duration(short_s)}, {duration(long_s)}",
        target=f"under {MAX_TIME_GROWTH}x",
        met=long_s < MAX_TIME_GROWTH * short_s,
    )
