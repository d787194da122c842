"""What the spatial methods share: covariances that may have lost electrodes or rank."""

import numpy as np

from brainswitch.lab.features import repair
from brainswitch.lab.signals import Flags, Floats

RANK_TOLERANCE = 1e-10  # An eigenvalue under this share of the largest holds no signal.


def intact(covariances: Floats) -> Flags:
    """Which of (windows, bands, channels, channels) have no failed electrode."""
    return ~np.isnan(np.trace(covariances[:, 0], axis1=1, axis2=2))


def reference_covariance(covariances: Floats) -> Floats:
    """(bands, channels, channels): the mean, from which failed electrodes are filled in."""
    whole = intact(covariances)
    if whole.all():
        return covariances.mean(axis=0)
    if whole.mean() > 0.2:
        return covariances[whole].mean(axis=0)
    # Pairs of electrodes then overlap in different windows, so the mean need not be a covariance.
    known = (~np.isnan(covariances)).sum(axis=0)
    values, vectors = np.linalg.eigh(np.nansum(covariances, axis=0) / np.maximum(known, 1))
    return vectors * np.abs(values)[:, None] @ vectors.mT


def repaired(covariances: Floats, reference: Floats) -> Floats:
    """Failed electrodes filled in, just as the device does it."""
    damaged = np.flatnonzero(~intact(covariances))
    covariances = np.array(
        covariances, dtype=np.float64, order="C", copy=bool(len(damaged)) or None
    )
    for window in damaged:
        covariances[window] = repair(covariances[window], reference)
    return covariances


def whiteners(covariance: Floats, shrinkage: float) -> Floats:
    """(bands, channels, rank): whitens each band within the subspace that holds its signal.

    An average reference, a bridge or a dead electrode leaves directions with no signal, and those
    are dropped. Shrinkage is towards the median eigenvalue, which a common-mode hum cannot sway.
    """
    values, vectors = np.linalg.eigh(covariance)
    rank = (values > RANK_TOLERANCE * values[:, -1:]).sum(axis=1).min()
    if not rank:
        raise ValueError("a band holds no signal at all")
    values, vectors = values[:, -rank:], vectors[:, :, -rank:]
    return vectors / np.sqrt(values + shrinkage * np.median(values, axis=1, keepdims=True))[:, None]
