"""A model, from samples to fused evidence, on SciPy, scikit-learn and TSFEL or pyRiemann.

It leaves out the checks of signal quality and the switch logic, which the engine's time includes.
"""

from collections.abc import Callable, Mapping

import numpy as np
import onnx
from sklearn.svm import LinearSVC

from brainswitch.lab.features import Stage
from brainswitch.lab.signals import Block, Floats, Modality
from brainswitch.model import Model
from brainswitch_host.benchmark.default_features import NumpyLaterality, PyriemannTangent
from brainswitch_host.benchmark.envelope_features import TsfelWindow
from brainswitch_host.benchmark.filter_bank import ScipyFilter, ScipyLogVariance

Features = Callable[[Floats], Floats | None]
"""Takes a hop as (channels, samples). None until its window has filled."""


class PeerChain:
    """Gives the EEG's score, the Doppler's and their fusion; NaN until the windows have filled."""

    def __init__(self, model: Model, trace_envelope: Callable[[Block], Floats]) -> None:
        self._condition = ScipyFilter(model.sensors["eeg"].stage.arrays["sos"][0])
        self._trace_envelope = trace_envelope
        self._features = {name: _features(*model.stages(name)) for name in model.sensors}
        self._classifiers = {key: _linear(each.classifier) for key, each in model.branches.items()}
        self._terms = [
            (
                term.branches[0],
                np.linspace(*term.spans[0], len(term.table)),
                term.weight * term.table,
            )
            for term in model.rules[0].terms
        ]

    def __call__(self, hop: Mapping[Modality, Block]) -> tuple[float, float, float]:
        eeg = self._features["eeg"](self._condition(np.asarray(hop["eeg"], float).T))
        doppler = self._features["doppler"](self._trace_envelope(hop["doppler"]).T)
        if eeg is None or doppler is None:
            return np.nan, np.nan, np.nan
        classify = self._classifiers
        scores = {"eeg": classify["eeg"](eeg), "doppler": classify["doppler"](doppler)}
        fused = sum(np.interp(scores[name], grid, table) for name, grid, table in self._terms)
        return scores["eeg"], scores["doppler"], float(fused)


def _features(stage: Stage) -> Features:
    if stage.type == "csp":
        log_variance = ScipyLogVariance(stage)
        return lambda hop: log_variance(hop.T)
    peers: dict[str, Callable[[Stage], Features]] = {
        "envelope": TsfelWindow,
        "laterality": NumpyLaterality,
        "tangent": PyriemannTangent,
    }
    return peers[stage.type](stage)


def _linear(graph: bytes) -> Callable[[Floats], float]:
    """A scikit-learn scorer with the ONNX classifier's weights.

    Scaling is left to NumPy, as a `Pipeline` would add only checks.

    All of scikit-learn's linear classifiers score by the same code, so one stands for them.
    """
    constants = {
        each.name: onnx.numpy_helper.to_array(each)
        for each in onnx.load_from_string(graph).graph.initializer
    }
    mean, scale, svm = constants["mean"], constants["scale"], LinearSVC()
    svm.coef_, svm.intercept_ = constants["weights"][None], constants["intercept"]

    def score(features: Floats) -> float:
        scaled = (features - mean) / scale
        scaled[np.isnan(scaled)] = 0
        return svm.decision_function(scaled[None])[0]

    return score
