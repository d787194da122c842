"""Live sources, chosen by `scheme:address?key=value&key=value`."""

from collections.abc import Callable, Mapping, Sequence
from urllib.parse import parse_qsl

from brainswitch.errors import InputError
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
    scheme, _, rest = text.partition(":")
    address, _, query = rest.partition("?")
    usable = {name: row for name, row in SOURCES.items() if modality in row[1]}
    if scheme not in usable or not address:
        forms = " or ".join(f"{name}:{form}" for name, (_, _, form) in usable.items())
        raise InputError(f"{text!r} is not a source of {MODALITY_NAMES[modality]}. Use {forms}.")
    options = dict(parse_qsl(query, keep_blank_values=True))
    build, _, _ = usable[scheme]
    return build(Request(text, address, options, expected, names))
