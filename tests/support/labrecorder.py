"""XDF files as other recorders write them, built sample by sample from the specification."""

import struct

import numpy as np

FORMATS = {"float32": "<f4", "double64": "<f8", "int16": "<i2", "int32": "<i4"}


def _count(count):
    return struct.pack("<BQ", 8, count)


def _chunk(tag, content):
    return _count(len(content) + 2) + struct.pack("<H", tag) + content


class LabRecorder:
    def __init__(self):
        self.content = b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>")
        self.streams = 0

    def add(self, kind, rate_hz, rows, stamps, *, form="float32", name=None, **more):
        """A NaN stamp is left out. `offsets`: (time, offset); `channels`: (label, type, unit)."""
        self.streams += 1
        number = struct.pack("<I", self.streams)
        channels = "".join(
            f"<channel><label>{label}</label><type>{sensor}</type><unit>{unit}</unit></channel>"
            for label, sensor, unit in more.get("channels", ())
        )
        header = (
            f"<info><name>{name or kind}</name><type>{kind}</type>"
            f"<channel_count>{len(rows[0]) if len(rows) else 1}</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc>{more.get('desc') or f'<channels>{channels}</channels>'}</desc></info>"
        )
        parts = [_chunk(2, number + header.encode())]
        parts += [_chunk(4, number + struct.pack("<dd", *at)) for at in more.get("offsets", ())]
        samples = [
            (b"\0" if stamp != stamp else struct.pack("<Bd", 8, stamp)) + values
            for stamp, values in zip(stamps, _packed(rows, form), strict=True)
        ]
        step = more.get("chunk_rows", 100)
        for start in range(0, len(samples), step):
            some = samples[start : start + step]
            parts.append(_chunk(3, number + _count(len(some)) + b"".join(some)))
        self.content += b"".join(parts)
        return self

    def mark(self, labels, stamps, kind="Markers", **more):
        return self.add(kind, 0, [[label] for label in labels], stamps, form="string", **more)

    def save(self, folder):
        path = folder / "lab.xdf"
        path.write_bytes(self.content)
        return path


def _packed(rows, form):
    if form == "string":
        return [b"".join(_count(len(v.encode())) + v.encode() for v in row) for row in rows]
    return [row.tobytes() for row in np.asarray(rows, FORMATS[form])]
