"""However many hops the engine is given at once, it decides alike and ends in the same state."""

from pathlib import Path

import numpy as np
import pytest

from brainswitch import Engine, load_model
from brainswitch.decoder.hops import HopQueue
from brainswitch.decoder.native.logarithm import shrunk_logarithm
from brainswitch.decoder.snapshot import Snapshot
from brainswitch_host import read_recording
from tests.support.trained import BOTH, EXAMPLE, samples, session

FORMAT_1 = Path(__file__).parents[2] / "formats" / "v1"


@pytest.fixture(scope="module")
def troubled():
    """A model, its streams and their hops, with a flat electrode, gaps and a burst in the EEG."""
    day = session(BOTH, seed=1, trials=4)
    eeg, rate_hz = samples(day), round(day.layout["eeg"].rate_hz)
    eeg[5 * rate_hz : 9 * rate_hz, 2] = 0
    eeg[14 * rate_hz : 14 * rate_hz + 20] = np.nan
    eeg[17 * rate_hz : 19 * rate_hz] = np.nan
    eeg[25 * rate_hz : 25 * rate_hz + 60] *= 30
    queue = HopQueue(day.layout)
    queue.push("eeg", eeg)
    return load_model(EXAMPLE), day.layout, queue.push("doppler", samples(day, "doppler"))


def decided_alike(model, layout, hops, at_once):
    singly, together = Engine(model, layout), Engine(model, layout)
    expected = [singly.step(hop) for hop in hops]
    parts = [hops[start : start + at_once] for start in range(0, len(hops), at_once)]
    assert [each for part in parts for each in together.run(part)] == expected
    assert Snapshot(together, model, layout).pack() == Snapshot(singly, model, layout).pack()
    return expected


@pytest.mark.parametrize("at_once", [3, 1000])
def test_many_hops_at_once_decide_as_one_at_a_time(troubled, at_once):
    decisions = decided_alike(*troubled, at_once)
    for trouble in "lost", "faults", "artefact":
        assert any(getattr(each.quality["eeg"], trouble) for each in decisions)


@pytest.mark.parametrize("recipe", ["csp-wavelet", "fbcsp-envelope", "psd-nirs", "rqa-nirs"])
def test_so_do_the_other_recipes(recipe):
    recording = read_recording(FORMAT_1 / "recording.xdf")
    queue = HopQueue(recording.layout)
    hops = [hop for name in recording.streams for hop in queue.push(name, samples(recording, name))]
    decisions = decided_alike(load_model(FORMAT_1 / f"{recipe}.bsw"), recording.layout, hops, 37)
    assert any(each.branch_scores for each in decisions)


def test_a_matrix_has_the_same_logarithm_whatever_shares_its_vector(rng, each_path):
    signals = rng.standard_normal((23, 12, 7)) * rng.lognormal(0, 3, (23, 1, 7))
    matrices = signals.mT @ signals
    matrices[3], matrices[6], matrices[9] = 0, np.eye(7), np.nan
    alone = [shrunk_logarithm(each, 0.1) for each in matrices]
    np.testing.assert_array_equal(shrunk_logarithm(matrices, 0.1), alone)
