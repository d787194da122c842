from dataclasses import replace

import pytest

from brainswitch.decoder.engine import Engine
from brainswitch.model import load_model
from brainswitch.sources.aligner import Aligner
from brainswitch_host.hil import soak as soaking
from brainswitch_host.hil.playback import fit_to_wires, simulate_for
from tests.support.trained import EXAMPLE

MODEL = load_model(EXAMPLE)
LAP_S = 32.0


@pytest.fixture(scope="module")
def playback():
    return fit_to_wires(MODEL, simulate_for(MODEL, LAP_S, 10, seed=1), LAP_S)


@pytest.fixture
def outcomes(playback, monkeypatch):
    """A short soak, with drift enough for several corrections."""
    monkeypatch.setattr(soaking, "LAP_S", LAP_S)
    return lambda: {
        check.name: check.passed for check in soaking.soak(MODEL, playback, 0.017, 6000).checks
    }


def test_scores_repeat_and_streams_stay_aligned(outcomes):
    passed = outcomes()
    del passed["memory stays flat"]
    assert all(passed.values())


def test_each_check_fails_on_the_defect_that_it_is_for(outcomes, monkeypatch):
    def crept(decision):
        return {key: x + 1e-7 * decision.time_s for key, x in decision.branch_scores.items()}

    class Creeping(Engine):
        def push(self, modality, block):
            decisions = super().push(modality, block)
            return [replace(each, branch_scores=crept(each)) for each in decisions]

    monkeypatch.setattr(soaking, "Engine", Creeping)
    monkeypatch.setattr(soaking, "_resident_mb", iter(range(0, 600, 6)).__next__)
    monkeypatch.setattr(Aligner, "_correct_skew", lambda *_: 0.0)
    take = Aligner.take
    monkeypatch.setattr(Aligner, "take", lambda self: take(self) if self._now_s > 2 else None)
    assert not any(outcomes().values())
