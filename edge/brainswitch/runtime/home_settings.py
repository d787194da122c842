"""The settings that a carer may change from the page, and how they overrule the installer's.

To let the page change another field of `Settings`, add a row to `HOME_SETTINGS`. Whatever uses the
field then reads it from `LiveSettings`.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from brainswitch.runtime.settings import Settings
from brainswitch.runtime.state_file import StateFile
from brainswitch.support.errors import InputError, suggestion
from brainswitch.support.toml_file import build

logger = logging.getLogger("brainswitch")

FILE = "home-settings.json"


@dataclass(frozen=True)
class HomeSetting:
    """A field of `Settings` that the page shows, with its words for the carer."""

    name: str
    control: Literal["hours", "list", "slider", "lines", "tick", "consent"]
    title: str
    meaning: str
    off_on: tuple[Any, Any] = (False, True)
    """The field's values when a tick or a consent is off and on."""
    is_allowed: Callable[[Settings], bool] = lambda installers: True
    """Whether the installer's settings leave it to the home."""


_ROWS = (
    HomeSetting(
        "night",
        "hours",
        "Night hours",
        "The switch goes into standby between these times. The person can still wake it.",
    ),
    HomeSetting(
        "open_board",
        "tick",
        "The person can open the board alone",
        "This is how they call. Turn it off only if it keeps interrupting a communication aid.",
    ),
    HomeSetting(
        "language",
        "list",
        "Language",
        "The voice, and the standard board. A board of your own is not translated.",
    ),
    HomeSetting("speaker", "list", "Speaker", "Where the device speaks."),
    HomeSetting("volume", "slider", "Volume", "The person must hear every choice clearly."),
    HomeSetting(
        "names",
        "lines",
        "Names for spelling",
        "People, places and pets, one on each line. Spelling finds these sooner.",
    ),
    HomeSetting(
        "flicker_consent",
        "consent",
        "Show flickering lights in questions and checks",
        "Only for a model that is worked by looking at lights. Flicker can cause a seizure, even "
        "in someone who has never had one. Do not allow it if anyone who can see the screen has "
        "epilepsy, is sensitive to light, or has a close relative who is. Ask their doctor first.",
    ),
    HomeSetting(
        "flicker_to_call",
        "consent",
        "Also show the lights twice a minute, for calling",
        "With such a model, this is the only way for the person to call. The lights then flicker "
        "day and night, also when nobody is there to see a seizure or to stop them.",
    ),
    HomeSetting(
        "keep_words",
        "consent",
        "Keep what the person says",
        "Their answers and messages are stored on the device, with the time of each.",
    ),
    HomeSetting(
        "keep_rounds",
        "consent",
        "Keep the signal of checks and practice",
        "Their brain signal during those is stored, so that the switch can learn from it.",
        is_allowed=lambda installers: installers.state_dir is not None,
    ),
    HomeSetting(
        "record",
        "consent",
        "Record the brain signal all the time",
        "It helps the lab to find a fault. Whoever has it can work out all that the person said.",
        off_on=("decisions", "raw"),
        is_allowed=lambda installers: bool(installers.state_dir) and installers.record != "off",
    ),
    HomeSetting(
        "notify_words",
        "consent",
        "Send urgent words to the installer's addresses",
        "A notification then quotes an urgent message. Whoever runs the service can read it.",
        is_allowed=lambda installers: installers.notify_file is not None,
    ),
)
HOME_SETTINGS: Mapping[str, HomeSetting] = {row.name: row for row in _ROWS}


@dataclass(frozen=True)
class HomeValues:
    """What the state folder holds: the value of each setting that was changed at home."""

    values: Mapping[str, Any] = field(default_factory=dict)


def home_file(installers: Settings) -> StateFile[HomeValues]:
    """Read the home's values. If they are lost, no consent counts: it may have been withdrawn."""
    file = StateFile(installers.state_dir and installers.state_dir / FILE, HomeValues())
    if file.is_lost:
        consents = (row for row in _ROWS if row.control == "consent" and row.is_allowed(installers))
        file.value = HomeValues({row.name: row.off_on[0] for row in consents})
    return file


def checked_value(installers: Settings, name: str, value: Any) -> Any:
    """Turn a value from JSON into the field's own, or raise `InputError`."""
    if name not in HOME_SETTINGS:
        raise InputError(f"{name!r} cannot be set at home. {suggestion(name, HOME_SETTINGS)}")
    row = HOME_SETTINGS[name]
    if not row.is_allowed(installers):
        raise InputError(f"Only whoever installed the device can change {name}.")
    if row.control in ("tick", "consent") and value not in row.off_on:
        raise InputError(f"{name} must be {row.off_on[0]!r} or {row.off_on[1]!r}.")
    if value is None and getattr(Settings, name) is None:
        return None
    return getattr(build(Settings, {name: value}, row.title), name)


def usable_values(installers: Settings, stored: HomeValues) -> dict[str, Any]:
    """Those of the stored values that can be in force. A warning names each of the others."""
    usable = {}
    for name, value in stored.values.items():
        try:
            usable[name] = checked_value(installers, name, value)
        except InputError as error:
            logger.warning("A setting that was made on the page is not in force. %s", error)
    return usable


def overruled(installers: Settings, values: Mapping[str, Any]) -> Settings:
    """The installer's settings with the home's checked values in their place."""
    settings = replace(installers, **values)
    # Unless it is said, `open_board` follows the speaker. A change of speaker must not end calling.
    if settings.open_board is None and installers.person_opens_board > settings.person_opens_board:
        return replace(settings, open_board=True)
    return settings


def in_force(installers: Settings) -> Settings:
    """The settings that a run would use, for a command that works beside one."""
    return overruled(installers, usable_values(installers, home_file(installers).value))
