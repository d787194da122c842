"""The device's settings, from a TOML file and from flags."""

import math
import os
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal
from urllib.parse import parse_qsl

from brainswitch.decoder.streams import HOP_S, Modality
from brainswitch.decoder.switch.contact import ContactSettings, Mode
from brainswitch.runtime.night import Night
from brainswitch.sources.aligner import PATIENCE_S
from brainswitch.support.errors import InputError
from brainswitch.support.page_address import Address
from brainswitch.support.toml_file import build, read_toml

VERSION = 3
Record = Literal["off", "decisions", "raw"]
NotifyFromPage = Literal["off", "services", "any"]

MAX_NAMES, LONGEST_NAME = 100, 40
_SPEAKER = re.compile(r"default|off|(alsa|pulse)(:.*)?")
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]+)*")


@dataclass(frozen=True)
class Settings:
    """Each field is a key of the file. docs/installer/settings.md describes them."""

    model: Path | None = None
    eeg: str | None = None
    doppler: str | None = None
    fnirs: str | None = None
    channels: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    mode: Mode | None = None
    hold_s: float | None = None
    confirm_s: float | None = None
    patience_s: float = PATIENCE_S
    duration_s: float = math.inf
    json: bool = False
    page: str | None = None
    state_dir: Path | None = None
    record: Record = "decisions"
    record_mb: int = 2000
    log_mb: int = 10
    speaker: str | None = None
    volume: int = 100
    language: str = "en"
    names: tuple[str, ...] = ()
    board: Path | None = None
    open_board: bool | None = None
    night: str | None = None
    flicker_consent: bool = False
    flicker_to_call: bool = False
    keep_words: bool = False
    keep_rounds: bool = False
    rounds_mb: int = 1000
    notify_file: Path | None = None
    notify_words: bool = False
    notify_repeat_min: float = 2.0
    notify_outage_min: float = 5.0
    notify_from_page: NotifyFromPage = "services"

    def __post_init__(self) -> None:
        ContactSettings(**self.contact)
        if self.page is not None:
            Address.parse(self.page)
        if self.night is not None:
            Night.parse(self.night)
        if not HOP_S <= self.patience_s <= 60:
            raise ValueError(f"the patience must be from {HOP_S} to 60 seconds")
        if not self.duration_s >= HOP_S:
            raise ValueError(f"the duration must be {HOP_S} seconds or more")
        if any("\0" in str(text) for text in (*vars(self).values(), *self.outputs)):
            raise ValueError("a name holds a zero byte. Type it again")
        if min(self.record_mb, self.log_mb, self.rounds_mb) < 1:
            raise ValueError("the recordings, the rounds and the log need 1 MB or more each")
        if not (0.25 <= self.notify_repeat_min <= 60 and 0.25 <= self.notify_outage_min <= 1440):
            raise ValueError(
                "notify_repeat_min must be from 0.25 to 60, and notify_outage_min from 0.25 to 1440"
            )
        if ":/" in str(self.notify_file):  # Later messages would quote it, and it is a secret.
            raise ValueError("notify_file names a file. Put the address inside that file")
        if self.speaker is not None and not _SPEAKER.fullmatch(self.speaker):
            raise ValueError("the speaker must be default, alsa:DEVICE, pulse:SINK or off")
        if not _LANGUAGE.fullmatch(self.language):
            raise ValueError("the language must be a code from espeak-ng --voices, such as en-gb")
        if not 0 <= self.volume <= 100:
            raise ValueError("the volume must be from 0 to 100")
        if len(self.names) > MAX_NAMES:
            raise ValueError(f"give at most {MAX_NAMES} names")
        for name in self.names:
            has_control = any(unicodedata.category(each) in ("Cc", "Cs") for each in name)
            if has_control or len(name) > LONGEST_NAME or not any(map(str.isalpha, name)):
                raise ValueError(
                    f"{name[:LONGEST_NAME]!r} is no name. Give up to {LONGEST_NAME} letters"
                )

    @property
    def contact(self) -> dict[str, Any]:
        """Those of the model's contact settings that are overruled."""
        given = {"mode": self.mode, "hold_s": self.hold_s, "confirm_s": self.confirm_s}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def person_opens_board(self) -> bool:
        """Unless it is said, only where talking was set up: it would interrupt a plain switch."""
        if self.open_board is not None:
            return self.open_board
        return self.board is not None or self.speaker not in (None, "off")

    def has_output(self, role: str) -> bool:
        options = (dict(parse_qsl(text.partition("?")[2])) for text in self.outputs)
        return any(each.get("role", "switch") == role for each in options)

    @property
    def sources(self) -> dict[Modality, str]:
        given: dict[Modality, str | None]
        given = {"eeg": self.eeg, "doppler": self.doppler, "fnirs": self.fnirs}
        return {modality: text for modality, text in given.items() if text}


def gather_settings(config: Path | None, **flags: Any) -> Settings:
    """The file's settings, overruled by each flag that was given."""
    settings = _read(config) if config else Settings()
    try:
        settings = replace(settings, **{k: v for k, v in flags.items() if v not in (None, ())})
    except ValueError as error:
        raise InputError(f"{str(error).rstrip('.')}.") from error
    if settings.record == "raw" and not settings.state_dir:
        raise InputError("a raw recording needs a folder. Give --state-dir, or state_dir.")
    if settings.keep_rounds and not settings.state_dir:
        raise InputError("keeping rounds needs a folder. Give --state-dir, or state_dir.")
    if settings.night and settings.speaker == "off" and not settings.page:
        raise InputError("nobody could wake it from the night's standby. Give --speaker or --page.")
    if settings.model is None and settings.page and settings.state_dir:
        settings = replace(settings, model=settings.state_dir / "model.bsw")
    _refuse_shared_devices([*settings.sources.values(), *settings.outputs])
    return settings


def _read(path: Path) -> Settings:
    table = read_toml(path)
    version = table.pop("version", None)
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{path} is for a newer brainswitch (version {version}). Upgrade this one."
        )
    if type(version) is not int or version < 1:
        raise InputError(f"{path} does not name its format. Begin it with: version = {VERSION}")
    settings = build(Settings, table, path)
    return replace(
        settings,
        model=settings.model and path.parent / settings.model,
        board=settings.board and path.parent / settings.board,
        notify_file=settings.notify_file and path.parent / settings.notify_file,
        state_dir=settings.state_dir and path.parent / settings.state_dir,
    )


def _refuse_shared_devices(texts: list[str]) -> None:
    """An output's words would be commands to an amplifier on the same port.

    Only a USB keyboard can be shared, by outputs that hold different keys.
    """
    seen: list[tuple[str, str | None, str]] = []
    for text in texts:
        name, _, query = text.partition("?")
        scheme, _, address = name.partition(":")
        if scheme == "lsl":  # Several streams may go by one name.
            continue
        device = os.path.realpath(address) if address.startswith("/") else f"{scheme}:{address}"
        key = dict(parse_qsl(query)).get("key", "space").casefold() if scheme == "hid" else None
        for other_device, other_key, other in seen:
            if device == other_device and (None in (key, other_key) or key == other_key):
                raise InputError(f"{other} and {text} are the same device. Change one of them.")
        seen.append((device, key, text))
