"""The person's calls in the log, and how long each waited."""

from dataclasses import dataclass

from brainswitch.ops.usage.runs import Entry, Log
from brainswitch.runtime.logs.privacy import CALL_ENDS


@dataclass
class Call:
    """One call, from when the person made it until it ended, through any restart."""

    at_s: float
    is_dated_early: bool
    """The log hides its time, so `at_s` is the start of the conversation that it came in."""
    times: int = 1
    """How often the person called while it waited."""
    end: str = ""
    """The event that ended it. Empty if the log has none."""
    waited_s: float | None = None
    is_upper_bound: bool = False
    """It may have waited for less than `waited_s`."""

    def finish(self, entry: Entry, at_s: float) -> None:
        self.end = entry.event
        logged_s = entry.details.get("waited_s")
        if isinstance(logged_s, int | float) and 0 <= logged_s < 10**9:
            self.waited_s = logged_s
        else:
            self.waited_s = max(at_s - self.at_s, 0)
            self.is_upper_bound = self.is_dated_early or bool(entry.details.get("held"))


def calls_in(log: Log) -> list[Call]:
    """Every call in the log, oldest first."""
    calls: list[Call] = []
    waiting: Call | None = None
    conversation_s: float | None = None
    for run in log.runs:
        if run.zero_s is None:
            continue
        is_from_earlier_run = True
        for entry in run.entries:
            at_s, details = run.zero_s + entry.up_s, entry.details
            if entry.event == "conversation" and details.get("on"):
                conversation_s = at_s
            elif entry.event == "call":
                is_restored = details.get("by") == "restart"
                if waiting and (is_restored or not is_from_earlier_run):
                    waiting.times += not is_restored
                else:
                    began_s = conversation_s if details.get("held") else None
                    waiting = Call(at_s if began_s is None else began_s, began_s is not None)
                    calls.append(waiting)
                is_from_earlier_run = False
            elif entry.event in CALL_ENDS and waiting:
                waiting.finish(entry, at_s)
                waiting = None
    return calls
