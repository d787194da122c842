"""Doppler audio out of a real sound card, for a cable to the device's."""

import threading
from typing import Any

import numpy as np

from brainswitch.lab.features import Resampler
from brainswitch.lab.signals import Block, StreamInfo
from brainswitch.support.errors import InputError, import_extra
from brainswitch_host.hil.wires import Wire

_CUSHION_S = 0.06  # The audio that is queued before playing starts.
_MAX_QUEUED_S = 0.5


class SoundCardWire(Wire):
    """Plays at the card's own rate, a little behind, so that an uneven sender leaves no holes."""

    def __init__(self, info: StreamInfo, name: str) -> None:
        if info.kind != "doppler":
            raise InputError("--audio plays Doppler audio, not an envelope. Give another file.")
        channels = len(info.channels)
        self._queued = np.empty((0, channels))
        self._playing = False
        self._lock = threading.Lock()
        try:
            driver = import_extra("sounddevice", "audio")
        except OSError as error:
            raise InputError("PortAudio is missing. Install libportaudio2.") from error
        try:
            self._stream = driver.OutputStream(
                device=name, channels=channels, dtype="float32", latency="low", callback=self._fill
            )
        except (ValueError, driver.PortAudioError) as error:
            cards = [card["name"] for card in driver.query_devices() if card["max_output_channels"]]
            raise InputError(
                f"cannot play {channels} channels on {name!r} ({error.args[0]}). "
                f"Name one of: {', '.join(cards) or 'none was found'}."
            ) from error
        self._rate_hz = self._stream.samplerate
        self._resampler = Resampler(info.rate_hz, self._rate_hz, channels)
        self._stream.start()

    @property
    def ready(self) -> bool:
        return True

    def send(self, block: Block, wait: threading.Event | None = None) -> None:
        samples = self._resampler.run(np.nan_to_num(block))
        with self._lock:
            max_samples = round(_MAX_QUEUED_S * self._rate_hz)
            self._queued = np.concatenate([self._queued, samples])[-max_samples:]

    def close(self) -> None:
        self._stream.close()

    def _fill(self, out: Block, frames: int, _time: Any, _status: Any) -> None:
        with self._lock:
            needed = frames if self._playing else frames + _CUSHION_S * self._rate_hz
            self._playing = len(self._queued) >= needed
            if self._playing:
                out[:], self._queued = self._queued[:frames], self._queued[frames:]
            else:
                out[:] = 0
