"""What MNE leaves out of an EDF or BDF file: its units as written, and its pauses."""

from pathlib import Path

import numpy as np

from brainswitch.lab.signals import Channel
from brainswitch_host.recording import Marker


class Edf:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            fixed = file.read(256)
            count = int(fixed[252:].strip(b"\0"))
            text = file.read(256 * count).replace(b"\x83\xca", b" u").replace(b"\xc2\xb5", b" u")

        def field(offset: int, width: int) -> list[str]:
            starts = range(offset * count, (offset + width) * count, width)
            return [text[at : at + width].decode("latin-1").strip(" \0") for at in starts]

        names, units, lengths = field(0, 16), field(96, 8), [*map(int, field(216, 8))]
        notes = [at for at, name in enumerate(names) if name[1:] == "DF Annotations"]
        self.channels = [Channel(names[c], unit=units[c]) for c in range(count) if c not in notes]
        self.lengths = [length for at, length in enumerate(lengths) if at not in notes]
        """Each channel's samples in a record."""
        self.may_pause = fixed[193:197] == b"DF+D" and bool(notes)
        edges = np.cumsum([0, *lengths]) * (3 if fixed[0] == 255 else 2)
        self._path, self._header_bytes, self._record_bytes = path, 256 * (count + 1), edges[-1]
        self._notes = [slice(edges[at], edges[at + 1]) for at in notes]

    def timing(self, records: int, encoding: str) -> tuple[list[float], list[Marker]]:
        """When each record starts, and the labels, in seconds from the first record."""
        shape = (records, self._record_bytes)
        starts_s: list[float] = []
        markers = []
        for record in np.memmap(self._path, "u1", "r", self._header_bytes, shape):
            lists = b"\0".join(record[each].tobytes() for each in self._notes).split(b"\0")
            for number, each in enumerate(filter(None, lists)):
                times, *labels = each.decode(encoding).split("\x14")
                onset, _, duration = times.partition("\x15")
                if number == 0:
                    starts_s.append(float(onset))
                span_s = float(onset) - starts_s[0], float(duration or 0)
                markers += [Marker(label.strip(), *span_s) for label in labels if label]
        return [start_s - starts_s[0] for start_s in starts_s], markers
