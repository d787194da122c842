"""What MNE leaves out of a GDF file: its units as written."""

from pathlib import Path

import numpy as np

_UNIT_OF_CODE = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}  # ISO 11073, as GDF 2 uses it
_FIXED_BYTES = 256
_NAME_AND_TRANSDUCER_BYTES = 96


def stated_units(path: Path, count: int) -> list[str]:
    """The unit of each of the `count` channels: 8 bytes of text, or since GDF 1.9, 6 and a code."""
    with path.open("rb") as file:
        coded = float(file.read(8)[4:]) >= 1.9
        file.seek(_FIXED_BYTES + _NAME_AND_TRANSDUCER_BYTES * count)
        texts = np.frombuffer(file.read((6 if coded else 8) * count), "S6" if coded else "S8")
        codes = np.frombuffer(file.read(2 * count), "<u2").tolist() if coded else [0] * count
    return [
        _UNIT_OF_CODE.get(code) or text.decode("latin-1").strip(" \0")
        for text, code in zip(texts.tolist(), codes, strict=True)
    ]
