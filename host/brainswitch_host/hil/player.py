"""Plays a recording to a separate `brainswitch run`, as Cyton bytes and a PCM pipe."""

import contextlib
import dataclasses
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from brainswitch.errors import BrainswitchError, InputError
from brainswitch.events import Event
from brainswitch.model import load_model
from brainswitch.sources.cyton_packets import CHIP_CHANNELS, PACKETS_PER_S
from brainswitch.streams import HOP_S, Modality, match_channels
from brainswitch_host.hil.cyton import CytonEmulator, write_all
from brainswitch_host.recording import Recording, Stream

_RUN = [sys.executable, "-c", "from brainswitch.cli import main; main()", "run"]
_TICK_S = 0.02
# A player that is kept waiting by a busy machine must not pass for a lost sensor.
_PATIENCE_S = 30


def play_live(
    model_path: str | Path,
    recording: Recording,
    *,
    speed: float,
    on_event: Callable[[Event], None] | None = None,
) -> list[Event]:
    """The events that `run` prints for a recording played at `speed` times real time.

    The EEG must be at a Cyton's rate: 250 Hz for up to 8 channels, or 125 Hz for up to 16. Its
    gaps are sent as lost packets, so they keep their length only if under a second.
    """
    if not speed > 0:
        raise InputError(f"cannot play at speed {speed}. Give a number above 0.")
    streams = _streams_to_play(model_path, recording)
    duration_s = math.floor(min(s.duration_s for s in streams.values()) / HOP_S) * HOP_S
    command = [*_RUN, str(model_path), "--json", f"--duration={duration_s}"]
    command.append(f"--patience={_PATIENCE_S}")
    over = threading.Event()
    with contextlib.ExitStack() as stack:
        board, pipe, stdin = None, None, subprocess.DEVNULL
        if eeg := streams.get("eeg"):
            board = stack.enter_context(CytonEmulator(daisy=eeg.info.rate_hz < PACKETS_PER_S))
            command += [f"--eeg=cyton:{board.port}", f"--channels={','.join(eeg.info.channels)}"]
        if doppler := streams.get("doppler"):
            stdin, pipe = os.pipe()
            stack.callback(os.close, stdin)
            stack.callback(os.close, pipe)
            os.set_blocking(pipe, False)
            layout = f"rate={doppler.info.rate_hz:g}&channels={len(doppler.info.channels)}"
            command.append(f"--doppler=pcm:-?{layout}&format=f32le")
        messages = stack.enter_context(tempfile.TemporaryFile("w+"))
        pool = stack.enter_context(ThreadPoolExecutor(1))
        process = stack.enter_context(
            subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, stderr=messages)
        )
        feeding = pool.submit(_feed, streams, board, pipe, duration_s, speed, over)
        feeding.add_done_callback(lambda fed: process.terminate() if fed.exception() else None)
        try:
            events = _listen(process, on_event)
            process.wait()
        finally:
            over.set()
            process.terminate()
            if board:
                board.close()
        feeding.result()
        if process.returncode:
            messages.seek(0)
            said = messages.read().strip().rpartition("Error: ")[2]
            failure = InputError if process.returncode == 2 else BrainswitchError
            raise failure(f"the live run ended with status {process.returncode}: {said}")
        return events


def _streams_to_play(model_path: str | Path, recording: Recording) -> dict[Modality, Stream]:
    """The streams that the model uses and the wires can carry, cut to the model's channels."""
    streams: dict[Modality, Stream] = {}
    for modality, sensor in load_model(Path(model_path)).sensors.items():
        stream = recording.streams.get(modality)
        if stream and stream.info.kind == "eeg":
            streams[modality] = _select(stream, sensor.trained.channels)
        elif stream and stream.info.kind == "doppler":
            streams[modality] = stream
    if not streams:
        raise InputError(f"{recording.path} has no EEG or Doppler audio that {model_path} uses.")
    if eeg := streams.get("eeg"):
        chips, channels = PACKETS_PER_S / eeg.info.rate_hz, len(eeg.info.channels)
        if chips not in (1, 2) or channels > chips * CHIP_CHANNELS:
            raise InputError(
                f"{recording.path}: a Cyton cannot send {channels} channels at "
                f"{eeg.info.rate_hz:g} Hz. Use up to 8 at 250 Hz, or up to 16 at 125 Hz."
            )
    return streams


def _select(stream: Stream, channels: tuple[str, ...]) -> Stream:
    columns = match_channels(channels, stream.info.channels)
    info = dataclasses.replace(stream.info, channels=channels)
    return Stream(info, stream.samples, lambda start, stop: stream.read(start, stop)[:, columns])


def _feed(
    streams: dict[Modality, Stream],
    board: CytonEmulator | None,
    pipe: int | None,
    duration_s: float,
    speed: float,
    over: threading.Event,
) -> None:
    """Send the streams side by side, from the moment that the board is started."""
    while board and not board.streaming.wait(_TICK_S):
        if over.is_set():
            return
    step_s, began_s = min(_TICK_S * speed, 1.0), time.monotonic()
    # A gap shows only once packets follow it, so a little padding follows the end.
    for step in range(math.ceil((duration_s + HOP_S) / step_s)):
        start_s, stop_s = step * step_s, (step + 1) * step_s
        if over.wait(max(began_s + stop_s / speed - time.monotonic(), 0)):
            return
        if board:
            eeg = streams["eeg"]
            samples = np.array(eeg.between(start_s, stop_s))
            samples[max(eeg.samples - round(start_s * eeg.info.rate_hz), 0) :] = 0
            board.play(samples)
        if pipe is not None:
            audio = streams["doppler"].between(start_s, stop_s)
            write_all(pipe, audio.astype("<f4").tobytes(), over)


def _listen(
    process: subprocess.Popen[bytes], on_event: Callable[[Event], None] | None
) -> list[Event]:
    events = []
    for line in process.stdout or ():
        details = json.loads(line)
        events.append(Event(details.pop("event"), details.pop("time_s"), details))
        if on_event:
            on_event(events[-1])
    return events
