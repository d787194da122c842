"""Changes the model with no gap: a new engine runs beside the active one until it can take over."""

from collections.abc import Callable, Mapping, Sequence

from brainswitch.decoder.events import ControlEvent, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import CommandEvent, EngineCommand
from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.decoder.tuning.day import DayTuning, TuningEvent
from brainswitch.model import Model
from brainswitch.runtime.mode.state import EngineMode
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Observer


class ModelSwapper:
    """Holds the active engine and the pending one.

    Both get every command, and each command is announced, so either's recording can be replayed.
    """

    def __init__(
        self,
        model: Model | None,
        observers: Sequence[Observer],
        dispatch: Callable[[Event], None],
    ) -> None:
        self.model = model
        """The latest model, which may not be in use yet."""
        self.active: RunningEngine | None = None
        self._pending: RunningEngine | None = None
        self._observers, self._dispatch = observers, dispatch
        self._wants_new_engine = self._began_without_model = model is None
        self._mode = EngineMode()
        """What the engines have been told, or what the first is to be told."""
        self._time_s = 0.0

    def swap(self, model: Model) -> None:
        self.model, self._wants_new_engine = model, True

    def prepare(self, streams: Mapping[Modality, StreamInfo], time_s: float) -> None:
        """Start the first engine, once there is a model."""
        self._time_s = time_s
        if self.model and not self.active:
            self.active = self._start(self.model, streams)
            if self._began_without_model:
                self._announce(self.active, is_new=False)
            self._change_mode(EngineMode(), self._mode)

    def set_mode(self, wanted: EngineMode) -> None:
        """Bring the engines, and any later one, into a mode."""
        before, self._mode = self._mode, wanted
        if wanted.controls != before.controls:
            self._dispatch(ControlEvent.of(self._time_s, wanted.controls))
        if self.active:
            self._change_mode(before, wanted)

    def command(self, command: EngineCommand) -> None:
        for running in filter(None, [self.active, self._pending]):
            running.engine.request(command)
        self._dispatch(CommandEvent.of(self._time_s, command))

    def hold_presses(self) -> None:
        if self.active:
            self.command(EngineCommand("hold"))

    def tune(self, tuning: DayTuning) -> None:
        engines = [each for each in (self.active, self._pending) if each]
        for running in engines:
            running.engine.tune(tuning)
        if any(tuning.fits(each.model) for each in engines):
            self._dispatch(TuningEvent.of(self._time_s, tuning))

    def cancel_selection(self) -> None:
        if self.active and self.active.engine.busy:
            self.command(EngineCommand("cancel"))

    def decide(self, hop: Hop) -> Decision | None:
        """Step the active engine."""
        self._time_s = hop.time_s
        if not self.active:
            return None
        decision = self.active.decide(hop, self._mode.controls)
        # The engine leaves standby by itself when the person wakes it.
        self._mode = self._mode._replace(standby=self.active.engine.in_standby)
        return decision

    def follow(self, hop: Hop) -> None:
        """Step the pending engine, once everybody has heard of the active one's decision."""
        if not (old := self.active):
            return
        if new := self._pending:
            new.decide(hop, self._mode.controls)
            if new.can_replace(old):
                self._hand_over(old, new)
                return
        # The commands that a new engine starts with would end a question under way.
        if self._wants_new_engine and self.model and not old.engine.busy:
            if new:
                self._retire(new)
            self._pending = self._start(self.model, old.layout)
            self._change_mode(EngineMode(), self._mode)

    def finish(self) -> None:
        for event in self.active.finish() if self.active else ():
            self._dispatch(event)

    def _change_mode(self, present: EngineMode, wanted: EngineMode) -> None:
        if wanted.standby != present.standby:
            self.command(EngineCommand("standby" if wanted.standby else "resume"))
        if wanted.listening != present.listening:
            self.command(EngineCommand("listen" if wanted.listening else "ignore"))
        if wanted.prompt_s != present.prompt_s:
            self.command(EngineCommand("prompt_time", say_s=(wanted.prompt_s,)))

    def _start(self, model: Model, streams: Mapping[Modality, StreamInfo]) -> RunningEngine:
        self._wants_new_engine = False
        running = RunningEngine(model, streams, self._time_s)
        for observer in self._observers:
            observer.on_start(running)
        return running

    def _hand_over(self, old: RunningEngine, new: RunningEngine) -> None:
        self.finish()
        self.active, self._pending = new, None
        self._announce(new, is_new=True)
        self._retire(old)
        # It may have woken by itself, on efforts that the old one did not accept.
        self._change_mode(self._mode._replace(standby=new.engine.in_standby), self._mode)

    def _announce(self, running: RunningEngine, *, is_new: bool) -> None:
        which = "the new model" if is_new else "the first model"
        details = {
            "start_s": running.start_s,
            "new_model": is_new,
            "reason": f"{which} has taken over",
        }
        self._dispatch(Event("engine", self._time_s, details))

    def _retire(self, running: RunningEngine) -> None:
        for observer in self._observers:
            observer.on_retire(running)
