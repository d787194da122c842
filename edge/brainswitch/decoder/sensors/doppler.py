"""The Doppler front end turns audio or a ready-made envelope into blood velocity and its quality.

Audio streams may carry the details `probe_hz` (2e6), `angle_deg` (0) and `iq` (false; if true, the
channels are pairs of I and Q, each named after its first). The trained stream supplies those that
the live one lacks.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from brainswitch.decoder.native.envelope import ENVELOPE_RATE_HZ, USUAL_PROBE_HZ, Envelope
from brainswitch.decoder.native.flow import FlowTracker
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.sensors.doppler_changes import DopplerShiftDetector
from brainswitch.decoder.sensors.faults import (
    CLIPPED,
    FROZEN,
    GAP,
    NO_FLOW,
    SAMPLES_MISSING,
    UNSETTLED,
)
from brainswitch.decoder.sensors.reading import Quality, Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Array, FixedArray, Part, declare
from brainswitch.decoder.streams import (
    HOP_S,
    Block,
    Floats,
    StreamInfo,
    channel_key,
    match_channels,
)
from brainswitch.support.errors import InputError

# Missing samples and lost flow. Chosen by judgement; no fit to recordings is on record.
LONGEST_BRIDGED_S = 0.02
"""A hop that lacks no more signal than this is used as if it were whole."""
MAX_GAPPY_HOPS = 2
"""After more hops in a row with longer gaps, the gaps are a fault and no longer an artefact."""
MIN_SEEN_SHARE = 1 / 3
"""The flow is lost unless more than this share of the last three hops' envelope has a value."""

# Clipped audio. Chosen by judgement; no fit to recordings is on record.
MAX_CLIPPED_SHARE = 0.05
"""A hop is clipped if more than this share of its samples lie within 1 % of its peak."""
MAX_CLIPPED_HOPS = 2
"""More clipped hops in a row than this are a fault."""

# Drop-outs and spikes in a ready-made envelope. Chosen by judgement; no fit to recordings is on
# record.
PLAUSIBLE_OVER_MEDIAN = (0.3, 2.5)
"""A value outside these multiples of the last 2 s's median counts as missing."""


Faults = dict[int, str]
_CLEAN = Quality()


def open_envelope(stream: StreamInfo) -> Envelope:
    """Set up the envelope kernel for an audio stream's rate and details."""
    return Envelope(
        stream.rate_hz,
        len(stream.channels),
        iq=_is_iq(stream.details),
        probe_hz=stream.details.get("probe_hz", USUAL_PROBE_HZ),
        angle_deg=stream.details.get("angle_deg", 0.0),
    )


def artery_names(stream: StreamInfo) -> tuple[str, ...]:
    """Name each artery of a stream. An I/Q pair takes the name of its first channel."""
    paired = stream.kind == "doppler" and _is_iq(stream.details)
    return stream.channels[::2] if paired else stream.channels


