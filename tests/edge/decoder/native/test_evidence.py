import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from brainswitch.decoder.native.binding import ffi
from brainswitch.decoder.native.drift import DriftKernel
from brainswitch.decoder.native.fusion import EVIDENCE, EvidenceKernel, Table, fuse_tables

SETTINGS = {
    "rest_mean": 0.1,
    "rest_sd": 1.2,
    "effort_sd": 2.0,
    "contrast": 0.2,
    "roughness": 2.0,
    "least_noise_ratio": 0.6,
    "memory_windows": 15.0,
    "memory_growth": 0.5,
    "easing_sd": 0.5,
    "window_hops": 8.0,
}


def eventful(rng, hops=900):
    """(hops, 2) scores with efforts, a lasting shift, gaps, and one score off every table."""
    scores = rng.normal(size=(hops, 2)) + 2 * (np.arange(hops) % 40 < 16)[:, None]
    scores[500:] += 4
    scores[100:150, 0] = scores[140:145, 1] = np.nan
    scores[300] = 99
    return scores


def test_the_array_of_evidence_is_laid_out_as_in_c():
    assert EVIDENCE.itemsize == ffi.sizeof("bs_evidence")
    for name, (_, offset) in EVIDENCE.fields.items():
        assert offset == ffi.offsetof("bs_evidence", name)


def test_tables_of_three_axes_are_summed_as_scipy_interpolates_them(rng):
    values, scores = rng.normal(size=(3, 5, 4)), rng.uniform(-1, 1, (50, 3))
    reference = RegularGridInterpolator([np.linspace(-1, 1, n) for n in values.shape], values)
    tables = [Table(order, [(-1, 1)] * 3, values, 0.5) for order in ([0, 1, 2], [2, 0, 1])]
    expected = (reference(scores) + reference(scores[:, [2, 0, 1]])) / 2
    np.testing.assert_allclose(fuse_tables(tables, scores), expected, atol=1e-12)


def test_a_table_without_its_score_is_refused():
    with pytest.raises(ValueError, match="no score"):
        fuse_tables([Table([1], [(0, 1)], np.zeros(2), 1)], np.zeros((1, 1)))


def test_drift_is_the_same_in_blocks_of_any_size(rng):
    scores, kernel = eventful(rng)[:, 0], DriftKernel(SETTINGS)
    parts = [kernel.run(each) for each in np.split(scores, [0, 1, 2, 120, 601])]
    np.testing.assert_array_equal(np.concatenate(parts), DriftKernel(SETTINGS).run(scores))


def test_evidence_is_the_same_hop_by_hop_as_all_at_once(rng):
    first, second = (Table([each], [(-9, 9)], np.array([-9.0, 9.0]), 1) for each in (0, 1))
    rules = [[[first], [second]], [[second], [second]]]
    given = eventful(rng), rng.random((900, 2)) < 0.05, rng.random(900) < 0.01

    stepped, ran = (EvidenceKernel(rules, [DriftKernel(SETTINGS), None], 3) for _ in range(2))
    hops = zip(*(each.tolist() for each in given), strict=True)
    singly = np.array([stepped.step(*hop, 0.5, [1.5, 1.0]) for hop in hops], EVIDENCE)
    whole = ran.run(*given, 0.5, np.array([1.5, 1.0]))
    for name in EVIDENCE.names:
        np.testing.assert_array_equal(singly[name], whole[name])
        assert len(np.unique(whole[name])) > 1, name
    assert np.flatnonzero(np.isnan(whole["value"])).tolist() == [*range(140, 145), 300]
    assert np.flatnonzero(whole["withheld"]).tolist() == [*range(100, 128)]
