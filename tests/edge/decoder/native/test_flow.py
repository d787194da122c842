import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from brainswitch.decoder.native.flow import FlowTracker

NAN = np.nan


def tracker():
    return FlowTracker(2, recent=6, stillness=4, min_seen_share=1 / 3)


def step(flow, values):
    """The second artery is always sound."""
    cm_s = np.column_stack(
        [values, np.random.default_rng(len(values)).uniform(40, 80, len(values))]
    )
    amiss = flow.step(cm_s)
    flags = {name for name in ("unseen", "lost", "frozen") if getattr(flow, name)[0]}
    assert amiss == bool(flags)
    return cm_s[:, 0].tolist(), flags


def test_a_gap_takes_the_value_before_it_or_else_the_first_after():
    flow = tracker()
    assert step(flow, [NAN, 50, 0, 52, 53, NAN]) == ([50, 50, 50, 52, 53, 53], set())
    assert step(flow, [NAN]) == ([53], {"unseen"})


def test_a_lost_artery_holds_nothing_from_before_the_loss():
    flow = tracker()
    step(flow, [50, 51, 52, 53, 54, 55, 56])
    assert step(flow, [NAN] * 4) == ([56] * 4, {"unseen", "lost"})
    assert step(flow, [NAN, NAN]) == ([1, 1], {"unseen", "lost"})
    assert step(flow, [NAN, 70, 71, 72]) == ([70, 70, 71, 72], set())


@given(st.lists(st.lists(st.sampled_from([NAN, 50.0, 50.0, 50.0, 51.0]), min_size=2, max_size=8)))
def test_loss_and_stillness_are_judged_on_the_latest_samples(hops):
    flow, given = tracker(), []
    for hop in hops:
        given += hop
        _, flags = step(flow, hop)
        assert ("lost" in flags) == (np.isfinite(given[-6:]).mean() <= 1 / 3)
        assert ("frozen" in flags) == (len(given) >= 4 and np.ptp(given[-4:]) == 0)