class DopplerFrontEnd:
    """This front end gives the signal `envelope` in cm/s and, from an audio stream, `audio`.

    The envelope keeps its last value through a brief artefact.
    """

    STATE = declare(
        source=("_source", Part),
        shift_detector=("_shift_detector", Part),
        gappy_hops=("_gappy_hops", dict[int, int]),
    )

    def __init__(self, stage: Stage, trained: StreamInfo, live: StreamInfo) -> None:
        if live.modality != "doppler":
            raise InputError(f"this stream is {live.kind}. Give Doppler audio or an envelope.")
        details = {**trained.details, **live.details}
        live = StreamInfo(live.kind, live.rate_hz, live.channels, details)
        self._names = artery_names(trained)
        self._columns = _find_columns(self._names, live)
        self._in_order = self._columns == list(range(len(live.channels)))
        channels = tuple(live.channels[column] for column in self._columns)
        used = StreamInfo(live.kind, live.rate_hz, channels, details)
        self._source = _Audio(used) if live.kind == "doppler" else _ReadyMade(used)
        self.signals: Mapping[str, Signal] = {
            name: Signal(rate_hz, self._names) for name, rate_hz in self._source.rates_hz.items()
        }
        self._shift_detector = DopplerShiftDetector(self._names)
        self._gappy_hops: dict[int, int] = {}

    def step(self, hop: Block) -> Reading:
        signals, faults, gappy = self._source.step(self._used(hop))
        artefact = None
        if gappy or self._gappy_hops or self._source.flow_loss.unseen:
            artefact = self._judge_gaps(gappy, faults)
        signals = self._shift_detector.step(signals, clean=not (faults or artefact))
        faults = self._shift_detector.faults | faults
        if not (faults or artefact or self._shift_detector.suspect):
            return Reading(signals, _CLEAN)
        if len(faults) == len(self._names):
            return Reading({}, Quality(lost=f"Doppler {faults[0]}"))
        named = {self._names[index]: fault for index, fault in faults.items()}
        suspect = UNSETTLED if self._shift_detector.suspect else None
        return Reading(signals, Quality(artefact=artefact, faults=named, suspect=suspect))

    def condition(self, hop: Block) -> dict[str, Floats]:
        return self._source.step(self._used(hop)).signals

    def _judge_gaps(self, gappy: set[int], faults: Faults) -> str | None:
        """Add lasting gaps to `faults`, and return the artefact that any brief ones amount to."""
        self._gappy_hops = {each: self._gappy_hops.get(each, 0) + 1 for each in gappy}
        for artery, hops in self._gappy_hops.items():
            if hops > MAX_GAPPY_HOPS or artery in faults:
                faults[artery] = SAMPLES_MISSING
        if gappy - faults.keys():
            return GAP
        # A whole hop of held values is not yet a loss, but it must not press.
        return "Doppler signal disturbed" if self._source.flow_loss.unseen - faults.keys() else None

    def _used(self, hop: Block) -> Block:
        return hop if self._in_order else hop[:, self._columns]


class _Flow(NamedTuple):
    """This is one hop of Doppler signals, with the faults of each artery by its index."""

    signals: dict[str, Floats]
    faults: Faults
    gappy: set[int]
    """These arteries lost too much of this hop for it to be used."""


class _Audio:
    """This traces the envelope of Doppler audio, and finds clipping and lost flow."""

    STATE = declare(
        envelope=("_envelope", Part),
        clipped_hops=("_clipped_hops", list[int]),
        last_audio=("_last_audio", Array),
        flow_loss=("flow_loss", Part),
    )

    def __init__(self, stream: StreamInfo) -> None:
        self._envelope = open_envelope(stream)
        self.rates_hz = {"envelope": ENVELOPE_RATE_HZ, "audio": self._envelope.decimated_rate_hz}
        self._rate_hz = stream.rate_hz
        arteries = self._envelope.arteries
        self._stride = len(stream.channels) // arteries
        self._clipped_hops = [0] * arteries
        self._last_audio: Floats = np.zeros(1)
        self.flow_loss = _FlowLossDetector(ENVELOPE_RATE_HZ, arteries)

    def step(self, hop: Block) -> _Flow:
        envelope = self._envelope.run(hop)
        faults = self.flow_loss.step(envelope)
        # Against the hop's own peak, since a preamplifier may clip below full scale.
        pulseless = self._envelope.pulseless.tolist()
        for artery, share in enumerate(self._envelope.near_peak.tolist()):
            clipped = share > MAX_CLIPPED_SHARE
            self._clipped_hops[artery] = self._clipped_hops[artery] + 1 if clipped else 0
            if self._clipped_hops[artery] > MAX_CLIPPED_HOPS:
                faults[artery] = CLIPPED
            elif pulseless[artery]:
                faults.setdefault(artery, NO_FLOW)
        audio, gappy = self._envelope.decimated, set()
        if self._envelope.has_gap:
            # Silence would read as a change in the audio's level, and an echo does not.
            audio = np.where(np.isfinite(audio), audio, np.resize(self._last_audio, audio.shape))
            gappy = _gappy(hop, len(pulseless), self._rate_hz)
        self._last_audio = audio
        return _Flow({"envelope": envelope, "audio": audio[:, :: self._stride]}, faults, gappy)


