"""Hours of signal at full speed, through the parser, the aligner and the engine.

One stretch of signal is played round and round, by sensors whose clocks disagree.
"""

import logging
import math
import mmap
from dataclasses import replace
from pathlib import Path

import numpy as np

from brainswitch.lab.decoding import Engine
from brainswitch.lab.signals import Block, Floats, Hop, Modality
from brainswitch.lab.sources import (
    CHIP_CHANNELS,
    COUNTER_PERIOD,
    DEFAULT_GAIN,
    PACKETS_PER_S,
    SKEW_TOLERANCE_S,
    Aligner,
    CytonParser,
    SpikeFilter,
    microvolts_per_count,
)
from brainswitch.model import Model
from brainswitch_host.hil.cyton import encode_packets
from brainswitch_host.hil.playback import PlaybackSignal
from brainswitch_host.hil.verdict import Check, RigResult
from brainswitch_host.recording import Stream

logger = logging.getLogger("brainswitch")

LAP_S = 96.0
"""The length of the stretch that is repeated.

It is a whole number of samples at each usual rate, so that every lap is cut into the same hops.
"""
DRIFT_PPM = 200.0
MAX_GROWTH_MB = 5.0
SCORE_TOLERANCE = 1e-6

_BURST_S = 0.11  # No divisor of a hop, so that blocks end all over it.
_WARM_UP_LAPS = 2  # Played before a lap is scored, so that the filters forget the past.
_STATM = Path("/proc/self/statm")


class _Sensor:
    """Gives the lap's samples as they fall due. A last column holds each one's true time."""

    def __init__(self, stream: Stream, ppm: float) -> None:
        self.info = replace(stream.info, channels=(*stream.info.channels, "true time"))
        self.lap = np.ascontiguousarray(stream.between(0, LAP_S))  # Or each `take` copies it all.
        self._rate_hz = stream.info.rate_hz * (1 + ppm * 1e-6)
        self._taken = 0

    def read(self, true_s: float) -> Block:
        first, self._taken = self._taken, int(true_s * self._rate_hz)
        times_s = np.arange(first, self._taken) / self._rate_hz
        rows = np.rint(times_s * self.info.rate_hz).astype(int) % len(self.lap)
        return np.column_stack([self.lap.take(rows, axis=0), times_s])


class _Cyton(_Sensor):
    """An EEG sensor whose samples pass through the Cyton's packets, and are timed by count."""

    def __init__(self, stream: Stream, ppm: float) -> None:
        super().__init__(stream, ppm)
        self._chips = round(PACKETS_PER_S / stream.info.rate_hz)
        self._parser, self._spikes = CytonParser(daisy=self._chips > 1), SpikeFilter()
        self._parsed = 0

    def read(self, true_s: float) -> Block:
        counter = self._taken * self._chips % COUNTER_PERIOD
        sent_uv = super().read(true_s)[:, :-1]
        counts = np.zeros((len(sent_uv), self._chips * CHIP_CHANNELS))
        counts[:, : sent_uv.shape[1]] = sent_uv / microvolts_per_count(DEFAULT_GAIN)
        samples_uv = self._spikes.feed(self._parser.feed(encode_packets(counts, counter)))
        first, self._parsed = self._parsed, self._parsed + len(samples_uv)
        times_s = np.arange(first, self._parsed) / self._rate_hz
        return np.column_stack([samples_uv[:, : sent_uv.shape[1]], times_s])


