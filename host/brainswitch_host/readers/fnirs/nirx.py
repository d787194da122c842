"""The folders that NIRx's NIRStar and Aurora write, through MNE."""

from pathlib import Path

from brainswitch.lab.signals import OpticalChannel, Optodes
from brainswitch.support.errors import import_extra
from brainswitch_host.readers.checks import check_size, parsing, quiet
from brainswitch_host.readers.fnirs.light import light
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.sampling import Sampling
from brainswitch_host.recording import Marker, Recording, label_text

mne = import_extra("mne", "host")


def read(path: Path, options: ReadOptions) -> Recording:
    folder = path if path.is_dir() else path.parent
    with parsing("a NIRx folder"), quiet("mne"):
        encoding = options.encoding or "latin-1"
        raw = mne.io.read_raw_nirx(folder, saturated="nan", encoding=encoding, verbose="error")
        check_size(raw.n_times, len(raw.ch_names))
        rows = raw.get_data(verbose="error").T
    channels = [OpticalChannel.named(name) for name in raw.ch_names]
    placed = [(c, each["loc"]) for c, each in zip(channels, raw.info["chs"], strict=True) if c]
    sources = {channel.source: place[3:6] for channel, place in placed}
    detectors = {channel.detector: place[6:9] for channel, place in placed}
    stored = Sampling.even(float(raw.info["sfreq"]), len(rows)).stream("fnirs", rows)
    stream = light(path, stored, channels, Optodes(sources, detectors, "m"), options)
    # A trigger has no length; MNE gives each one second.
    markers = [Marker(label_text(n["description"]), float(n["onset"])) for n in raw.annotations]
    return Recording(path, {"fnirs": stream}, tuple(markers))
