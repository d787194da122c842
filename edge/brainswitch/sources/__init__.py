"""Live sources, chosen by `scheme:address?key=value&key=value`."""

from collections.abc import Callable, Mapping, Sequence

from brainswitch.locator import split
from brainswitch.sources.audio import AudioSource
from brainswitch.sources.base import Request, Source, SourceError
from brainswitch.sources.cyton import CytonSource
from brainswitch.sources.pcm import PcmSource
from brainswitch.streams import MODALITY_NAMES, Modality, StreamInfo

__all__ = ["Source", "SourceError", "make_source"]

# scheme: (constructor, what it can measure, the form of its address)
SOURCES: Mapping[str, tuple[Callable[[Request], Source], set[Modality], str]] = {
    "cyton": (CytonSource, {"eeg"}, "PORT"),
    "audio": (AudioSource, {"doppler"}, "NAME"),
    "pcm": (PcmSource, {"doppler"}, "PATH"),
}


def make_source(
    modality: Modality, text: str, *, expected: StreamInfo | None = None, names: Sequence[str] = ()
) -> Source:
    """The source that `text` describes, not yet opened. See `Request` for the keywords."""
    forms = {name: form for name, (_, measures, form) in SOURCES.items() if modality in measures}
    scheme, address, options = split(text, forms, f"a source of {MODALITY_NAMES[modality]}")
    build, _, _ = SOURCES[scheme]
    return build(Request(text, address, options, expected, names))
