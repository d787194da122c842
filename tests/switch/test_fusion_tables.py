import numpy as np
import pytest

from brainswitch.switch.fusion import Term


@pytest.mark.parametrize("branches", [("a",), ("b", "a")])
def test_a_course_of_scores_is_looked_up_as_each_one_is(rng, branches):
    term = Term(branches, ((-1.0, 2.0),) * len(branches), rng.normal(size=(9,) * len(branches)))
    values = np.append(rng.uniform(-2, 3, 50), [-1, 2, np.nan, np.inf, -np.inf])
    scores = {"a": values, "b": rng.permutation(values)}
    one_by_one = [term.look_up({"a": a, "b": b}) for a, b in zip(*scores.values(), strict=True)]
    np.testing.assert_allclose(term.look_up_many(scores), one_by_one, atol=1e-12)
