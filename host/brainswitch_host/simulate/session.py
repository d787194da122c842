"""A cued session with a simulated person."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from brainswitch.lab.recordings import XdfWriter
from brainswitch.lab.signals import HOP_S, Block, Modality, StreamInfo
from brainswitch.support.files import replacing
from brainswitch_host.recording import Marker, Recording, Stream
from brainswitch_host.simulate.person import Setup, SimulatedPerson

LEAD_IN_S = 20.0
PAUSE_S = (3.0, 5.0)
FNIRS_PAUSE_S = (12.0, 16.0)
"""Haemoglobin takes this long to come back."""
BLOCK_S = 10.0


@dataclass(frozen=True, kw_only=True)
class Session:
    """Rest, then balanced trials in random order with pauses. Each seed is another day."""

    seed: int = 0
    trials: int = 60
    trial_s: float = 6.0
    labels: Sequence[str] = ("task", "rest")
    lead_in_s: float = LEAD_IN_S
    setup: Setup = field(default_factory=Setup)

    def record(self) -> Recording:
        blocks = list(self._blocks())
        streams = {
            modality: Stream.from_array(info, np.concatenate([each[modality] for each in blocks]))
            for modality, info in self.setup.layout.items()
        }
        markers = tuple(marker for marker, _ in self._trials())
        return Recording(Path(f"simulated-{self.seed}"), streams, markers, simulated=True)

    def write(self, path: Path) -> None:
        """Straight to an XDF file, so that a day's signal needs no more memory than a minute's."""
        markers = [marker for marker, _ in self._trials()]
        _write(path, self.setup.layout, markers, self._blocks(), simulated=True)

    @property
    def duration_s(self) -> float:
        return self.lead_in_s + sum(self.trial_s + pause_s for _, pause_s in self._trials())

    def _trials(self) -> Iterator[tuple[Marker, float]]:
        """Each trial, and the length of the pause after it."""
        rng = np.random.default_rng(self.seed)
        pauses_s = FNIRS_PAUSE_S if "fnirs" in self.setup.modalities else PAUSE_S
        time_s = self.lead_in_s
        for label in rng.permutation(np.resize(self.labels, self.trials)).tolist():
            pause_s = round(rng.uniform(*pauses_s) / HOP_S) * HOP_S
            yield Marker(label, time_s, self.trial_s), pause_s
            time_s += self.trial_s + pause_s

    def _blocks(self) -> Iterator[dict[Modality, Block]]:
        person = SimulatedPerson(self.seed, self.setup)
        for index in range(math.ceil(self.lead_in_s / BLOCK_S)):
            yield person.advance(min(BLOCK_S, self.lead_in_s - index * BLOCK_S), "rest")
        for marker, pause_s in self._trials():
            yield person.advance(marker.duration_s, marker.label)
            yield person.advance(pause_s, "rest")


def simulate(
    *,
    seed: int = 0,
    trials: int = 60,
    trial_s: float = 6.0,
    labels: Sequence[str] = ("task", "rest"),
    setup: Setup | None = None,
) -> Recording:
    """Balanced trials in random order, with pauses. Each seed is another day of one person."""
    setup = setup or Setup()
    return Session(seed=seed, trials=trials, trial_s=trial_s, labels=labels, setup=setup).record()


def write_xdf(recording: Recording, path: Path) -> None:
    blocks = recording.blocks(BLOCK_S)
    _write(path, recording.layout, recording.markers, blocks, simulated=recording.simulated)


def _write(
    path: Path,
    layout: Mapping[Modality, StreamInfo],
    markers: Iterable[Marker],
    blocks: Iterable[Mapping[Modality, Block]],
    *,
    simulated: bool,
) -> None:
    with (
        replacing(path) as draft,
        draft.open("wb") as file,
        XdfWriter(file, layout, simulated=simulated) as writer,
    ):
        for marker in markers:
            writer.mark(marker.label, marker.onset_s, marker.duration_s)
        for streams in blocks:
            for modality, block in streams.items():
                writer.write(modality, block)
