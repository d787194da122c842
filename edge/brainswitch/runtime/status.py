"""The whole device's status, from the mode, the engine's status and the other parts' problems."""

from collections.abc import Iterable

from brainswitch.decoder.switch.status import Status
from brainswitch.runtime.mode.state import Mode
from brainswitch.support.problems import Code, Problem

_ENGINE_CODES = {
    Code.WAITING_FOR_SENSOR,
    Code.COLLECTING_SIGNAL,
    Code.COLLECTING_SENSOR,
    Code.CHANNEL_FAULT,
    Code.SENSOR_LOST,
    Code.CHANGING_SENSORS,
    Code.SIGNAL_DISTURBED,
    Code.ENDLESS_EFFORT,
    Code.PAUSED,
}
"""What the engine says of the latest hop, which is out of date once no more come."""


def device_status(mode: Mode, engine: Status, others: Iterable[Problem]) -> Status:
    """The status that is announced, and that the page shows."""
    problems = engine.problems
    if mode.paused_for_round and mode.round_inhibits_outputs:
        problems = (mode.paused_for_round,)
    return with_problems(Status(mode.state, problems, engine.faults), others)


def with_problems(status: Status, others: Iterable[Problem]) -> Status:
    """Add problems that do not stop presses. They turn `ready` into `degraded`."""
    if not (others := tuple(others)):
        return status
    state = "degraded" if status.state == "ready" else status.state
    return Status(state, (*status.problems, *others), status.faults)


def status_without_signal(mode: Mode, latest: Status) -> Status:
    """What to show while no hops come, since the engine can then hear of no change."""
    others = tuple(each for each in latest.problems if each.code not in _ENGINE_CODES)
    if mode.controls.paused:
        return latest if latest.state == "paused" else Status("paused", others, latest.faults)
    if mode.answering_branches is None or mode.decided_at_s == float("-inf"):
        return latest
    return Status("blocked", (Problem(Code.SIGNAL_STOPPED), *others), latest.faults)
