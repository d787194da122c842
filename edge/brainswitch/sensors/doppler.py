"""The Doppler front end: audio or a ready-made envelope in, blood velocity and its quality out.

Audio streams may carry the details `probe_hz` (2e6), `angle_deg` (0) and `iq` (false; if true, the
channels are pairs of I and Q, each named after its first). The trained stream supplies those that
the offered one lacks.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brainswitch.errors import InputError
from brainswitch.native.envelope import ENVELOPE_RATE_HZ, USUAL_PROBE_HZ, Envelope
from brainswitch.native.resampler import Resampler
from brainswitch.sensors.reading import Quality, Reading, Signal
from brainswitch.stage import Stage
from brainswitch.streams import HOP_S, Block, Floats, StreamInfo, channel_key, match_channels

AUDIO_RATE_HZ = 8820.0

LONGEST_GAP_S = 0.02
LEAST_SEEN_SHARE = 1 / 3  # of the last three hops
MOST_CLIPPED_SHARE = 0.05
MOST_CLIPPED_HOPS = 2
PLAUSIBLE_OVER_MEDIAN = (0.3, 2.5)

MISSING = "samples missing"
NO_FLOW = "probe lost"
FROZEN = "signal frozen"
CLIPPED = "audio too loud"

Faults = dict[int, str]


def open_envelope(stream: StreamInfo) -> Envelope:
    """The envelope kernel, set up for an audio stream's details."""
    return Envelope(
        stream.rate_hz,
        len(stream.channels),
        iq=_is_iq(stream.details),
        probe_hz=stream.details.get("probe_hz", USUAL_PROBE_HZ),
        angle_deg=stream.details.get("angle_deg", 0.0),
    )


def artery_names(stream: StreamInfo) -> tuple[str, ...]:
    paired = stream.kind == "doppler" and _is_iq(stream.details)
    return stream.channels[::2] if paired else stream.channels


class DopplerFrontEnd:
    """Gives `envelope` in cm/s and, from audio, `audio`. Brief artefacts are held through."""

    def __init__(self, stage: Stage, trained: StreamInfo, offered: StreamInfo) -> None:
        if offered.modality != "doppler":
            raise InputError(f"this stream is {offered.kind}. Give Doppler audio or an envelope.")
        details = {**trained.details, **offered.details}
        offered = StreamInfo(offered.kind, offered.rate_hz, offered.channels, details)
        self._names = artery_names(trained)
        self._columns = _find_columns(self._names, offered)
        self._longest_gap = LONGEST_GAP_S * offered.rate_hz
        self._in_order = self._columns == list(range(len(offered.channels)))
        channels = tuple(offered.channels[column] for column in self._columns)
        used = StreamInfo(offered.kind, offered.rate_hz, channels, details)
        self._source = _Audio(used) if offered.kind == "doppler" else _ReadyMade(used)
        self.signals: Mapping[str, Signal] = {
            name: Signal(rate_hz, self._names) for name, rate_hz in self._source.rates_hz.items()
        }

    def step(self, hop: Block) -> Reading:
        hop = hop if self._in_order else hop[:, self._columns]
        missing = {}
        if not (finite := np.isfinite(hop)).all():
            hop = np.where(finite, hop, np.nan)
            gaps = (~finite).sum(axis=0).reshape(len(self._names), -1).max(axis=1)
            missing = {index: MISSING for index, gap in enumerate(gaps) if gap > self._longest_gap}
        signals, faults = self._source.step(hop)
        faults |= missing
        if len(faults) == len(self._names):
            return Reading({}, Quality(lost=f"Doppler {faults[0]}"))
        # A whole hop of held values is not yet a loss, but it must not press.
        doubted = self._source.watch.unseen - faults.keys()
        quality = Quality(
            artefact="Doppler signal disturbed" if doubted else None,
            faults={self._names[index]: fault for index, fault in faults.items()},
        )
        return Reading(signals, quality)


