"""Where each electrode goes, from its name in the 10-10 system."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from brainswitch.decoder.streams import channel_key

DEFAULT_CAP = ("C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4", "FCz")
"""Over the sensorimotor cortex. At the back of the head, a model learns what the eyes see."""

_ROWS = {
    **{"fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0},
    **{"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4},
}
"""In steps of a tenth of the way from the back of the skull to the nose, from the top."""
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_STEP = 0.2
"""In head radii: the outline passes through the bridge of the nose and the ears."""
_ALONG = {
    4: "on the forehead",
    3: "at the hairline",
    2: "towards the front",
    1: "a little forward of the top",
    0: "on the line from ear to ear",
    -1: "a little behind the top",
    -2: "towards the back",
    -3: "high on the back of the head",
    -4: "at the back of the head",
}


@cache
def head_map(channels: tuple[str, ...]) -> Sequence[dict[str, Any]]:
    """Each electrode's place seen from above, x to the person's right and y to their nose.

    Inputs that were given no names are shown where the default cap would put them.
    """
    unnamed = channels == tuple(f"Ch{number + 1}" for number in range(len(channels)))
    sites = dict(zip(channels, DEFAULT_CAP if unnamed else channels, strict=False))
    places = {name: _place(site) for name, site in sites.items()}
    return [{"name": name, "site": sites[name], **place} for name, place in places.items() if place]


def _place(site: str) -> dict[str, Any] | None:
    key = channel_key(site)
    match = re.fullmatch(r"([a-z]{1,2}?)(z|[1-9]|10)", _OLD_NAMES.get(key, key))
    if not match or match[1] not in _ROWS:
        return None
    row, number = _ROWS[match[1]], 0 if match[2] == "z" else int(match[2])
    # A row runs in four steps from the midline to the ring through Fpz, T7 and Oz.
    share = 1 if abs(row) == 4 and number in (1, 2) else (number + 1) // 2 / 4
    angle = math.radians(90 - 18 * row)
    x = share * 4 * _STEP * math.sin(angle) * (-1 if number % 2 else 1)
    y = max(1 - share, 0) * row * _STEP + share * 4 * _STEP * math.cos(angle)
    side = "On the midline" if not number else f"On their {'left' if number % 2 else 'right'}"
    where = "On the very top of the head" if key == "cz" else f"{side}, {_ALONG[row]}"
    return {"x": round(x, 2), "y": round(y, 2), "where": where}
