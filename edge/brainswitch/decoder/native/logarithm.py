"""These kernels take the matrix logarithm of covariances, and flatten it to a vector."""

import numpy as np

from brainswitch.decoder.native.binding import lib, pointer, scratch
from brainswitch.decoder.streams import Floats


def shrunk_logarithm(matrices: Floats, shrinkage: float) -> Floats:
    """Return log((1 - shrinkage) M + shrinkage I) of each symmetric M in (..., size, size)."""
    size = matrices.shape[-1]
    result = np.array(matrices, dtype=np.float64, order="C")
    room = lib.BS_LOGARITHM_LANES * (2 * size * (size + 1) + 1)
    lib.bs_logarithm(
        pointer(result, *result.shape[:-2], size, size),
        result.size // size**2,
        size,
        shrinkage,
        scratch(room),
    )
    return result


def upper_triangles(matrices: Floats) -> Floats:
    """Flatten each symmetric matrix of (..., size, size), scaled so that distances are kept."""
    *stacked, _, size = matrices.shape
    vectors = np.empty((*stacked, size * (size + 1) // 2))
    source = pointer(matrices, *stacked, size, size)
    lib.bs_logarithm_upper(source, matrices.size // size**2, size, pointer(vectors, *vectors.shape))
    return vectors
