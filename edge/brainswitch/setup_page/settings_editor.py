"""The set-up page's settings: changing them, giving them back, and withdrawing a consent."""

import json
import logging
import threading
from collections.abc import Sequence
from typing import Any

from brainswitch.aac.board import LANGUAGES
from brainswitch.runtime.home_settings import HOME_SETTINGS, HomeSetting
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.worker import Worker
from brainswitch.setup_page.on_loop import LONGEST_WAIT_S, on_loop
from brainswitch.setup_page.withdrawn_data import COVERED
from brainswitch.sound.voices import voices
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.routes import Action, Content, Routes

logger = logging.getLogger("brainswitch")

_MAX_REQUEST_BYTES = 2**15


class SettingsEditor(PagePlugin):
    """Shows each row of `HOME_SETTINGS`, and takes one change at a time.

    `writers` store what the consents cover. A deletion waits for what they have still to write.
    """

    def __init__(self, context: PageContext, writers: Sequence[Worker]) -> None:
        self._live, self._inbox, self._speaker = context.live, context.inbox, context.speaker
        self._writers = writers
        self._changing = threading.Lock()
        self._revision = 0
        self._found_empty: set[str] = set()  # A search reads the whole log, so it is made once.

    def routes(self) -> Routes:
        takers = {"change": self._change, "reset": self._reset, "delete": self._delete}
        return Routes(
            contents={
                "/settings": lambda: _json(self._description()),
                "/settings/withdrawn": self._withdrawn,
            },
            actions={
                f"/settings/{verb}": Action(_MAX_REQUEST_BYTES, take)
                for verb, take in takers.items()
            },
        )

    def view(self) -> dict[str, Any]:
        opens_board = self._live.current.person_opens_board
        return {"settings": {"revision": self._revision, "opens_board": opens_board}}

    def _description(self) -> dict[str, Any]:
        live, output = self._live, self._speaker.output
        rows = [
            {
                "name": row.name,
                "control": row.control,
                "title": row.title,
                "meaning": row.meaning,
                "off_on": row.off_on,
                "value": _value(live.current, row),
                "installers": _value(live.installers, row),
                "is_from_home": row.name in live.home_values,
                "options": self._options(row),
                "covers": COVERED[row.name].words if row.name in COVERED else "",
            }
            for row in HOME_SETTINGS.values()
            if row.is_allowed(live.installers)
        ]
        return {
            "rows": rows,
            "is_kept": live.current.state_dir is not None,
            "output": output and {"label": output.label, "caution": output.caution},
        }

    def _options(self, row: HomeSetting) -> list[tuple[Any, str]]:
        """The values of a list, each with its words. The page may set no others."""
        options: dict[Any, str] = {}
        if row.name == "language":
            options |= _languages()
        elif row.name == "speaker":
            options[None] = "Automatic"
            options |= {each.name: each.label for each in self._speaker.outputs()}
            options["off"] = "None: only a page that the person can see"
        else:
            return []
        for settings in (self._live.installers, self._live.current):
            options.setdefault(value := _value(settings, row), value)
        return list(options.items())

    def _change(self, fields: dict[str, Any]) -> dict[str, Any]:
        row, value = _row(fields), fields.get("value")
        if row.control == "list" and value not in [each for each, _ in self._options(row)]:
            raise InputError(f"{row.title}: that is no longer in the list. Choose another.")
        return self._apply(row, fields, {row.name: value}, [])

    def _reset(self, fields: dict[str, Any]) -> dict[str, Any]:
        row = _row(fields)
        return self._apply(row, fields, {}, [row.name])

    def _apply(
        self, row: HomeSetting, fields: dict[str, Any], values: dict[str, Any], reset: list[str]
    ) -> dict[str, Any]:
        """Make a change, if the setting is still what the page last saw, which is `was`."""
        with self._changing:
            if fields.get("was") != _value(self._live.current, row):
                raise InputError(
                    "That has just been changed on another phone, so your change was not made. "
                    "Save it again if you still want it."
                )
            self._live.change(values, reset)
            self._found_empty.discard(row.name)
            self._revision += 1
        return self._description()

    def _is_withdrawn(self, name: str) -> bool:
        return getattr(self._live.current, name) != HOME_SETTINGS[name].off_on[1]

    def _withdrawn(self) -> Content:
        """The consents that are not given, but under which something is still stored."""
        settings, found = self._live.current, []
        with self._changing:
            for name, covered in COVERED.items():
                if (
                    settings.state_dir
                    and self._is_withdrawn(name)
                    and name not in self._found_empty
                ):
                    if covered.is_stored(settings.state_dir, settings):
                        found.append(name)
                    else:
                        self._found_empty.add(name)
        return _json({"names": found})

    def _delete(self, fields: dict[str, Any]) -> None:
        name = _row(fields).name
        with self._changing:
            settings = self._live.current
            if name not in COVERED or not self._is_withdrawn(name):
                raise InputError("The person has agreed to keep that, so nothing was deleted.")
            if not settings.state_dir:
                return
            self._await_writers()
            try:
                COVERED[name].delete(settings.state_dir, settings)
            except (OSError, InputError) as error:
                logger.warning("What %s covered was not all deleted: %s", name, error)
                raise BrainswitchError(
                    "No more is being stored, but some of it could not be deleted. Try again, or "
                    "tell whoever installed the device."
                ) from error
            finally:
                self._revision += 1

    def _await_writers(self) -> None:
        written = [threading.Event() for _ in self._writers]
        pairs = list(zip(self._writers, written, strict=True))
        on_loop(self._inbox, lambda: [writer.submit(each.set) for writer, each in pairs])
        if not all(each.wait(LONGEST_WAIT_S) for each in written):
            raise BrainswitchError("The disk is too slow, so nothing is deleted yet. Try again.")


def _row(fields: dict[str, Any]) -> HomeSetting:
    if not isinstance(name := fields.get("name"), str) or name not in HOME_SETTINGS:
        raise InputError(f"the request: name must be one of {', '.join(HOME_SETTINGS)}.")
    return HOME_SETTINGS[name]


def _value(settings: Settings, row: HomeSetting) -> Any:
    """A setting as it takes effect, in JSON's types."""
    value = settings.person_opens_board if row.name == "open_board" else getattr(settings, row.name)
    return list(value) if isinstance(value, tuple) else value


def _languages() -> dict[str, str]:
    """The languages that have a board of their own, and then the voice's others by name."""
    known = voices()
    built_in = {
        code: next((v for k, v in known.items() if k.partition("-")[0] == code), code).split(" (")[
            0
        ]
        for code in sorted(path.stem for path in LANGUAGES.glob("*.toml"))
    }
    others = {
        code: name if code.partition("-")[0] in built_in else f"{name}: voice only"
        for code, name in sorted(known.items(), key=lambda voice: voice[1])
        if code not in built_in
    }
    return built_in | others


def _json(value: Any) -> Content:
    return Content(json.dumps(value).encode(), "application/json")