def soak(model: Model, playback: PlaybackSignal, hours: float, ppm: float = DRIFT_PPM) -> RigResult:
    """Play the signal for hours, and check memory, scores and the streams' alignment.

    The other sensors' clocks gain `ppm` on the first one's, and the host's is half way.
    """
    streams = playback.recording.streams
    sensors = {
        modality: (_Cyton if modality == "eeg" else _Sensor)(stream, ppm if index else 0)
        for index, (modality, stream) in enumerate(streams.items())
    }
    engine = Engine(model, playback.recording.layout)
    aligner = Aligner({modality: sensor.info for modality, sensor in sensors.items()}, 0.0)
    early = _score_a_lap(engine, model, sensors)
    duration_s = math.ceil(hours * 3600 / LAP_S) * LAP_S
    skew_s = wait_s = time_s = 0.0
    memory_mb, burst = [], 0
    while time_s < duration_s:
        burst += 1
        true_s = burst * _BURST_S
        now_s = true_s * (1 + ppm * 0.5e-6)
        for modality, sensor in sensors.items():
            if len(block := sensor.read(true_s)):
                aligner.receive(modality, block, now_s)
        aligner.advance(now_s)
        while time_s < duration_s and (hop := aligner.take()):
            time_s = hop.time_s
            skew_s, wait_s = max(skew_s, _skew_s(hop, sensors)), max(wait_s, true_s - time_s)
            for modality, block in hop.blocks.items():
                engine.push(modality, block[:, :-1])
            if time_s % LAP_S == 0:
                memory_mb.append(_resident_mb())
            if time_s % 3600 == 0:
                logger.info("%g of %g hours", time_s / 3600, hours)
    late = _score_a_lap(engine, model, sensors)

    origin = "simulated" if playback.recording.simulated else "real"
    played = f"{duration_s / 3600:.3g} h of {origin} signal, with clocks {ppm:g} ppm apart"
    slack_s = SKEW_TOLERANCE_S + _BURST_S + 1 / min(each.info.rate_hz for each in sensors.values())
    checks = (
        _memory_check(memory_mb),
        _scores_check(early, late),
        Check.at_most("the streams stay aligned", skew_s, slack_s, "s apart"),
        Check.at_most("no backlog builds up", wait_s, slack_s + _BURST_S, "s"),
    )
    return RigResult("soak", {"Played": played}, checks)


def _score_a_lap(engine: Engine, model: Model, sensors: dict[Modality, _Sensor]) -> Floats:
    """(decisions, branches) over the undisturbed lap, once the filters have forgotten the past.

    The fused evidence would not repeat, as it is measured from a resting level that keeps moving.
    """
    for _ in range(_WARM_UP_LAPS + 1):
        decisions = [d for key, sensor in sensors.items() for d in engine.push(key, sensor.lap)]
    scores = [[each.branch_scores.get(name) for name in model.branches] for each in decisions]
    unfused = np.array([each.score is None for each in decisions])
    return np.where(unfused[:, None], np.nan, np.array(scores, dtype=float))


def _skew_s(hop: Hop, sensors: dict[Modality, _Sensor]) -> float:
    """The largest timing error of any stream's last sample. Infinite if one is missing."""
    errors_s = [
        abs(block[-1, -1] + 1 / sensors[modality].info.rate_hz - hop.time_s)
        for modality, block in hop.blocks.items()
        if len(block)
    ]
    return math.inf if math.isnan(sum(errors_s)) else max(errors_s, default=0.0)


def _resident_mb() -> float:
    return int(_STATM.read_text().split()[1]) * mmap.PAGESIZE / 1e6 if _STATM.exists() else math.nan


def _memory_check(memory_mb: list[float]) -> Check:
    if len(memory_mb) < 2 or math.isnan(memory_mb[0]):
        return Check("memory stays flat", None, "it takes Linux, and two laps")
    return Check.at_most("memory stays flat", max(memory_mb) - memory_mb[0], MAX_GROWTH_MB, "MB")


def _scores_check(early: Floats, late: Floats) -> Check:
    name = "late scores equal early ones"
    if np.isnan(early).all() or not np.array_equal(np.isnan(early), np.isnan(late)):
        return Check(name, False, "scores are missing")
    return Check.at_most(name, np.nanmax(np.abs(late - early)), SCORE_TOLERANCE, "apart")
