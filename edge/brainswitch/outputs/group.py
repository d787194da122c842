"""All of a run's outputs, each worked as its role asks."""

from collections.abc import Iterable, Sequence

from brainswitch.decoder.effort import Effort
from brainswitch.outputs.base import Role
from brainswitch.outputs.driver import Driver
from brainswitch.outputs.routing import unreachable
from brainswitch.support.problems import Problem


class OutputGroup:
    """The outputs as one. No method blocks, so the loop may call any of them at any time."""

    def __init__(self, drivers: Iterable[Driver] = ()) -> None:
        self._drivers = list(drivers)
        self._unreachable: list[Problem] = []

    def expect(self, efforts: Sequence[Effort]) -> Problem | None:
        """Take note of a new model's efforts. An output that none can press becomes a problem.

        The first of those is returned.
        """
        self._unreachable = unreachable(self._drivers, efforts)
        return next(iter(self._unreachable), None)

    def press(self, deadline_s: float, effort: str | None = None) -> None:
        """Close the outputs of this effort, and those that take every effort.

        None is closed later than `deadline_s` on the monotonic clock.
        """
        for driver in self._of("switch"):
            if driver.effort in (None, effort):
                driver.press(deadline_s)

    def press_all(self, deadline_s: float) -> None:
        """Close every switch output, whichever effort it is for."""
        for driver in self._of("switch"):
            driver.press(deadline_s)

    def release(self) -> None:
        for driver in self._of("switch"):
            driver.release()

    def call(self) -> None:
        """Close the call outputs. Unlike a press, a call waits for an output that is away."""
        for driver in self._of("call"):
            driver.call()

    def end_call(self) -> None:
        for driver in self._of("call"):
            driver.release()

    def heartbeat(self) -> None:
        """Keep the healthy outputs closed. They open by themselves soon after this stops."""
        for driver in self._of("healthy"):
            driver.renew()

    @property
    def works(self) -> bool:
        """Whether every output for presses and calls is connected and responding."""
        return all(driver.works for driver in self._drivers if driver.role != "healthy")

    @property
    def problems(self) -> list[Problem]:
        failed = [problem for driver in self._drivers if (problem := driver.problem)]
        return failed + self._unreachable

    def _of(self, role: Role) -> list[Driver]:
        return [driver for driver in self._drivers if driver.role == role]
