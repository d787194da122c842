"""The languages that the device's voice can speak."""

import subprocess
from functools import cache

_LONGEST_WAIT_S = 10.0


@cache
def voices() -> dict[str, str]:
    """The English name of each of espeak-ng's languages, by its code. Without espeak-ng, none."""
    try:
        listing = subprocess.run(
            ["espeak-ng", "--voices"],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_LONGEST_WAIT_S,
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return {}
    # Below a heading, as in " 5  nl   --/M   Dutch   gmw/nl".
    rows = (line.split() for line in listing.splitlines()[1:])
    return {row[1]: row[3].replace("_", " ").strip() for row in rows if len(row) > 3}
