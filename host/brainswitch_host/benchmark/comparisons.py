"""The parts of the benchmark that time our code against a peer: the same work done with the usual
libraries.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from brainswitch.lab.benchmark import (
    AUDIO,
    BANDS_HZ,
    EEG,
    EMBEDDING,
    RADIUS,
    TIMED_S,
    BenchContext,
    ResultRow,
    Step,
    best_times,
    check_agreement,
    compare,
    engine_job,
    hops_for,
    kernels,
    run_once,
)
from brainswitch.lab.features import MEASURES
from brainswitch.lab.sensors import open_envelope
from brainswitch.lab.signals import HOPS_PER_S, Floats
from brainswitch.model import Model, load_model
from brainswitch_host.benchmark.chain import PeerChain
from brainswitch_host.benchmark.envelope import ScipyEnvelope
from brainswitch_host.benchmark.filter_bank import BrainFlowLogVariance, ScipyLogVariance
from brainswitch_host.benchmark.lab import timed
from brainswitch_host.benchmark.quiet import one_quiet_core
from brainswitch_host.benchmark.recurrence import by_pyunicorn
from brainswitch_host.benchmark.search import PeerSearch
from brainswitch_host.benchmark.workload import MANY_TRIALS, model_file, recording_file, trained
from brainswitch_host.methods.recipes import DEFAULT
from brainswitch_host.readers import read_recording

RECIPE = "fbcsp-envelope"
CHAINS = {
    RECIPE: ("SciPy + TSFEL + scikit-learn", 45),
    DEFAULT: ("SciPy + pyRiemann + scikit-learn", 10),
}
"""For each recipe: the peer's libraries, and how many times faster than them we aim to be."""
CHAIN_FILL_S = 22
"""The default's Doppler features have a window and then a baseline to fill."""
ENVELOPE_TOLERANCE_CM_S = 1.0  # How far a peer's output may differ from ours.
SCORE_TOLERANCE = 1e-6
SEARCH_TOLERANCE_SD = 0.3
"""The trainer shrinks its covariances and MNE does not, so the scores are only alike."""


def kernel_figures(_: BenchContext) -> Iterator[ResultRow]:
    stage = kernels.csp_stage()

    def on_eeg(peer: Step) -> Step:
        return lambda reading: peer(reading.signals["eeg"])

    filter_banks = {
        "SciPy": lambda: on_eeg(ScipyLogVariance(stage)),
        "BrainFlow": lambda: on_eeg(BrainFlowLogVariance(stage, BANDS_HZ, EEG.rate_hz)),
    }
    with one_quiet_core():
        yield compare(kernels.filter_bank_job(stage), filter_banks, times=10, tolerance=1e-4)
        envelopes = {"SciPy": _scipy_envelope}
        yield compare(kernels.envelope_job(), envelopes, times=5, tolerance=ENVELOPE_TOLERANCE_CM_S)
        recurrences = {"pyunicorn": lambda: _pyunicorn}
        yield compare(kernels.recurrence_job(), recurrences, times=50, tolerance=1e-4)


def chain_figures(setting: BenchContext) -> Iterator[ResultRow]:
    with one_quiet_core():
        yield compare_chain(RECIPE, load_model(model_file(setting.folder, RECIPE, MANY_TRIALS)))
        yield compare_chain(DEFAULT, load_model(model_file(setting.folder, DEFAULT)))


def search_figures(setting: BenchContext) -> Iterator[ResultRow]:
    with one_quiet_core():
        yield compare_search(setting, MANY_TRIALS)


def compare_chain(recipe: str, model: Model) -> ResultRow:
    """Time a model from samples to decision, against its peer.

    The envelopes are only alike, so the scores are compared with the peer on our envelope.
    """
    job = engine_job(model, f"`{recipe}`, samples to decision, a hop")
    job = replace(job, blocks=hops_for(model, CHAIN_FILL_S + TIMED_S))
    job = replace(job, warm_up=CHAIN_FILL_S * HOPS_PER_S)
    (ours_s, decisions), (peer_s, _) = best_times(
        job, [job.ours, lambda: PeerChain(model, _scipy_envelope())]
    )
    _, theirs = run_once(job, lambda: PeerChain(model, open_envelope(AUDIO).run))
    ours = [(each.branch_scores["eeg"], each.branch_scores["doppler"]) for each in decisions]
    check_agreement(job.work, ours, np.array(theirs)[:, :2], SCORE_TOLERANCE)
    peer, times = CHAINS[recipe]
    return ResultRow.against(job.work, ours_s, {peer: peer_s}, times)


def compare_search(setting: BenchContext, trials: int) -> ResultRow:
    """Time the training's search against its peer. Ours runs before and after it; the peer is too
    slow to repeat.
    """
    work = f"`train`, `{RECIPE}`, {trials} trials of 10 s"
    path = recording_file(setting.folder, trials)
    before_s, training = timed(lambda: trained(setting.folder, RECIPE, [read_recording(path)]))
    plan = training.experiment
    peer_s, theirs = timed(PeerSearch(plan).run)
    after_s, _ = timed(lambda: trained(setting.folder, RECIPE, [read_recording(path)]))
    for name, branch in plan.branches.items():
        ours = branch.best(None)[1][branch.data.labelled]
        # A near tie may fall either way, so our winner is sought among all their candidates.
        twin = theirs[name][np.abs(theirs[name] - ours).mean(axis=1).argmin()]
        check_agreement(f"{work}, {name}", ours, twin, SEARCH_TOLERANCE_SD * ours.std())
    return ResultRow.against(
        work, min(before_s, after_s), {"MNE + TSFEL + scikit-learn": peer_s}, 12
    )


def _scipy_envelope() -> Step:
    return ScipyEnvelope(AUDIO.rate_hz, len(AUDIO.channels))


def _pyunicorn(series: Floats) -> list[list[list[float]]]:
    measures = by_pyunicorn(series[0], EMBEDDING, RADIUS, EMBEDDING.span)
    return [[[measures[name] for name in MEASURES]]]
