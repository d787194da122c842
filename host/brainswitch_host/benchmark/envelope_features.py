"""Features of an envelope by TSFEL, under brainswitch's names."""

import ast
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import tsfel

from brainswitch.lab.features import ENVELOPE_RATE_HZ, Stage, all_features
from brainswitch.lab.signals import Floats


class TsfelFeatures:
    """The `selected` envelope features, calling each TSFEL function that they need once.

    Direct calls spare the table that TSFEL's own extractor would build for every window.
    """

    def __init__(self, rate_hz: float, selected: Sequence[int]) -> None:
        families = [each.name.partition("_")[0] for each in all_features(rate_hz)]
        self._places = [(families[at], families[:at].count(families[at])) for at in selected]
        functions = _functions(rate_hz)
        self._functions = {family: functions[family] for family, _ in self._places}

    def __call__(self, window: Floats) -> Floats:
        results = {name: _values(each(window)) for name, each in self._functions.items()}
        values = np.array([results[family][place] for family, place in self._places], dtype=float)
        return np.where(np.isinf(values), np.nan, values)


class TsfelWindow:
    """The stage's selected features of a sliding window. Takes (arteries, samples)."""

    def __init__(self, stage: Stage) -> None:
        self._length = round(stage.settings["window_s"] * ENVELOPE_RATE_HZ)
        self._window: Floats | None = None
        rows, columns = np.divmod(stage.settings["selected"], len(all_features(ENVELOPE_RATE_HZ)))
        self._features = {
            row: TsfelFeatures(ENVELOPE_RATE_HZ, columns[rows == row]) for row in np.unique(rows)
        }

    def __call__(self, cm_s: Floats) -> Floats | None:
        window = cm_s if self._window is None else np.hstack([self._window, cm_s])
        window = self._window = window[:, -self._length :]
        if window.shape[1] < self._length or np.isnan(window).any():
            return None
        return np.concatenate([each(window[row]) for row, each in self._features.items()])


def _functions(rate_hz: float) -> dict[str, Callable[[Floats], Any]]:
    functions = {"ECDF Slope": tsfel.ecdf_slope}
    for domain in tsfel.get_features_by_domain(["statistical", "temporal", "spectral"]).values():
        for name, entry in domain.items():
            settings = dict(entry["parameters"] or {})
            if "fs" in settings:
                settings["fs"] = rate_hz
            if "percentile" in settings:
                settings["percentile"] = ast.literal_eval(settings["percentile"])
            function = getattr(tsfel, entry["function"].removeprefix("tsfel."))
            functions[name] = partial(function, **settings)
    return functions


def _values(result: Any) -> Sequence[float]:
    if isinstance(result, dict):
        return result["values"]
    return result if isinstance(result, tuple) else [result]
