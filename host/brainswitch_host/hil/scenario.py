"""What the rig does to the device, and what it demands of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from brainswitch.lab.signals import Modality
from brainswitch.lab.sources import PACKET_BYTES, SKEW_TOLERANCE_S
from brainswitch.support.resources import SCENARIOS
from brainswitch.support.toml_file import build, read_toml

FaultKind = Literal[
    "lose_bytes", "corrupt_bytes", "stray_bytes",
    "gap", "silence", "unplug", "drift", "stop", "kill",
    "bridge", "halve", "noise", "flat", "swap", "radio_loss",
]  # fmt: skip
BYTE_FAULTS = ("lose_bytes", "corrupt_bytes", "stray_bytes")
PROCESS_FAULTS = ("stop", "kill")
ELECTRODE_FAULTS = ("bridge", "halve", "noise", "flat", "swap")
OUTAGES = ("gap", "silence", "unplug")

_ELECTRODE_HIDDEN_S = 5.0  # A fault cannot be told from a blink or a quiet spell at once.
_BLOCK_JITTER_S = 0.025


@dataclass(frozen=True)
class InjectedFault:
    """One fault of a scenario. docs/installer/bench-rig.md says what each kind does."""

    kind: FaultKind
    at_s: float
    duration_s: float = 0.0
    stream: Modality = "eeg"
    count: int = 1
    offset: int = 2
    """Where in a packet the damage begins. Byte 2 is the first channel's highest."""
    ppm: float = 200.0
    during: Literal["anything", "press", "write"] = "anything"
    channels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        lasts = self.kind not in (*BYTE_FAULTS, "drift")
        if self.at_s < 0:
            raise ValueError("at_s must be 0 or more")
        if lasts and self.duration_s <= 0:
            raise ValueError(f"a {self.kind} needs a duration_s above 0")
        if self.kind in PROCESS_FAULTS and self.at_s == 0:
            raise ValueError(f"a {self.kind} needs a running process. Make at_s above 0")
        if self.duration_s and not lasts:
            raise ValueError(f"{self.kind} has no duration_s. Remove it")
        if self.stream != "eeg" and self.kind not in ("gap", "unplug", "drift"):
            raise ValueError(f"{self.kind} cannot be aimed at {self.stream}. Remove stream")
        if not (1 <= self.count <= 4096 and 0 <= self.offset < PACKET_BYTES):
            raise ValueError(f"count must be from 1 to 4096, and offset below {PACKET_BYTES}")
        if not 0 < abs(self.ppm) <= 25_000:
            raise ValueError("ppm must be from -25000 to 25000, and not 0")
        if self.during != "anything" and self.kind != "kill":
            raise ValueError("only a kill can wait for a press or a write. Remove during")
        if self.channels and self.kind not in ELECTRODE_FAULTS:
            raise ValueError(f"{self.kind} strikes no one electrode. Remove channels")
        if self.kind in ("bridge", "swap") and len(self.channels) == 1:
            raise ValueError(f"a {self.kind} takes two channels. Name another")

    @property
    def hidden_s(self) -> float:
        """How long the device cannot know of it."""
        if self.kind == "drift":
            return (SKEW_TOLERANCE_S + _BLOCK_JITTER_S) / abs(self.ppm * 1e-6)
        if self.kind in ELECTRODE_FAULTS:
            return _ELECTRODE_HIDDEN_S
        return self.duration_s if self.kind == "stop" else 0.0

    def __str__(self) -> str:
        what = self.kind.replace("_", " ")
        if self.kind == "kill" and self.during != "anything":
            what += f" in mid-{self.during}"
        elif self.kind not in PROCESS_FAULTS:
            what = f"{self.stream} {what}"
        return f"{what}, {self.at_s:g} s"


@dataclass(frozen=True)
class Limits:
    """What the device must achieve for a scenario to pass."""

    report_s: float = 1.0
    recovery_s: float = 5.0
    """Time to notice a silent board and reset it. One feature window is added."""
    latency_s: float = 0.1
    """The limit on the 99th percentile of the time from wire to switch."""
    rig_lag_s: float = 0.25
    least_hit_share: float | None = None
    most_false_presses: int | None = None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit is not None and limit < 0:
                raise ValueError(f"{name} must be 0 or more")
        if (self.least_hit_share or 0) > 1:
            raise ValueError("least_hit_share must be from 0 to 1")


@dataclass(frozen=True)
class Scenario:
    duration_s: float | None = None
    """How much of the recording to play; by default, all."""
    lead_in_s: float = 20.0
    """The rest before a simulated recording's first trial."""
    fault: tuple[InjectedFault, ...] = ()
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if self.duration_s is not None and not 1 <= self.duration_s <= 7200:
            raise ValueError("duration_s must be from 1 to 7200")
        if not 1 <= self.lead_in_s <= 7200:
            raise ValueError("lead_in_s must be from 1 to 7200")


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SCENARIOS.glob("*.toml"))}


def read_scenario(path: Path) -> Scenario:
    """A file, or else the shipped scenario of that name."""
    if not path.is_file():
        path = shipped_scenarios().get(str(path), path)
    return build(Scenario, read_toml(path), path)
