"""The efforts that a model knows: the things that the person can do to be heard."""

from collections.abc import Sequence
from dataclasses import dataclass

MAX_EFFORTS = 4
LONGEST_NAME = 40
"""In characters. A name is said in every offer."""
LOWEST_LIGHT_HZ, HIGHEST_LIGHT_HZ = 5.0, 45.0
"""The range of flicker that EEG is searched for, and that a model may ask a screen to show."""


@dataclass(frozen=True)
class Effort:
    """One effort, such as to move the left hand or to look at one light."""

    name: str = ""
    """Empty only for a model's lone effort, which events then do not name."""
    light_hz: float | None = None
    """The frequency of the light that the person looks at, if this is a flicker task."""
    group: int | None = 0
    """Efforts that cannot be told apart share a group, and are used as one.

    None for an effort that does not show. It is never offered, and never presses.
    """

    def __post_init__(self) -> None:
        if not (self.name.isprintable() and len(self.name) <= LONGEST_NAME):
            raise ValueError(f"an effort's name must be plain text of up to {LONGEST_NAME} letters")
        if self.light_hz is not None and not LOWEST_LIGHT_HZ <= self.light_hz <= HIGHEST_LIGHT_HZ:
            raise ValueError(
                f"a light must flicker at {LOWEST_LIGHT_HZ:g} to {HIGHEST_LIGHT_HZ:g} Hz"
            )


PLAIN = (Effort(),)
"""The efforts of a model that has just one, with no name and no light."""


def all_are_lights(efforts: Sequence[Effort]) -> bool:
    """Whether every effort in use is a flicker task.

    Offers are then read even while the EEG's level is under suspicion. Looking at a light changes
    that level at the back of the head, and no fault of an electrode has the line of one light.
    """
    return all(each.light_hz for each in efforts if each.group is not None)


def names_by_group(efforts: Sequence[Effort]) -> list[list[str]]:
    """The names in each group. Raises `ValueError` if the efforts cannot be those of one model."""
    names = {each.name for each in efforts}
    if not 0 < len(names) == len(efforts) <= MAX_EFFORTS or ("" in names and len(names) > 1):
        raise ValueError(f"a model needs 1 to {MAX_EFFORTS} efforts, each with a name of its own")
    groups = {each.group for each in efforts if each.group is not None}
    if not groups or groups != set(range(len(groups))):
        raise ValueError("the groups of efforts must be numbered from 0")
    return [[each.name for each in efforts if each.group == group] for group in sorted(groups)]
