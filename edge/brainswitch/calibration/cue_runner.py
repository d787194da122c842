"""Runs a session: sensors in, cues out to the page, and the page's reports back."""

import logging
import queue
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from brainswitch.calibration.head_map import head_map
from brainswitch.calibration.protocols import REST
from brainswitch.calibration.schedule import Plan
from brainswitch.calibration.session import Session
from brainswitch.calibration.trial_recorder import TrialRecorder
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.sensors.faults import list_faults
from brainswitch.decoder.sensors.precalibration import UncalibratedQuality, open_check
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import HOPS_PER_S, MODALITY_NAMES, Modality, channel_key
from brainswitch.sources.acquisition import Acquisition
from brainswitch.support.errors import InputError
from brainswitch.support.toml_file import build
from brainswitch.web.status_text import sensor_view

logger = logging.getLogger("brainswitch")

MIN_PATIENCE_S = 2.0
"""A late sample is useless to a switch, but as good as any to a recording."""

_LOST_HOPS = 2 * HOPS_PER_S
_CLOCK_HOPS = 2 * HOPS_PER_S
_PAUSE_REASONS = {
    "asked": "Someone asked for a pause.",
    "hidden": "The page with the cues was closed or left the screen.",
    "lost": "The page with the cues lost contact with the device.",
    "other_page": "It was paused from another phone or page.",
}


@dataclass(frozen=True)
class _CueCommand:
    action: Literal["start", "pause", "stop", "shown"]
    flicker_accepted: bool = False
    outputs: bool = False
    page: str = ""
    """A name that the page which starts the cues gives itself, to tell it from other pages."""
    why: Literal["asked", "hidden", "lost", "other_page"] = "asked"
    step: int = 0
    clock_s: float = 0.0
    """When the step was shown, on this computer's monotonic clock."""
    dropped_frames: bool = False
    """The lights of the trial before that step were not drawn properly."""


