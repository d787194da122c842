"""The bytes of an OpenBCI Cyton's serial port, saved as they came."""

from pathlib import Path

import numpy as np

from brainswitch.lab.signals import Channel, StreamInfo
from brainswitch.lab.sources import PACKETS_PER_S, CytonParser
from brainswitch.lab.sources import cyton_packets as cyton
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import check_size, note
from brainswitch_host.readers.eeg import eeg_recording
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Recording, Stream

_CHUNK_BYTES = 1 << 16


def read(path: Path, options: ReadOptions) -> Recording:
    if options.file_rate not in (None, PACKETS_PER_S, PACKETS_PER_S / 2):
        raise InputError("a Cyton sends 250 samples a second. With a Daisy, give --file-rate 125.")
    check_size(path.stat().st_size // cyton.PACKET_BYTES, cyton.CHIP_CHANNELS)
    with path.open("rb") as file:
        # Only the greeting tells of a Daisy: its packets look the same.
        chunk = file.read(_CHUNK_BYTES)
        rate_hz = options.file_rate or PACKETS_PER_S / (2 if b"On Daisy" in chunk else 1)
        parser, parts, rows = CytonParser(daisy=rate_hz < PACKETS_PER_S), [], 0
        while chunk:
            parts.append(parser.feed(chunk))
            rows += len(parts[-1])
            if not rows or parser.lost_packets > 10_000 + 0.9 * rows:
                raise InputError("it is not a run of Cyton packets. Give it its real suffix.")
            check_size(rows, parts[-1].shape[1])
            chunk = file.read(_CHUNK_BYTES)
    eeg_uv = np.concatenate(parts)
    if not options.file_rate:
        taken = f"{eeg_uv.shape[1]} channels at gain {cyton.DEFAULT_GAIN}"
        note(path, f"taken as {taken}. With a Daisy, give --file-rate 125.")
    names = tuple(f"EXG Channel {number}" for number in range(eeg_uv.shape[1]))
    stream = Stream.from_array(StreamInfo("eeg", float(rate_hz), names), eeg_uv)
    return eeg_recording(path, stream, [*map(Channel, names)], options, None)