class _ReadyMade:
    """This cleans a unit's own envelope, which drops out or spikes where it loses the edge."""

    STATE = declare(
        resampler=("_resampler", Part),
        recent=("_recent", FixedArray),
        flow_loss=("flow_loss", Part),
    )

    def __init__(self, stream: StreamInfo) -> None:
        self.rates_hz = {"envelope": ENVELOPE_RATE_HZ}
        self._rate_hz = stream.rate_hz
        arteries = len(stream.channels)
        self._resampler = Resampler(stream.rate_hz, ENVELOPE_RATE_HZ, arteries, reach=4, stop_db=55)
        self._recent = np.full((max(3, round(2 * stream.rate_hz)), arteries), np.nan)
        self.flow_loss = _FlowLossDetector(stream.rate_hz, arteries)

    def step(self, hop: Block) -> _Flow:
        cm_s = np.where((hop > 0) & (hop < np.inf), hop, np.nan).astype(np.float64, order="C")
        self._recent = np.concatenate([self._recent, cm_s])[-len(self._recent) :]
        ordered = np.sort(self._recent, axis=0)  # NaN last
        median = ordered[(ordered > 0).sum(axis=0) // 2, np.arange(cm_s.shape[1])]
        low, high = PLAUSIBLE_OVER_MEDIAN
        cm_s[(cm_s < low * median) | (cm_s > high * median)] = np.nan
        faults, gappy = self.flow_loss.step(cm_s), _gappy(hop, cm_s.shape[1], self._rate_hz)
        return _Flow({"envelope": self._resampler.run(cm_s)}, faults, gappy)


class _FlowLossDetector:
    """This fills an envelope's gaps with its last value, and finds lost or frozen flow."""

    STATE = declare(tracker=("_tracker", Part), unseen=("unseen", set[int]))

    def __init__(self, rate_hz: float, arteries: int) -> None:
        self._tracker = FlowTracker(
            arteries,
            recent=max(1, round(3 * HOP_S * rate_hz)),
            stillness=max(8, round(rate_hz)),
            min_seen_share=MIN_SEEN_SHARE,
        )
        self.unseen: set[int] = set()
        """These arteries had no value in the latest hop."""

    def step(self, cm_s: Floats) -> Faults:
        """Fill the gaps of (samples, arteries) in place, and return each artery's fault."""
        self.unseen, tracker = set(), self._tracker
        if not tracker.step(cm_s):
            return {}
        self.unseen = set(np.flatnonzero(tracker.unseen).tolist())
        failed = np.flatnonzero(tracker.lost | tracker.frozen).tolist()
        return {artery: NO_FLOW if tracker.lost[artery] else FROZEN for artery in failed}


def _gappy(hop: Block, arteries: int, rate_hz: float) -> set[int]:
    gaps = (~np.isfinite(hop)).sum(axis=0).reshape(arteries, -1).max(axis=1)
    return {artery for artery, gap in enumerate(gaps) if gap > LONGEST_BRIDGED_S * rate_hz}


def _is_iq(details: Mapping[str, Any]) -> bool:
    return bool(details.get("iq", False))


def _find_columns(wanted: Sequence[str], live: StreamInfo) -> list[int]:
    """Find the wanted arteries' live columns: by name, or in order if no name is shared."""
    names = artery_names(live)
    paired = live.kind == "doppler" and _is_iq(live.details)
    if not wanted or (paired and len(live.channels) % 2):
        raise InputError(
            f"the Doppler stream's {len(live.channels)} channels do not fit the model. "
            "Give one for each artery, or two if it is I/Q audio."
        )
    unnamed = {*map(channel_key, wanted)}.isdisjoint(map(channel_key, names))
    in_order = unnamed and len(names) == len(wanted)
    arteries = range(len(names)) if in_order else match_channels(wanted, names).tolist()
    width = 2 if paired else 1
    return [artery * width + part for artery in arteries for part in range(width)]