class CueRunner:
    """Gives the cues and collects their timing. Only `request` is for the server's threads."""

    def __init__(
        self,
        plan: Plan,
        acquisition: Acquisition,
        modalities: list[Modality],
        recorder: TrialRecorder | None,
        patience_s: float,
    ) -> None:
        self.session = Session(plan, recorder)
        self.quality: dict[Modality, Quality | None] = dict.fromkeys(modalities)
        self.noticed: Mapping[Modality, Mapping[str, str]] = {}
        """The faults that a model sees, such as swapped leads, by channel."""
        self.self_paced = False
        """No page reports the cues: each counts as shown once it is on offer."""
        self.works_outputs = False
        self._page = ""
        self._plan, self._acquisition, self._recorder = plan, acquisition, recorder
        self._patience_s = max(patience_s, MIN_PATIENCE_S)
        self._requests: queue.SimpleQueue[_CueCommand] = queue.SimpleQueue()
        self._checks: dict[Modality, UncalibratedQuality] = {}
        self._lost_hops: dict[Modality, int] = {}  # Of the sensors that worked at the start.
        self._epochs_s: deque[float] = deque(maxlen=_CLOCK_HOPS)
        self._time_s = 0.0
        self._offered = (0, 0.0)  # A step's number, and since when.

    def request(self, fields: dict[str, Any]) -> None:
        request = build(_CueCommand, fields, "the request")
        if request.action == "start" and self._plan.flicker and not request.flicker_accepted:
            raise InputError("Read the warning about flicker, and tick its box first.")
        self._requests.put(request)

    def tick(self) -> bool:
        """Handle the page's requests and its silence. Return whether there were any requests."""
        asked = not self._requests.empty()
        while not self._requests.empty():
            self._handle(self._requests.get())
        session, now_s = self.session, time.monotonic()
        if self.self_paced:
            if session.phase == "check" or session.reason:
                self._start()
            session.shown(session.number, self._time_s)
        if self._offered[0] != session.number:
            self._offered = session.number, now_s
        if session.awaiting_page and now_s - self._offered[1] > self._patience_s:
            self._pause("The page did not show a cue. Keep it open and in front.")
        return asked

    def take(self, hop: Hop) -> None:
        if not self._checks:
            layout = self._acquisition.layout or {}
            self._checks = {key: open_check(info) for key, info in layout.items()}
            if self._recorder:
                self._recorder.layout = layout
        self._time_s = hop.time_s
        self._epochs_s.append(time.monotonic() - hop.time_s)
        self.session.add(hop)
        for modality, block in hop.blocks.items():
            quality = self._with_noticed(modality, self._checks[modality].judge(block))
            self.quality[modality] = quality
            if modality in self._lost_hops:
                lost = bool(quality and quality.lost)
                self._lost_hops[modality] = self._lost_hops[modality] + 1 if lost else 0
                if self._lost_hops[modality] >= _LOST_HOPS:
                    self._pause(f"The {MODALITY_NAMES[modality]} signal was lost.")

    def view(self) -> dict[str, Any]:
        session, layout = self.session, self._acquisition.layout or {}
        problems, step = self._acquisition.problems, session.step
        judged = {key: quality for key, quality in self.quality.items() if quality}
        coming = step and step.coming and asdict(step.coming)
        return {
            "phase": session.phase,
            "reason": session.reason,
            "page": self._page,
            "time_s": self._time_s,
            "step": step and {"number": session.number, **asdict(step.cue), "coming": coming},
            "cues": [asdict(cue) for cue in (*self._plan.tasks, REST)],
            "lights": [asdict(cue) for cue in self._plan.lit],
            "trial_s": self._plan.pace.trial_s,
            "warning": self._plan.warning,
            "recorded": len(session.trials),
            "rejected": session.rejected,
            "rejection_note": session.rejection_note,
            "trials": self._plan.trials,
            "left_s": session.left_s,
            "can_start": bool(self._working()),
            "sensors": [
                sensor_view(key, layout.get(key), quality, problems.get(key, ""))
                for key, quality in self.quality.items()
            ],
            "faults": [fault._asdict() for fault in list_faults(judged)],
            "head": head_map(layout["eeg"].channels) if "eeg" in layout else [],
        }

    def _working(self) -> list[Modality]:
        return [key for key, quality in self.quality.items() if quality and not quality.lost]

    def _handle(self, request: _CueCommand) -> None:
        if request.action == "start" and not self.session.step:
            self.works_outputs, self.self_paced = request.outputs, False
            self._page = request.page
            self._start()
        elif request.action == "pause":
            # A self-paced round goes on by itself after a pause that has a reason.
            self.session.pause("" if self.self_paced else _PAUSE_REASONS[request.why])
        elif request.action == "stop":
            self.session.stop()
        elif request.action == "shown" and self.session.awaiting_page:
            # It cannot have been shown before it was offered, nor after now.
            clock_s = min(max(request.clock_s, self._offered[1]), time.monotonic())
            # The promptest of the recent hops tells best when the signal's time was zero.
            time_s = clock_s - min(self._epochs_s)
            self.session.shown(request.step, time_s, dropped_frames=request.dropped_frames)

    def _start(self) -> None:
        if working := self._working():
            self._lost_hops = dict.fromkeys(working, 0)
            self.session.start()

    def _with_noticed(self, modality: Modality, quality: Quality | None) -> Quality | None:
        if not (quality and (noticed := self.noticed.get(modality))):
            return quality
        layout = self._acquisition.layout or {}
        spelt = {channel_key(name): name for name in layout[modality].channels}
        faults = {spelt.get(channel_key(name), name): fault for name, fault in noticed.items()}
        return replace(quality, faults={**faults, **quality.faults})

    def _pause(self, reason: str) -> None:
        if self.session.step:
            logger.warning("Paused. %s", reason)
            self.session.pause(reason)
