"""The linear classifiers, and their ONNX form."""

from dataclasses import dataclass

import numpy as np
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import RidgeClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from brainswitch.lab.signals import Flags, Floats
from brainswitch.support.deferred_imports import deferring_imports
from brainswitch_host.methods.logistic import logistic_regression

# Those give onnx its narrow number types, which are slow to load. Our graphs have only doubles.
with deferring_imports("ml_dtypes", "onnx._mapping"):
    import onnx
    from onnx import helper

# Old enough for every onnxruntime that runs on a Pi.
ONNX_OPSET, ONNX_IR_VERSION = 17, 8

RIDGE_TOL = 1e-8
"""The relative residual at which conjugate gradients stop: under the rounding of single precision.

The penalty keeps the problem well conditioned, so they are several times quicker than factorising.
"""

CLASSIFIERS = {
    "svm": lambda cost, rows: LinearSVC(C=cost, dual=False),
    "lda": lambda cost, rows: LinearDiscriminantAnalysis("lsqr", "auto", priors=[0.5, 0.5]),
    "logistic": lambda cost, rows: logistic_regression(cost, max_iter=1000),
    "ridge": lambda cost, rows: RidgeClassifier(
        rows / cost, solver="sparse_cg", tol=RIDGE_TOL, copy_X=False
    ),
}


@dataclass(frozen=True, eq=False)
class Scaling:
    """Standardises features. One that a failed channel made NaN reads as the mean."""

    mean: Floats
    scale: Floats

    @classmethod
    def of(cls, features: Floats, *, standardised: bool) -> "Scaling":
        """Features that are not `standardised` are only centred."""
        if not standardised and np.isfinite(mean := features.mean(axis=0, dtype=float)).all():
            return cls(mean, np.ones(len(mean)))
        scaler = StandardScaler().fit(np.where(np.isnan(features).all(axis=0), 0, features))
        return cls(scaler.mean_, scaler.scale_ if standardised else np.ones(len(scaler.mean_)))

    def apply(self, features: Floats) -> Floats:
        """Standardise features, keeping their floating-point precision."""
        scaled = features - self.mean.astype(features.dtype)
        scaled /= self.scale.astype(features.dtype)
        return scaled if np.isfinite(scaled).all() else np.nan_to_num(scaled)


def fit_linear(
    name: str, cost: float, features: Floats, is_task: Flags, weights: Floats | None = None
) -> tuple[Floats, float]:
    """A classifier's weights and intercept. The classes count equally; LDA takes no `weights`.

    The features must be finite, as `Scaling` leaves them, and may be overwritten.
    """
    classifier = CLASSIFIERS[name](cost, len(features))
    if name == "lda":
        classifier.fit(features, is_task)
    else:
        weights = np.ones(len(features)) if weights is None else weights
        totals = np.where(is_task, weights[is_task].sum(), weights[~is_task].sum())
        with config_context(assume_finite=True):
            classifier.fit(features, is_task, sample_weight=weights / totals * len(weights) / 2)
    return classifier.coef_.ravel().astype(float), classifier.intercept_.item()


def to_onnx(scaling: Scaling, weights: Floats, intercept: float) -> bytes:
    """The scaling and the linear classifier as an ONNX graph.

    It is built node by node, because skl2onnx's linear classifiers work in single precision only.
    """
    constants = {
        "mean": scaling.mean,
        "scale": scaling.scale,
        "weights": weights,
        "intercept": np.array([intercept]),
    }
    graph = helper.make_graph(
        [
            helper.make_node("IsNaN", ["features"], ["unknown"]),
            helper.make_node("Where", ["unknown", "mean", "features"], ["filled"]),
            helper.make_node("Sub", ["filled", "mean"], ["centred"]),
            helper.make_node("Div", ["centred", "scale"], ["standard"]),
            helper.make_node("MatMul", ["standard", "weights"], ["weighted"]),
            helper.make_node("Add", ["weighted", "intercept"], ["score"]),
        ],
        "classifier",
        [
            helper.make_tensor_value_info(
                "features", onnx.TensorProto.DOUBLE, ["rows", len(weights)]
            )
        ],
        [helper.make_tensor_value_info("score", onnx.TensorProto.DOUBLE, ["rows"])],
        [_constant(name, vector) for name, vector in constants.items()],
    )
    model = helper.make_model(
        graph,
        producer_name="brainswitch",
        opset_imports=[helper.make_opsetid("", ONNX_OPSET)],
        ir_version=ONNX_IR_VERSION,
    )
    onnx.checker.check_model(model, full_check=True)
    return model.SerializeToString()


def _constant(name: str, vector: Floats) -> onnx.TensorProto:
    """A vector of doubles. onnx's own helpers for this would load every number type."""
    return onnx.TensorProto(
        name=name,
        dims=[len(vector)],
        data_type=onnx.TensorProto.DOUBLE,
        raw_data=vector.astype("<f8").tobytes(),
    )
