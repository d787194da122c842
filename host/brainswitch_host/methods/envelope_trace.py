"""A recorded Doppler stream's envelope, on the recording's own time axis."""

import math

import numpy as np

from brainswitch.lab.features import ENVELOPE_RATE_HZ
from brainswitch.lab.sensors import open_envelope
from brainswitch.lab.signals import Floats
from brainswitch_host.recording import Stream

BLOCK_S = 10.0
LONGEST_BRIDGE_S = 0.5  # The longest gap in the envelope that is filled with a straight line.


def trace_envelope(
    stream: Stream, start_s: float = 0.0, stop_s: float = math.inf
) -> tuple[Floats, Floats]:
    """Times (rows,) and the device's envelope (rows, arteries) in cm/s, with its delay taken out.

    Artefacts are bridged with a straight line. Longer stretches without flow are NaN.
    """
    stop_s = min(stop_s, stream.duration_s)
    kernel = open_envelope(stream.info)
    edges_s = [*np.arange(start_s, stop_s, BLOCK_S), stop_s]
    blocks = map(stream.between, edges_s, edges_s[1:])
    traced = np.vstack([np.empty((0, kernel.arteries)), *map(kernel.run, blocks)])
    traced_s = start_s + np.arange(len(traced)) / ENVELOPE_RATE_HZ - kernel.delay_s
    rows = math.ceil(round((stop_s - start_s) * ENVELOPE_RATE_HZ, 6))
    times_s = start_s + np.arange(rows) / ENVELOPE_RATE_HZ
    return times_s, np.column_stack([_bridge(times_s, traced_s, column) for column in traced.T])


def _bridge(times_s: Floats, traced_s: Floats, cm_s: Floats) -> Floats:
    seen = np.isfinite(cm_s)
    if not seen.any():
        return np.full(len(times_s), np.nan)
    gaps_s = np.diff([times_s[0], *traced_s[seen], times_s[-1]])
    too_long = gaps_s[np.searchsorted(traced_s[seen], times_s)] > LONGEST_BRIDGE_S
    return np.where(too_long, np.nan, np.interp(times_s, traced_s[seen], cm_s[seen]))
