"""An engine that begins part-way through a run, and the moment when it can take over."""

from collections.abc import Mapping

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.events import Controls, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.decoder.switch.status import Status
from brainswitch.decoder.switch.trigger import rearm_level
from brainswitch.model import Model

LEAD_IN_S = 60.0
"""How long a new model waits for a sensor that the old one has a score from."""
LONGEST_LEAD_IN_S = 120.0
"""After this long a new model takes over even if neither engine has been calm."""


class RunningEngine:
    """A fresh engine whose first hop begins at the run's `start_s`."""

    def __init__(
        self, model: Model, layout: Mapping[Modality, StreamInfo], start_s: float = 0.0
    ) -> None:
        self.model, self.layout, self.start_s = model, layout, start_s
        self.engine = Engine(model, layout)
        self._latest: Decision | None = None
        self._armed = False
        self._last_effort_s = start_s

    @property
    def status(self) -> Status:
        return self.engine.status or Status("starting")

    def decide(self, hop: Hop, controls: Controls) -> Decision:
        self.engine.controls = controls
        self._latest = decision = self.engine.step(hop)
        for event in decision.events:
            if event.event in ("armed", "disarmed", "press"):
                self._armed = event.event == "armed"
        score, threshold = decision.score, decision.threshold
        raised = score is not None and threshold is not None and score >= rearm_level(threshold)
        if raised or decision.closed or self._armed:
            self._last_effort_s = decision.time_s
        return decision

    def finish(self) -> list[Event]:
        return self.engine.finish()

    def can_replace(self, active: "RunningEngine") -> bool:
        """True once a change of engine would neither lose an effort nor count one twice."""
        if self._latest is None or active._latest is None:
            return False
        if self.engine.busy or active.engine.busy:  # A question cannot change hands.
            return False
        if active.engine.expects_effort:  # The new engine may not know that one was asked for.
            return False
        age_s = self._latest.time_s - self.start_s
        works = self._scored() >= active._scored()
        calm = self._is_calm() and active._is_calm()
        return age_s >= LONGEST_LEAD_IN_S or (calm and (works or age_s >= LEAD_IN_S))

    def _scored(self) -> set[Modality]:
        """The sensors that have a say in the latest decision."""
        assert self._latest
        branches = [self.model.branches[name] for name in self._latest.branch_scores]
        return {modality for branch in branches for modality, _ in branch.inputs}

    def _is_calm(self) -> bool:
        assert self._latest
        return self._latest.time_s - self._last_effort_s >= self.model.trigger.refractory_s
