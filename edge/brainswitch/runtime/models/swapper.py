"""The engine that decides, and the one that runs beside it until it can take over."""

from collections.abc import Callable, Mapping, Sequence

from brainswitch.decoder.events import Controls, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import CommandEvent, EngineCommand
from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.model import Model
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Observer

_SLEEPING = {False: EngineCommand("resume"), True: EngineCommand("standby")}
_LISTENING = {False: EngineCommand("ignore"), True: EngineCommand("listen")}
_FRESH = _SLEEPING[False], _LISTENING[False]
"""The standing of an engine that has been asked nothing."""


class ModelSwapper:
    """Both get every request, and each is announced, so that either's recording can be replayed."""

    def __init__(
        self, model: Model | None, observers: Sequence[Observer], act: Callable[[Event], None]
    ) -> None:
        self.model = model
        """The latest, which may not be in use yet."""
        self.incumbent: RunningEngine | None = None
        self._successor: RunningEngine | None = None
        self._observers, self._act = observers, act
        self._wants_successor = self._began_without = model is None
        self._standing = _FRESH
        self._time_s = 0.0

    def swap(self, model: Model) -> None:
        self.model, self._wants_successor = model, True

    def prepare(self, layout: Mapping[Modality, StreamInfo], time_s: float) -> None:
        """Start the first engine, once there is a model."""
        self._time_s = time_s
        if self.model and not self.incumbent:
            self.incumbent = self._start(self.model, layout)
            if self._began_without:
                self._announce(self.incumbent, "the first model")

    def request(self, request: EngineCommand) -> None:
        for decoder in filter(None, [self.incumbent, self._successor]):
            decoder.engine.request(request)
        self._act(CommandEvent.of(self._time_s, request))

    def stand(self, *, standby: bool, listening: bool) -> None:
        if self.incumbent:
            wanted = _SLEEPING[standby], _LISTENING[listening]
            self._bring(self._standing, wanted)
            self._standing = wanted

    def decide(self, hop: Hop, controls: Controls) -> Decision | None:
        self._time_s = hop.time_s
        if not self.incumbent:
            return None
        decision = self.incumbent.decide(hop, controls)
        self._standing = self.incumbent.engine.standing()
        return decision

    def follow(self, hop: Hop, controls: Controls) -> None:
        """The successor's turn, once everybody has heard of the incumbent's decision."""
        if not (old := self.incumbent):
            return
        if new := self._successor:
            new.decide(hop, controls)
            if new.can_relieve(old):
                self._hand_over(old, new)
                return
        # The requests that a new engine starts with would end a question under way.
        if self._wants_successor and self.model and not old.engine.busy:
            if new:
                self._retire(new)
            self._successor = self._start(self.model, old.layout)
            self._bring(_FRESH, self._standing)

    def finish(self) -> None:
        for event in self.incumbent.finish() if self.incumbent else ():
            self._act(event)

    def _bring(self, present: Sequence[EngineCommand], wanted: Sequence[EngineCommand]) -> None:
        for request in wanted:
            if request not in present:
                self.request(request)

    def _start(self, model: Model, layout: Mapping[Modality, StreamInfo]) -> RunningEngine:
        self._wants_successor = False
        decoder = RunningEngine(model, layout, self._time_s)
        for observer in self._observers:
            observer.on_start(decoder)
        return decoder

    def _hand_over(self, old: RunningEngine, new: RunningEngine) -> None:
        self.finish()
        self.incumbent, self._successor = new, None
        self._announce(new, "the new model")
        self._retire(old)
        # It may have woken by itself, on efforts that the old one did not accept.
        self._bring(new.engine.standing(), self._standing)

    def _announce(self, decoder: RunningEngine, which: str) -> None:
        details = {"start_s": decoder.start_s, "reason": f"{which} has taken over"}
        self._act(Event("engine", self._time_s, details))

    def _retire(self, decoder: RunningEngine) -> None:
        for observer in self._observers:
            observer.on_retire(decoder)
