"""A branch's ONNX graph, run by onnxruntime."""

import numpy as np

from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Floats


class Classifier(Kernel):
    """Scores a branch's features with its ONNX graph.

    The graph's input `features` is (rows, features) in doubles, and its output `score` has one
    value a row.
    """

    def __init__(self, graph: bytes) -> None:
        # Not at the top: `doctor` and `release` must work where this import kills the process.
        import onnxruntime

        options = onnxruntime.SessionOptions()
        # One dot product: threads and a memory arena would only cost battery.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        # Otherwise the bytes' own header could choose a format that has not been vetted.
        options.add_session_config_entry("session.load_model_format", "ONNX")
        self._session = onnxruntime.InferenceSession(
            graph, options, ["CPUExecutionProvider"], enable_fallback=False
        )
        # Bound once: converting the arrays at each call would cost as much as the graph does.
        self._binding = self._session.io_binding()
        self._features, self._score = np.zeros((1, 0)), np.zeros(1)
        self._binding.bind_output("score", "cpu", 0, np.float64, [1], self._score.ctypes.data)

    def score(self, features: Floats) -> float:
        if self._features.size != len(features):
            self._features = np.zeros((1, len(features)))
            self._binding.bind_cpu_input("features", self._features)
        self._features[0] = features
        self._session.run_with_iobinding(self._binding)
        return self._score.item()
