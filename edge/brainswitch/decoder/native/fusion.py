"""These kernels fuse the branches' scores. `csrc/fusion.h` and `csrc/evidence.h` say how."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.drift import DriftKernel
from brainswitch.decoder.native.kernel import ArrayKernel
from brainswitch.decoder.streams import HOP_S, Flags, Floats

FALLBACK_WAIT_S: float = lib.bs_evidence_fallback_wait_s
MIN_LEAD: float = lib.bs_evidence_min_lead

EVIDENCE = np.dtype(
    [
        ("value", np.float64),
        ("vetoed", np.bool_),
        ("interrupted", np.bool_),
        ("withheld", np.bool_),
        ("easing", np.float64),
        ("group", np.int32),
    ],
    align=True,
)
"""This is C's `bs_evidence`."""
_EVIDENCE_ARRAY = ffi.typeof("bs_evidence[]")


class Table(NamedTuple):
    """This is a weighted table, with an axis for each of some columns of the scores."""

    columns: Sequence[int]
    spans: Sequence[tuple[float, float]]
    values: Floats
    weight: float


def fuse_tables(tables: Sequence[Table], scores: Floats) -> Floats:
    """Return the weighted sum (hops,) of the tables at scores (hops, branches)."""
    (hops, branches), hold, evidence = scores.shape, Holder(), np.empty(len(scores))
    fusion = ffi.new("bs_fusion *", _fusion(tables, branches, hold))
    source = pointer(np.ascontiguousarray(scores, float), hops, branches)
    lib.bs_fusion_run(fusion, hops, branches, source, pointer(evidence, hops))
    return evidence


class EvidenceKernel(ArrayKernel):
    """This takes scores to evidence. Each rule has the tables of each of its groups of efforts.

    `trackers` has an entry for each branch, which is None if its drift is not followed.
    """

    def __init__(
        self,
        rules: Sequence[Sequence[Sequence[Table]]],
        trackers: Sequence[DriftKernel | None],
        average_hops: int,
    ) -> None:
        if average_hops < 1:
            raise ValueError("evidence must be averaged over at least one hop")
        self._branches, self._trackers = len(trackers), tuple(trackers)
        self.latest = np.full((len(rules[0]), average_hops), np.nan)
        self.corrected = np.full(self._branches, np.nan)
        self._held = hold = Holder()
        self._handle = ffi.new(
            "bs_evidence_fuser *",
            {
                "branches": self._branches,
                "rule_count": len(rules),
                "group_count": len(self.latest),
                "average_hops": average_hops,
                "hop_s": HOP_S,
                "trackers": hold.new(
                    "bs_drift *[]", [each.handle if each else ffi.NULL for each in trackers]
                ),
                "rules": hold.new(
                    "bs_evidence_rule[]", [_rule(each, self._branches, hold) for each in rules]
                ),
                "state": {"rule": -1},
                "latest": hold(self.latest),
                "corrected": hold(self.corrected),
                "eased": hold(np.zeros(self._branches)),
            },
        )
        self.state = self._handle.state
        self._latest_evidence = np.empty(1, EVIDENCE)
        self._room_for_one = ffi.from_buffer(_EVIDENCE_ARRAY, self._latest_evidence)
        self._arrays = [np.frombuffer(ffi.buffer(ffi.addressof(self.state))), self.latest]

    def run(
        self,
        scores: Floats,
        disturbed: Flags,
        channels_changed: Flags,
        pace: float,
        spreads: Floats,
    ) -> NDArray[np.void]:
        """Return `EVIDENCE` (hops,). Scores and their disturbances are (hops, branches)."""
        hops, branches = len(scores), self._branches
        evidence = np.empty(hops, EVIDENCE)
        lib.bs_evidence_run(
            self._handle,
            hops,
            pointer(scores, hops, branches),
            pointer(disturbed, hops, branches),
            pointer(channels_changed, hops),
            pace,
            pointer(spreads, branches),
            ffi.from_buffer(_EVIDENCE_ARRAY, evidence),
        )
        return evidence

    def step(
        self,
        scores: list[float],
        disturbed: list[bool],
        channels_changed: bool,
        pace: float,
        spreads: list[float],
    ) -> tuple[Any, ...]:
        """Return the fields of `EVIDENCE` for one hop. Arrays would cost more than the kernel."""
        if not len(scores) == len(disturbed) == len(spreads) == self._branches:
            raise ValueError(f"the kernel needs a value for each of {self._branches} branches")
        changed, room = [channels_changed], self._room_for_one
        lib.bs_evidence_run(self._handle, 1, scores, disturbed, changed, pace, spreads, room)
        return tuple(self._latest_evidence.item())


def _rule(groups: Sequence[Sequence[Table]], branches: int, hold: Holder) -> dict[str, Any]:
    read = [column for tables in groups for table in tables for column in table.columns]
    return {
        "group_count": len(groups),
        "groups": hold.new("bs_fusion[]", [_fusion(each, branches, hold) for each in groups]),
        "reads": hold(np.isin(np.arange(branches), read)),
    }


def _fusion(tables: Sequence[Table], branches: int, hold: Holder) -> dict[str, Any]:
    terms = []
    for columns, spans, values, weight in tables:
        if min(values.shape) < 2 or max(columns) >= branches:
            raise ValueError("a fusion table's axis is empty, or has no score")
        axes = [
            (column, points, *span)
            for column, points, span in zip(columns, values.shape, spans, strict=True)
        ]
        table = hold(np.ascontiguousarray(values, float))
        terms.append((len(axes), hold.new("bs_fusion_axis[]", axes), table, weight))
    return {"term_count": len(terms), "terms": hold.new("bs_fusion_term[]", terms)}
