"""Homer's `.nirs` files: MATLAB variables `d` (light), `t`, `s` (onsets) and `SD` (the probe)."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.lab.signals import OpticalChannel, Optodes
from brainswitch.support.errors import import_extra
from brainswitch_host.readers.checks import check_size, parsing
from brainswitch_host.readers.fnirs.light import light
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.sampling import Sampling
from brainswitch_host.recording import Marker, Recording

matlab = import_extra("scipy.io", "host")

_VARIABLES = ("d", "t", "s", "SD", "ml", "CondNames")


def read(path: Path, options: ReadOptions) -> Recording:
    with parsing("a Homer file (MATLAB version 7 or older)"), path.open("rb") as file:
        for _, shape, _ in matlab.whosmat(file):
            check_size(math.prod(shape), 1)
        content = matlab.loadmat(file, variable_names=_VARIABLES, simplify_cells=True)
        probe = content["SD"]
        sampling = Sampling.from_times(np.ravel(content["t"]).astype(float), options.file_rate)
        wavelengths = dict(enumerate(np.ravel(probe["Lambda"]), 1))
        listed = np.atleast_2d(probe["MeasList"] if "MeasList" in probe else content["ml"])
        channels = [OpticalChannel.of(int(r[0]), int(r[1]), wavelengths[int(r[3])]) for r in listed]
        rows = np.asarray(content["d"], float).reshape(len(sampling.positions), len(channels))
        unit = str(probe.get("SpatialUnit", ""))
        optodes = Optodes.from_rows(probe["SrcPos"], probe["DetPos"], unit)
        stream = light(path, sampling.stream("fnirs", rows), channels, optodes, options)
        markers = _markers(content, sampling)
    return Recording(path, {"fnirs": stream}, markers, clock_zero_s=sampling.zero_s)


def _markers(content: dict[str, Any], sampling: Sampling) -> tuple[Marker, ...]:
    """The onsets in `s`, which has a column for each condition. Rejected ones are negative."""
    if not np.size(content.get("s", [])):
        return ()
    marked = np.reshape(content["s"], (len(sampling.positions), -1)) > 0
    names = dict(enumerate(str(name).strip() for name in np.ravel(content.get("CondNames", []))))
    rows, conditions = np.nonzero(np.diff(marked.astype(int), axis=0, prepend=0) > 0)
    labels = [names.get(condition) or str(condition + 1) for condition in conditions.tolist()]
    return tuple(map(Marker, labels, sampling.times_s[rows].tolist()))
