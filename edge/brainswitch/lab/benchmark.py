"""What the lab's benchmarks share with the device's."""

from brainswitch.decoder.language.next_words import next_words
from brainswitch.decoder.language.word_list import word_list
from brainswitch.ops.benchmark import kernels
from brainswitch.ops.benchmark.comparison import (
    Step,
    best_times,
    check_agreement,
    compare,
    run_once,
)
from brainswitch.ops.benchmark.context import BenchContext
from brainswitch.ops.benchmark.device import (
    TIMED_S,
    core_share,
    device_figures,
    engine_figure,
    engine_job,
    run_figures,
)
from brainswitch.ops.benchmark.kernels import AUDIO, BANDS_HZ, EEG, EMBEDDING, RADIUS, WINDOW_S
from brainswitch.ops.benchmark.process import BRAINSWITCH, peak_mb_of
from brainswitch.ops.benchmark.result_row import ResultRow, duration, rounded
from brainswitch.ops.benchmark.signal_feed import RETRY_S, Send
from brainswitch.ops.benchmark.signals import hops_for

__all__ = [
    "AUDIO",
    "BANDS_HZ",
    "BRAINSWITCH",
    "EEG",
    "EMBEDDING",
    "RADIUS",
    "RETRY_S",
    "TIMED_S",
    "WINDOW_S",
    "BenchContext",
    "ResultRow",
    "Send",
    "Step",
    "best_times",
    "check_agreement",
    "compare",
    "core_share",
    "device_figures",
    "duration",
    "engine_figure",
    "engine_job",
    "hops_for",
    "kernels",
    "next_words",
    "peak_mb_of",
    "rounded",
    "run_figures",
    "run_once",
    "word_list",
]
