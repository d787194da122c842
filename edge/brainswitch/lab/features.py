"""The feature extractors and their C kernels, which training runs unchanged."""

from brainswitch.decoder.extractor import FeatureExtractor, Measurement
from brainswitch.decoder.features import open_feature_set
from brainswitch.decoder.features.context import context_hops
from brainswitch.decoder.features.covariance import repair
from brainswitch.decoder.features.haemoglobin import STATISTICS
from brainswitch.decoder.features.recurrence import (
    MAX_BANDS,
    MAX_DIMENSIONS,
    MAX_WINDOWS,
    common_average,
)
from brainswitch.decoder.features.tangent import MAX_SOURCES, tangent_stage, tangent_vectors
from brainswitch.decoder.features.window import LONGEST_WINDOW_S, selected_features
from brainswitch.decoder.native.covariance import log_variance, project, sums_of_products
from brainswitch.decoder.native.envelope import (
    ANALYSIS_RATE_HZ,
    ENVELOPE_RATE_HZ,
    SOUND_CM_S,
    USUAL_PROBE_HZ,
)
from brainswitch.decoder.native.filterbank import FilterBank, stacked
from brainswitch.decoder.native.montage import relations
from brainswitch.decoder.native.recurrence import MAX_RADII, MAX_SAMPLES, MEASURES, Embedding
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.native.series import all_features
from brainswitch.decoder.stage import Stage

__all__ = [
    "ANALYSIS_RATE_HZ",
    "ENVELOPE_RATE_HZ",
    "LONGEST_WINDOW_S",
    "MAX_BANDS",
    "MAX_DIMENSIONS",
    "MAX_RADII",
    "MAX_SAMPLES",
    "MAX_SOURCES",
    "MAX_WINDOWS",
    "MEASURES",
    "SOUND_CM_S",
    "STATISTICS",
    "USUAL_PROBE_HZ",
    "Embedding",
    "FeatureExtractor",
    "FilterBank",
    "Measurement",
    "Resampler",
    "Stage",
    "all_features",
    "common_average",
    "context_hops",
    "log_variance",
    "open_feature_set",
    "project",
    "relations",
    "repair",
    "selected_features",
    "stacked",
    "sums_of_products",
    "tangent_stage",
    "tangent_vectors",
]
