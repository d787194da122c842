"""These are the live sources of signal, each chosen by `scheme:address?key=value&key=value`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from brainswitch.decoder.streams import MODALITY_NAMES, Modality, StreamInfo
from brainswitch.sources.ads1299 import PiEegSource
from brainswitch.sources.audio import AudioSource
from brainswitch.sources.base import Source, SourceError, SourceSpec
from brainswitch.sources.cyton import CytonSource
from brainswitch.sources.lsl import LslSource
from brainswitch.sources.pcm import PcmSource
from brainswitch.support.device_uri import split

__all__ = ["Source", "SourceError", "make_source"]

# For each modality, scheme: (constructor, the form of its address)
SOURCES: Mapping[Modality, Mapping[str, tuple[Callable[[SourceSpec], Source], str]]] = {
    "eeg": {
        "cyton": (CytonSource, "PORT"),
        "pieeg": (PiEegSource, "INPUTS"),
        "lsl": (partial(LslSource, "eeg"), "NAME"),
        "pcm": (partial(PcmSource, "eeg"), "PATH"),
    },
    "doppler": {
        "audio": (AudioSource, "NAME"),
        "pcm": (partial(PcmSource, "doppler"), "PATH"),
        "lsl": (partial(LslSource, "envelope"), "NAME"),
    },
    "fnirs": {
        "lsl": (partial(LslSource, "fnirs"), "NAME"),
        "pcm": (partial(PcmSource, "fnirs"), "PATH"),
    },
}


def make_source(
    modality: Modality, text: str, *, expected: StreamInfo | None = None, names: Sequence[str] = ()
) -> Source:
    """Build the source that `text` describes, unopened. `SourceSpec` explains the keywords."""
    forms = {name: form for name, (_, form) in SOURCES[modality].items()}
    scheme, address, options = split(text, forms, f"a source of {MODALITY_NAMES[modality]}")
    build, _ = SOURCES[modality][scheme]
    return build(SourceSpec(text, address, options, expected, names))
