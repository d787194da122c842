"""Running a study's unfinished cases, on this computer's cores or on a Dask cluster."""

import logging
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path

from joblib import Parallel, delayed, parallel_config

from brainswitch.support.errors import BrainswitchError, InputError, import_extra
from brainswitch_host.readers import read_recording
from brainswitch_host.study.design import Case, Study
from brainswitch_host.study.evaluate import evaluate_case, failure
from brainswitch_host.study.results import Failure, Result
from brainswitch_host.study.store import keep, kept, result_path, signal_digest

log = logging.getLogger("brainswitch")

CONNECT_S = 10
CaseResult = tuple[Case, Result | Failure]


def run_study(study: Study, store: Path) -> list[CaseResult]:
    """Every case's outcome, in the study's order. Each result is kept in `store` as it comes."""
    cases = [case for person in study.people for case in study.cases(person)]
    paths = list(_result_paths(study, store))
    outcomes = [each if isinstance(each, Failure) else kept(each) for each in paths]
    pending = {
        index: path
        for index, path in enumerate(paths)
        if isinstance(path, Path) and outcomes[index] is None
    }
    finished = sum(isinstance(each, Result) for each in outcomes)
    log.info("Cases to run: %d. Already finished: %d.", len(pending), finished)
    jobs = (delayed(_numbered)(index, study, cases[index]) for index in pending)
    arrivals = Parallel(return_as="generator_unordered", batch_size=1)(jobs)
    for count, (index, outcome) in enumerate(arrivals, start=1):
        outcomes[index] = outcome
        if isinstance(outcome, Result):
            keep(outcome, pending[index])
            news = f"{outcome.measures(outcome.whole).accuracy:.1%}"
        else:
            news = f"left out: {outcome.reason}"
        log.info("[%d/%d] %s: %s", count, len(pending), cases[index], news)
    return [(case, outcome) for case, outcome in zip(cases, outcomes, strict=True) if outcome]


def _result_paths(study: Study, store: Path) -> Iterator[Path | Failure]:
    """Where each case's result is stored, or why it cannot run.

    Every file is read first, so that a bad one is named at once and not hours later.
    """
    for person in study.people:
        cases = study.cases(person)
        try:
            recordings = [read_recording(path, study.reading) for path in person.files]
            signal = signal_digest([e.with_channels(study.options.channels) for e in recordings])
        except Exception as error:  # whatever is wrong with one person, the others must still run
            log.warning("Warning: %s is left out: %s", person.name, failure(error).reason)
            yield from [failure(error)] * len(cases)
        else:
            yield from (result_path(store, study, case, signal) for case in cases)


def _numbered(index: int, study: Study, case: Case) -> tuple[int, Result | Failure]:
    return index, evaluate_case(study, case)


@contextmanager
def on_cores(jobs: int) -> Iterator[None]:
    try:
        with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
            yield
    except BrokenExecutor as error:
        raise BrainswitchError(
            "a worker was killed, most likely for lack of memory. The finished cases are kept: "
            "run the same command with fewer --jobs."
        ) from error


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}. Give the address that `dask scheduler` "
            "prints, as tcp://HOST:8786."
        ) from error
    try:
        with client, parallel_config("dask", n_jobs=-1):
            yield
    except distributed.KilledWorker as error:
        raise BrainswitchError(
            "a case kept killing its worker, most likely for lack of memory. The finished cases "
            "are kept: give the workers more, and run the same command."
        ) from error
