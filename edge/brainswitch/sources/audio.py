"""This source records Doppler audio from a sound card, through PortAudio."""

import atexit
import contextlib
import os
import queue
import threading
from types import ModuleType
from typing import Any

import numpy as np

from brainswitch.decoder.streams import Block
from brainswitch.sources.base import Source, SourceError, SourceSpec
from brainswitch.support.errors import BrainswitchError, import_extra

# Buffering. These were chosen by judgement.
_BLOCK_S = 0.025
"""PortAudio delivers blocks of this length."""
_QUEUE_BLOCKS = 40
"""This many blocks (a second) may wait to be read."""
_STUCK_S = 1.0
"""The driver is stuck if the last capture has not ended after this long."""
_PORTAUDIO_19_7 = 0x13_07_00
_INVALID_LAYOUT = (-9998, -9997)  # PortAudio's codes for a wrong channel count and rate.

# A rescan ends every stream, so one capture must be over before the next begins.
_portaudio = threading.Lock()


def _let_capture_finish() -> None:
    if _portaudio.acquire(timeout=_STUCK_S):
        _portaudio.release()


def _caution(card: str, version: int) -> str:
    """Warn of a card on which this PortAudio can crash, or return an empty text.

    PortAudio 19.6 aborts the process at an overrun behind ALSA's plug-ins (its issue 268).
    """
    if version >= _PORTAUDIO_19_7 or "(hw:" in card:
        return ""
    return (
        f"{card!r} is a shared device, on which this old PortAudio can crash the program. "
        'Name the card itself: the one with "(hw:" in its name.'
    )


class AudioSource(Source):
    """This source reads a sound card.

    It finds the card by name each time it connects, since its number changes when replugged.
    """

    when_silent = "Check the sound card's cable."

    def __init__(self, spec: SourceSpec) -> None:
        spec.allow("rate", "channels")
        self._spec = spec
        self.info, _ = spec.audio_layout()
        try:
            self._driver = import_extra("sounddevice", "audio")
        except OSError as error:
            raise spec.refuse("PortAudio is missing. Install libportaudio2.") from error
        # Registered after sounddevice's own handler, so run before that shuts PortAudio down.
        atexit.register(_let_capture_finish)
        self._capture: _Capture | None = None

    def open(self) -> None:
        self._capture = _Capture(self._driver, self._spec)
        self._capture.start()

    def fileno(self) -> int:
        assert self._capture
        return self._capture.wake_fd

    def read(self) -> Block | None:
        assert self._capture
        block = self._capture.collect()
        self.caution = self._capture.caution
        return block

    def close(self) -> None:
        if self._capture:
            self._capture.stop()
            self._capture = None


class _Capture(threading.Thread):
    """This is one connection to the card, which queues its audio and then wakes `wake_fd`.

    It has a thread because PortAudio blocks while it scans, opens and closes.
    """

    def __init__(self, driver: ModuleType, spec: SourceSpec) -> None:
        super().__init__(name="audio", daemon=True)
        self._driver, self._spec = driver, spec
        self._info, self._inputs = spec.audio_layout()
        self._blocks: queue.Queue[Block] = queue.Queue(_QUEUE_BLOCKS)
        self._stopping = threading.Event()
        self._error: BrainswitchError = SourceError("the sound driver is stuck. Replug the card.")
        self.caution = ""
        self.wake_fd, self._wake_write_fd = os.pipe()
        os.set_blocking(self.wake_fd, False)
        os.set_blocking(self._wake_write_fd, False)

    def collect(self) -> Block | None:
        with contextlib.suppress(BlockingIOError):
            if not os.read(self.wake_fd, 4096):
                raise self._error
        blocks = [self._blocks.get_nowait() for _ in range(self._blocks.qsize())]
        return np.concatenate(blocks, dtype=np.float64) if blocks else None

    def stop(self) -> None:
        self._stopping.set()
        os.close(self.wake_fd)

    def run(self) -> None:
        has_turn = _portaudio.acquire(timeout=_STUCK_S)
        try:
            if has_turn:
                self._record()
        except (ValueError, self._driver.PortAudioError) as error:
            self._error = self._explain(error)
        finally:
            os.close(self._wake_write_fd)  # Which wakes the loop, and tells it of the error.
            if has_turn:
                _portaudio.release()

    def _record(self) -> None:
        # PortAudio lists the devices only as it starts, and has no public way to look again.
        with contextlib.suppress(self._driver.PortAudioError):
            self._driver._terminate()
        self._driver._initialize()
        card = self._driver.query_devices(self._spec.address, "input")["name"]
        self.caution = _caution(card, self._driver.get_portaudio_version()[0])
        with self._driver.InputStream(
            device=self._spec.address,
            samplerate=self._info.rate_hz,
            channels=self._inputs,
            dtype="float32",
            blocksize=round(_BLOCK_S * self._info.rate_hz),
            callback=self._on_audio,
        ):
            self._stopping.wait()

    def _on_audio(self, samples: Block, _frames: int, _time: Any, status: Any) -> None:
        block = samples[:, : len(self._info.channels)].copy()
        if status.input_overflow:  # The hole may be anywhere inside this block.
            block[:] = np.nan
        # A full queue holds the driver up, so that a real card reports the loss as an overflow.
        while not self._stopping.is_set():
            with contextlib.suppress(queue.Full):
                self._blocks.put(block, timeout=_BLOCK_S)
                with contextlib.suppress(OSError):
                    os.write(self._wake_write_fd, b"!")
                return
        raise self._driver.CallbackAbort

    def _explain(self, error: Exception) -> BrainswitchError:
        name = self._spec.address
        if str(error).startswith("Multiple"):
            return self._spec.refuse(f"give more of the name. {error}")
        if isinstance(error, ValueError):
            cards = [card for card in self._driver.query_devices() if card["max_input_channels"]]
            found = ", ".join(card["name"] for card in cards) or "none"
            return SourceError(f"no sound card is called {name!r} (found: {found}). Plug it in.")
        if len(error.args) > 1 and error.args[1] in _INVALID_LAYOUT:
            return self._spec.refuse(
                f"the card cannot record {self._inputs} channels at {self._info.rate_hz:g} Hz. "
                "Say what it can, such as ?rate=48000&channels=2."
            )
        return SourceError(f"cannot record from {name!r} ({error.args[0]}). Check the card.")
