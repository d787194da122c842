"""Each peer does the work that it is timed against. A comparison raises if the outputs disagree."""

import pytest

from brainswitch import load_model
from brainswitch.ops.benchmark import kernels
from brainswitch.ops.benchmark.context import BenchContext
from brainswitch_host.benchmark import comparisons, workload
from brainswitch_host.methods.recipes import BUILT_IN, load_recipe


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("workload")


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    monkeypatch.setattr("brainswitch.ops.benchmark.comparison.ROUNDS", 1)


def test_the_kernels_agree_with_their_peers(folder):
    peers = [figure.peer.split()[0] for figure in comparisons.kernel_figures(BenchContext(folder))]
    assert peers == ["SciPy", "SciPy", "pyunicorn"]


def test_the_filter_bank_is_the_recipes():
    plan = load_recipe(comparisons.RECIPE).branches["eeg"].features["csp"]
    assert [tuple(band) for band in plan.bands_hz] == kernels.BANDS_HZ


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_recipe_gets_the_workloads_window(folder, name):
    branches = load_recipe(workload.recipe_file(folder, name)).branches
    assert {plan.window_s for plan in branches["eeg"].features.values()} == {kernels.WINDOW_S}


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "peer"), [("fbcsp-envelope", "TSFEL"), ("auto", "pyRiemann")])
def test_the_whole_chain_agrees_with_its_peer(folder, recipe, peer):
    model = load_model(workload.model_file(folder, recipe))
    assert peer in comparisons.compare_chain(recipe, model).peer


@pytest.mark.slow
def test_the_search_agrees_with_its_peer(folder):
    assert "MNE" in comparisons.compare_search(BenchContext(folder), workload.FEW_TRIALS).peer