class _Audio:
    def __init__(self, stream: StreamInfo) -> None:
        self.rates_hz = {"envelope": ENVELOPE_RATE_HZ, "audio": AUDIO_RATE_HZ}
        self._envelope = open_envelope(stream)
        arteries = self._envelope.arteries
        self._stride = len(stream.channels) // arteries
        self._to_audio = Resampler(
            self._envelope.decimated_rate_hz, AUDIO_RATE_HZ, arteries, reach=9, stop_db=55
        )
        self._clipped_hops = [0] * arteries
        self._thinning = max(1, int(stream.rate_hz // 2000))
        self.watch = _FlowWatch(ENVELOPE_RATE_HZ, arteries)

    def step(self, hop: Block) -> tuple[dict[str, Floats], Faults]:
        envelope, faults = self.watch.step(self._envelope.run(hop))
        audio = self._to_audio.run(self._envelope.decimated[:, :: self._stride])
        # Against the hop's own peak, since a preamplifier may clip below full scale.
        sizes = np.abs(hop[:: self._thinning, :: self._stride].T, order="C")
        at_peak = sizes > 0.99 * sizes.max(axis=1, keepdims=True, initial=0)
        for artery, row in enumerate(at_peak):
            clipped = np.count_nonzero(row) > MOST_CLIPPED_SHARE * len(row)
            self._clipped_hops[artery] = self._clipped_hops[artery] + 1 if clipped else 0
            if self._clipped_hops[artery] > MOST_CLIPPED_HOPS:
                faults[artery] = CLIPPED
            elif self._envelope.pulseless(artery):
                faults.setdefault(artery, NO_FLOW)
        if (gaps := np.isnan(audio)).any():
            audio = np.where(gaps, 0.0, audio)
        return {"envelope": envelope, "audio": audio}, faults


class _ReadyMade:
    """A unit's own envelope, which drops to zero and spikes where the unit lost the edge."""

    def __init__(self, stream: StreamInfo) -> None:
        self.rates_hz = {"envelope": ENVELOPE_RATE_HZ}
        arteries = len(stream.channels)
        self._resampler = Resampler(stream.rate_hz, ENVELOPE_RATE_HZ, arteries, reach=4, stop_db=55)
        self._recent = np.full((max(3, round(2 * stream.rate_hz)), arteries), np.nan)
        self.watch = _FlowWatch(stream.rate_hz, arteries)

    def step(self, hop: Block) -> tuple[dict[str, Floats], Faults]:
        cm_s = np.where(hop > 0, hop, np.nan).astype(np.float64)
        self._recent = np.concatenate([self._recent, cm_s])[-len(self._recent) :]
        ordered = np.sort(self._recent, axis=0)  # NaN last
        median = ordered[(ordered > 0).sum(axis=0) // 2, np.arange(cm_s.shape[1])]
        low, high = PLAUSIBLE_OVER_MEDIAN
        cm_s[(cm_s < low * median) | (cm_s > high * median)] = np.nan
        held, faults = self.watch.step(cm_s)
        return {"envelope": self._resampler.run(held)}, faults


class _FlowWatch:
    """Holds an envelope through its NaNs, and judges whether each artery's flow is still seen."""

    def __init__(self, rate_hz: float, arteries: int) -> None:
        self._second = max(8, round(rate_hz))
        self._three_hops = max(1, round(3 * HOP_S * rate_hz))
        self._recent = np.empty((0, arteries))
        self._last = np.full(arteries, np.nan)
        self.unseen: set[int] = set()
        """The arteries that had no value in the latest hop."""

    def step(self, cm_s: Floats) -> tuple[Floats, Faults]:
        self._recent = np.concatenate([self._recent, cm_s])[-self._second :]
        self.unseen = set()
        held = cm_s.copy()
        faults = {}
        for artery, recent in enumerate(self._recent.T):
            if len(held):
                self._hold(artery, held[:, artery])
            if fault := self._judge(recent):
                faults[artery] = fault
                self._last[artery] = np.nan
        return held, faults

    def _hold(self, artery: int, cm_s: Floats) -> None:
        seen = cm_s > 0
        if not seen.all():
            if not seen.any():
                self.unseen.add(artery)
            # With nothing to hold, take the first value; failing that, one whose log is finite.
            before = self._last[artery] if self._last[artery] > 0 else [*cm_s[seen], 1.0][0]
            cm_s[:] = np.append(before, cm_s[seen])[seen.cumsum()]
        self._last[artery] = cm_s[-1]

    def _judge(self, recent: Floats) -> str | None:
        seen = recent > 0
        latest = seen[-self._three_hops :]
        if np.count_nonzero(latest) <= LEAST_SEEN_SHARE * len(latest):
            return NO_FLOW
        frozen = len(recent) == self._second and (recent == recent[0]).all()
        return FROZEN if frozen else None


def _is_iq(details: Mapping[str, Any]) -> bool:
    return bool(details.get("iq", False))


def _find_columns(wanted: Sequence[str], offered: StreamInfo) -> list[int]:
    """The offered columns of the wanted arteries: by name, or in order if no name is shared."""
    names = artery_names(offered)
    paired = offered.kind == "doppler" and _is_iq(offered.details)
    if not wanted or (paired and len(offered.channels) % 2):
        raise InputError(
            f"the Doppler stream's {len(offered.channels)} channels do not fit the model. "
            "Give one for each artery, or two if it is I/Q audio."
        )
    unnamed = {*map(channel_key, wanted)}.isdisjoint(map(channel_key, names))
    in_order = unnamed and len(names) == len(wanted)
    arteries = range(len(names)) if in_order else match_channels(wanted, names).tolist()
    width = 2 if paired else 1
    return [artery * width + part for artery in arteries for part in range(width)]
