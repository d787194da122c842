"""The tasks that a round cues, and their labels. Unlike `calibration`, this loads no web server."""

from brainswitch.calibration.effort_cues import effort_cues
from brainswitch.calibration.protocols import PROTOCOLS, REST, TASK_LABELS

__all__ = ["PROTOCOLS", "REST", "TASK_LABELS", "effort_cues"]
