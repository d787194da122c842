"""All of a run's outputs, each worked as its role asks."""

from collections.abc import Iterable

from brainswitch.outputs.base import Role
from brainswitch.outputs.driver import Driver


class OutputGroup:
    """No method blocks, so the loop may call any of them at any time."""

    def __init__(self, drivers: Iterable[Driver] = ()) -> None:
        self._drivers = list(drivers)

    def press(self, deadline_s: float) -> None:
        """Close the switch, unless that cannot be done by `deadline_s` on the monotonic clock."""
        for driver in self._of("switch"):
            driver.press(deadline_s)

    def release(self) -> None:
        for driver in self._of("switch"):
            driver.release()

    def call(self) -> None:
        """Unlike a press, a call is never too late: it waits for an output that is away."""
        for driver in self._of("call"):
            driver.call()

    def end_call(self) -> None:
        for driver in self._of("call"):
            driver.release()

    def vouch(self) -> None:
        """Say that the person can be heard now. The healthy outputs open soon after this stops.

        It counts for nothing while another output has failed.
        """
        if all(driver.works for driver in self._drivers if driver.role != "healthy"):
            for driver in self._of("healthy"):
                driver.renew()

    @property
    def problems(self) -> list[str]:
        return [problem for driver in self._drivers if (problem := driver.problem)]

    def _of(self, role: Role) -> list[Driver]:
        return [driver for driver in self._drivers if driver.role == role]
