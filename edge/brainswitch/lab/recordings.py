"""The flight recorder's files, and the engine that replays one."""

from brainswitch.runtime.recordings import xdf
from brainswitch.runtime.recordings.resuming import engine_for
from brainswitch.runtime.recordings.xdf import BOUNDARY, MAGIC, Tag, XdfWriter, pack_chunk

__all__ = ["BOUNDARY", "MAGIC", "Tag", "XdfWriter", "engine_for", "pack_chunk", "xdf"]
