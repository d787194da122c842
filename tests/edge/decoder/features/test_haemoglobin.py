from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from brainswitch.decoder.features import open_feature_set
from brainswitch.decoder.features.haemoglobin import STATISTICS
from brainswitch.decoder.sensors.reading import Quality, Reading, Signal
from brainswitch_host.methods.haemoglobin import HaemoglobinPlan

PLAN = HaemoglobinPlan(statistics=tuple(STATISTICS))


def layout(rate_hz=8):
    return dict.fromkeys(("hbo", "hbr"), Signal(rate_hz, ("S1_D1", "S1_D2")))


def measure(um, rate_hz=8, stage=None, faulty_hops=()):
    """Every hop's features of (samples, 4): both pairs' HbO, then their HbR."""
    features = open_feature_set(stage or PLAN.stage(layout(rate_hz)), layout(rate_hz))
    edges = np.round(np.arange(1, 4 * len(um) / rate_hz) * rate_hz / 4).astype(int)
    return [
        features.step(
            Reading(
                {"hbo": hop[:, :2], "hbr": hop[:, 2:]},
                Quality(faults={"S1_D2": "flat"} if index in faulty_hops else {}),
            )
        )
        for index, hop in enumerate(np.split(um, edges))
    ]


@pytest.mark.parametrize("rate_hz", [3, 8])
def test_statistics_match_scipy(rng, rate_hz):
    um = rng.normal(size=(30 * rate_hz, 4)).cumsum(axis=0)
    slow = signal.lfilter(*signal.butter(1, 0.01, "highpass", fs=rate_hz), um - um[0], axis=0)
    slow = signal.lfilter(*signal.butter(2, 0.2, fs=rate_hz), slow, axis=0)
    window = slow[-3 * rate_hz :] - slow[-15 * rate_hz : -10 * rate_hz].mean(axis=0)
    expected = [
        np.polyfit(np.arange(len(window)) / rate_hz, window, 1)[0],
        window.mean(axis=0),
        window.max(axis=0),
        window.var(axis=0),
        stats.skew(window),
        stats.kurtosis(window),
        window.mean(axis=0) - window.min(axis=0),
    ]
    np.testing.assert_allclose(measure(um, rate_hz)[-1], np.transpose(expected).ravel(), rtol=1e-7)


def test_features_come_as_soon_as_the_window_fills(rng):
    rows = measure(rng.normal(size=(32, 4)))
    assert [row is None for row in rows] == [True] * 11 + [False] * 5


def test_a_reset_forgets_everything(rng):
    features = open_feature_set(PLAN.stage(layout()), layout())
    reading = Reading(dict(zip(layout(), rng.normal(size=(2, 30, 2)), strict=True)), Quality())
    first = features.step(reading)
    features.step(reading)
    features.reset()
    np.testing.assert_array_equal(features.step(reading), first)


def test_a_failed_pair_is_unknown_until_its_window_is_clean(rng):
    rows = np.array(measure(rng.normal(size=(80, 4)), faulty_hops=[20])[11:])
    unknown = np.isnan(rows).reshape(len(rows), 2, 2, -1)
    assert not unknown[:, :, 0].any()
    assert (11 + np.flatnonzero(unknown[:, :, 1].all(axis=(1, 2)))).tolist() == [*range(20, 32)]


def test_variants_and_export_pick_the_named_features(rng):
    stage = PLAN.stage(layout())
    chosen = replace(PLAN, species=("hbr",)).variants(stage, 28)["HbR"]
    exported = PLAN.export(stage, [(None, chosen)]).stage
    assert open_feature_set(exported, layout()).names[:2] == ("S1_D1 hbr slope", "S1_D1 hbr mean")
    um = rng.normal(size=(40, 4))
    np.testing.assert_array_equal(measure(um, stage=exported)[-1], measure(um)[-1][14:])


@pytest.mark.parametrize(
    "change", [{"statistics": ["mode"]}, {"statistics": []}, {"gap_s": 1e9}, {"baseline_s": -1}]
)
def test_a_damaged_stage_is_refused(change):
    stage = PLAN.stage(layout())
    with pytest.raises(ValueError, match="haemoglobin"):
        open_feature_set(replace(stage, settings=stage.settings | change), layout())


def test_a_misspelt_statistic_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'kurtosis'"):
        HaemoglobinPlan(statistics=("curtosis",))
