"""The signal that the rig plays, in the form that its wires can carry."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brainswitch.lab.features import Resampler
from brainswitch.lab.signals import HOP_S, Block, Modality, channel_key, match_channels
from brainswitch.lab.sources import (
    CHIP_CHANNELS,
    DEFAULT_GAIN,
    FULL_SCALE_COUNTS,
    PACKETS_PER_S,
    microvolts_per_count,
)
from brainswitch.model import Model
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.recording import Recording, Stream
from brainswitch_host.simulate.eeg import ELECTRODES
from brainswitch_host.simulate.person import ACTIVITIES, Setup, activity_of
from brainswitch_host.simulate.session import PAUSE_S, Session
from brainswitch_host.training.evaluation.cued_efforts import ModelLabels

_BEACON_SAMPLES = 4  # As many as the parser needs to lock on.


class PlaybackSignal(NamedTuple):
    """A recording that is ready for the rig's wires, and how long it plays."""

    recording: Recording
    duration_s: float
    """A whole number of hops."""


def simulate_for(model: Model, duration_s: float, lead_in_s: float, seed: int) -> Recording:
    """The default simulated person, with the model's sensors and labels, for at least so long."""
    labels = ModelLabels.of(model)
    names: dict[str, str] = {}  # From what the person does to what the model calls it.
    for effort in model.press_names:
        label = next(iter(labels.efforts[effort]), "task")
        names.setdefault(label if label in ACTIVITIES else activity_of(effort), label)
    names["rest"] = next(iter(labels.rest), "rest")
    setup = Setup(modalities=tuple(model.sensors))
    if eeg := model.sensors.get("eeg"):
        try:
            columns = match_channels(eeg.trained.channels, tuple(ELECTRODES))
        except InputError as error:
            raise InputError(
                "the simulated cap lacks some of the model's electrodes. Give a recording."
            ) from error
        setup = replace(setup, eeg_channels=max(setup.eeg_channels, int(columns.max()) + 1))
    session = Session(seed=seed, labels=tuple(names), lead_in_s=lead_in_s, setup=setup)
    trials = math.ceil(max(duration_s - lead_in_s, 0) / (session.trial_s + PAUSE_S[0]))
    recording = replace(session, trials=trials).record()
    markers = tuple(replace(each, label=names[each.label]) for each in recording.markers)
    return replace(recording, markers=markers)


def fit_to_wires(
    model: Model, recording: Recording, duration_s: float | None = None
) -> PlaybackSignal:
    """The model's streams, with its channels in its order and the EEG at a Cyton's rate."""
    streams: dict[Modality, Stream] = {}
    with errors_prefixed(recording.path):
        if "eeg" in model.sensors:
            recording = recording.with_channels(model.sensors["eeg"].trained.channels)
        for modality, sensor in model.sensors.items():
            if stream := recording.streams.get(modality):
                if stream.info.details.get("iq", False) != sensor.trained.details.get("iq", False):
                    raise InputError("the audio must be I/Q just if the model's was. Check --iq.")
                stream = _select(stream, sensor.trained.channels)
                streams[modality] = _at_cyton_rate(stream) if modality == "eeg" else stream
        if not streams:
            raise InputError("it has no stream that the model uses. Give another recording.")
        longest_s = min(stream.duration_s for stream in streams.values())
        if longest_s < (duration_s or HOP_S):
            raise InputError(
                f"it lasts {longest_s:g} s, but {duration_s or HOP_S:g} s are needed. "
                "Give a longer recording, or a shorter duration."
            )
    duration_s = math.floor((duration_s or longest_s) / HOP_S) * HOP_S
    for modality, stream in streams.items():
        cut = replace(stream, samples=round(duration_s * stream.info.rate_hz))
        streams[modality] = _with_beacons(_converted(cut)) if modality == "eeg" else cut
    return PlaybackSignal(
        replace(recording, streams=streams, controls=(), requests=(), snapshot=""), duration_s
    )


class Sampler:
    """Reads a stream as a converter with its own clock would, repeating or skipping a sample."""

    def __init__(self, stream: Stream) -> None:
        self.ppm = 0.0
        self._stream = stream
        self._position = 0.0

    def until(self, time_s: float) -> Block:
        """The samples taken since the last call."""
        step = 1 / (1 + self.ppm * 1e-6)
        count = max(round((round(time_s * self._stream.info.rate_hz) - self._position) / step), 0)
        rows = (self._position + step * np.arange(count)).astype(int)
        first, self._position = int(self._position), self._position + step * count
        rate_hz = self._stream.info.rate_hz
        return self._stream.between(first / rate_hz, (self._position + 1) / rate_hz)[rows - first]


def _select(stream: Stream, channels: tuple[str, ...]) -> Stream:
    unnamed = {*map(channel_key, channels)}.isdisjoint(map(channel_key, stream.info.channels))
    if unnamed and stream.info.modality == "doppler":  # The engine takes these in order.
        return stream
    columns = match_channels(channels, stream.info.channels)
    info = replace(stream.info, channels=channels)
    return Stream(info, stream.samples, lambda start, stop: stream.read(start, stop)[:, columns])


def _at_cyton_rate(eeg: Stream) -> Stream:
    channels, daisy_hz = len(eeg.info.channels), PACKETS_PER_S / 2
    if channels > 2 * CHIP_CHANNELS:
        raise InputError(
            f"a Cyton cannot send the model's {channels} channels. Train on 16 or fewer."
        )
    needs_daisy = channels > CHIP_CHANNELS or eeg.info.rate_hz == daisy_hz
    rate_hz = daisy_hz if needs_daisy else PACKETS_PER_S
    if rate_hz == eeg.info.rate_hz:
        return eeg
    resampler = Resampler(eeg.info.rate_hz, rate_hz, channels)
    samples = np.pad(eeg.read(0, eeg.samples), ((0, round(eeg.info.rate_hz)), (0, 0)), "edge")
    delay, length = round(resampler.delay_s * rate_hz), round(eeg.duration_s * rate_hz)
    resampled = resampler.run(samples)[delay : delay + length]
    return Stream.from_array(replace(eeg.info, rate_hz=rate_hz), resampled)


def _converted(eeg: Stream) -> Stream:
    """The EEG rounded to the converter's steps.

    Otherwise a score at the very threshold would differ from a replay's.
    """
    step_uv = microvolts_per_count(DEFAULT_GAIN)
    counts = np.rint(eeg.read(0, eeg.samples).astype(float) / step_uv)
    counts = counts.clip(-FULL_SCALE_COUNTS - 1, FULL_SCALE_COUNTS)
    return Stream.from_array(eeg.info, counts * step_uv)


def _with_beacons(eeg: Stream) -> Stream:
    """Add a few samples, too few to be used, to each hop that has none, and to one after the end.

    Missing samples are sent as lost packets. These keep the counter from wrapping unseen, and mark
    time zero, so that a gap has its true length at any speed.
    """
    samples = np.array(eeg.between(0, eeg.duration_s + HOP_S))
    missing = np.asarray(np.isnan(samples).any(axis=1))
    hops = np.arange(round(eeg.duration_s / HOP_S) + 1)
    starts = np.round(hops * HOP_S * eeg.info.rate_hz).astype(int)
    needs_one = np.logical_and.reduceat(missing, starts)
    needs_one[0] |= missing[0]
    for start in starts[needs_one]:
        samples[start : start + _BEACON_SAMPLES] = np.nan_to_num(samples[missing.argmin()])
    return Stream.from_array(eeg.info, samples)
