"""This fills a short gap in EEG by autoregressive prediction (Janssen, Veldhuis and Vries 1986).

A straight line would cut every rhythm and any hum short, and spread their power over all bands.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brainswitch.decoder.streams import Flags, Floats

# The predictor's sizes, all in samples. Chosen by judgement; no fit to recordings is on record.
ORDER = 24
MIN_PAST_SAMPLES, MAX_PAST_SAMPLES = 4 * ORDER, 256
MAX_SAMPLES = 512
"""A longer hop is not predicted: at such rates the predictor spans too little time to help."""


def predict_gap(past_uv: Floats, hop_uv: Floats, missing: Flags) -> bool:
    """Predict the `missing` rows of a finite (samples, channels) hop in place. Say if it did.

    One autoregressive model serves all channels, which keeps how they relate as it was.
    """
    if len(past_uv) < MIN_PAST_SAMPLES or len(hop_uv) > MAX_SAMPLES:
        return False
    past_uv = past_uv[-MAX_PAST_SAMPLES:]
    offset_uv = past_uv[-ORDER:].mean(axis=0)
    centred = past_uv - past_uv.mean(axis=0)
    spans = sliding_window_view(centred / (centred.std(axis=0) + 1e-9), ORDER + 1, axis=0)
    spans = spans.reshape(-1, ORDER + 1)
    products = spans.T @ spans + 1e-6 * len(spans) * np.eye(ORDER + 1)
    whitener = np.append(-np.linalg.solve(products[:-1, :-1], products[:-1, -1]), 1)

    # Solve for the rows that leave the least prediction error over the whole hop.
    joined = np.concatenate([past_uv[-ORDER:], hop_uv]) - offset_uv
    errors = sliding_window_view(joined, ORDER + 1, axis=0) @ whitener
    lags = np.arange(len(hop_uv))[:, None] - np.flatnonzero(missing)
    reach = np.where((lags >= 0) & (lags <= ORDER), whitener[::-1][lags.clip(0, ORDER)], 0)
    hop_uv[missing] -= np.linalg.lstsq(reach, errors, rcond=1e-6)[0]
    return True
