"""This finds the Raspberry Pi's 40-pin header, through version 2 of gpiod."""

from pathlib import Path
from types import ModuleType

from brainswitch.support.errors import InputError, import_extra

DEVICE_FOLDER = Path("/dev")
# The chip's number changes between boards and kernels; its label does not.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")


def load_gpiod() -> ModuleType:
    gpiod = import_extra("gpiod", "gpio")
    if not hasattr(gpiod, "request_lines"):
        raise InputError('gpiod is too old. Install version 2: pip install "gpiod>=2".')
    return gpiod


def header_chip() -> str:
    """Return the path of the chip whose line offsets are the header's BCM numbers."""
    return _find_header()[0]


def header_label() -> str:
    return _find_header()[1]


def _find_header() -> tuple[str, str]:
    gpiod = load_gpiod()
    labels, forbidden = [], []
    for path in map(str, sorted(DEVICE_FOLDER.glob("gpiochip*"))):
        try:
            with gpiod.Chip(path) as chip:
                labels.append(chip.get_info().label)
        except PermissionError:
            forbidden.append(path)
        except OSError:  # A USB expander that has just gone, or a link to nothing.
            continue
        else:
            if labels[-1] in _HEADER_LABELS:
                return path, labels[-1]
    if forbidden:
        raise InputError(f"this user may not open {forbidden[0]}. Add it to the gpio group.")
    raise InputError(
        f"no Raspberry Pi header was found (GPIO chips: {', '.join(labels) or 'none'}). "
        "Run this on a Raspberry Pi."
    )
