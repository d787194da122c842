"""This parses `scheme:address?key=value&key=value`, which names a source or an output."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from urllib.parse import parse_qsl

from brainswitch.support.errors import InputError, suggestion


def split(text: str, forms: Mapping[str, str], role: str) -> tuple[str, str, dict[str, str]]:
    """Split a URI into scheme, address and options. `forms` has each scheme's address form."""
    scheme, _, rest = text.partition(":")
    address, _, query = rest.partition("?")
    if scheme not in forms or not address:
        known = " or ".join(f"{name}:{form}" for name, form in forms.items())
        raise InputError(f"{text!r} is not {role}. Use {known}.")
    return scheme, address, dict(parse_qsl(query, keep_blank_values=True))


@dataclass(frozen=True)
class DeviceUri:
    """This is a URI as the user wrote it, with its parts. Each error begins with its `text`."""

    text: str
    address: str
    options: Mapping[str, str]

    def refuse(self, problem: str) -> InputError:
        """Make an error about this URI, for the caller to raise."""
        return InputError(f"{self.text}: {problem}")

    def allow(self, *keys: str) -> None:
        """Raise `InputError` if there is any option other than these."""
        for key in self.options:
            if key not in keys:
                raise self.refuse(f"there is no option {key!r}. {suggestion(key, keys)}")

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        value = self.options.get(key, default)
        if value not in choices:
            raise self.refuse(f"{key} cannot be {value!r}. Use one of: {', '.join(choices)}.")
        return value

    def number(self, key: str, default: float | None) -> float:
        """Return an option as a number, or as NaN, which fails the caller's test of its range."""
        if key not in self.options and default is None:
            raise self.refuse(f"the {key} must be given. Add ?{key}=NUMBER.")
        try:
            return float(self.options.get(key, default or 0))
        except ValueError:
            return math.nan

    def whole_number(self, key: str, default: float | None, maximum: int) -> int:
        value = self.number(key, default)
        if not (1 <= value <= maximum and value.is_integer()):
            raise self.refuse(f"{key} must be a whole number from 1 to {maximum}.")
        return int(value)
