"""A cued session with a simulated person."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from brainswitch.files import replacing
from brainswitch.streams import HOP_S
from brainswitch.xdf import XdfWriter
from brainswitch_host.recording import Marker, Recording, Stream
from brainswitch_host.simulate.person import Setup, SimulatedPerson

LEAD_IN_S = 20.0
PAUSE_S = (3.0, 5.0)


def simulate(
    *,
    seed: int = 0,
    trials: int = 60,
    trial_s: float = 6.0,
    labels: Sequence[str] = ("task", "rest"),
    setup: Setup | None = None,
) -> Recording:
    """Balanced trials in random order, with pauses. Each seed is another day of one person."""
    person = SimulatedPerson(seed, setup or Setup())
    rng = np.random.default_rng(seed)
    blocks, markers = [person.advance(LEAD_IN_S, "rest")], []
    time_s = LEAD_IN_S
    for label in rng.permutation(np.resize(labels, trials)).tolist():
        pause_s = round(rng.uniform(*PAUSE_S) / HOP_S) * HOP_S
        markers.append(Marker(label, time_s, trial_s))
        blocks += [person.advance(trial_s, label), person.advance(pause_s, "rest")]
        time_s += trial_s + pause_s
    streams = {
        modality: Stream.from_array(info, np.concatenate([block[modality] for block in blocks]))
        for modality, info in person.layout.items()
    }
    return Recording(Path(f"simulated-{seed}"), streams, tuple(markers), simulated=True)


def write_xdf(recording: Recording, path: Path) -> None:
    with (
        replacing(path) as draft,
        draft.open("wb") as file,
        XdfWriter(file, recording.layout, simulated=recording.simulated) as writer,
    ):
        for marker in recording.markers:
            writer.mark(marker.label, marker.onset_s, marker.duration_s)
        for blocks in recording.blocks(10.0):
            for modality, block in blocks.items():
                writer.write(modality, block)
