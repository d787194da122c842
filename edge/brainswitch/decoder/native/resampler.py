"""This kernel changes a stream's sample rate, block by block."""

from fractions import Fraction
from typing import Any

import numpy as np

from brainswitch.decoder.native.binding import ffi, lib, owned, pointer
from brainswitch.decoder.native.kernel import Kernel, State
from brainswitch.decoder.streams import Block, Floats
from brainswitch.support.errors import InputError

# Bounds on the filter's size, chosen by judgement.
MAX_PHASES = 4096
"""The ratio of the rates is rounded to a fraction that needs no more filter phases than this."""
LARGEST_RATIO = 1000
"""Rates that differ by more than this factor are refused."""


class Resampler(Kernel):
    """This is a causal polyphase FIR that is 6 dB down at the lower rate's Nyquist frequency.

    Output k is given as soon as the input reaches time k / to_hz, and describes the signal
    `delay_s` earlier. The first sample is taken to have lasted for ever, and an offset passes
    unchanged. Equal rates pass straight through.

    The filter reaches `reach` samples of the lower rate to each side, which is also its delay,
    and holds aliases `stop_db` down. By default it is flat to 80 % of the Nyquist frequency.
    """

    def __init__(
        self, from_hz: float, to_hz: float, channels: int, *, reach: int = 12, stop_db: float = 75
    ) -> None:
        if not (from_hz > 0 and 1 / LARGEST_RATIO <= to_hz / from_hz <= LARGEST_RATIO):
            raise InputError(
                f"cannot resample from {from_hz:g} Hz to {to_hz:g} Hz. Check the stream's rate."
            )
        down, up = Fraction(from_hz / to_hz).limit_denominator(MAX_PHASES).as_integer_ratio()
        self._channels = channels
        self.handle = ffi.NULL
        """This is the C object, or NULL where the rates are equal."""
        self.delay_s = 0.0
        if up != down:
            self.delay_s = reach / min(from_hz, to_hz)
            taps = _phases(up, down, reach, stop_db)
            self.handle = owned(
                lib.bs_resampler_create(
                    pointer(taps, *taps.shape), up, down, taps.shape[1], channels
                ),
                lib.bs_resampler_destroy,
            )

    def reset(self) -> None:
        if self.handle:
            lib.bs_resampler_reset(self.handle)

    def rows(self, samples: int) -> int:
        """Return how many output rows the next `samples` will give."""
        return lib.bs_resampler_rows(self.handle, samples) if self.handle else samples

    def run(self, block: Block) -> Floats:
        """Resample (samples, channels). A NaN spoils the output for twice `delay_s`."""
        single = block.dtype == np.float32 and bool(self.handle)
        rows: Any = np.ascontiguousarray(block, dtype=None if single else np.float64)
        source = pointer(rows, len(rows), self._channels)
        if not self.handle:
            return rows
        output = np.empty((self.rows(len(rows)), self._channels))
        kernel = lib.bs_resampler_run_floats if single else lib.bs_resampler_run
        kernel(self.handle, source, len(rows), pointer(output, *output.shape))
        return output

    def get_state(self) -> State:
        if not self.handle:
            return []
        past = np.empty(lib.bs_resampler_state_size(self.handle))
        lib.bs_resampler_get_state(self.handle, pointer(past, len(past)))
        return [past]

    def set_state(self, state: State) -> None:
        if self.handle:
            past = pointer(state[0], lib.bs_resampler_state_size(self.handle))
            if lib.bs_resampler_set_state(self.handle, past):
                raise ValueError("the resampler has no such phase")


def _phases(up: int, down: int, reach: int, stop_db: float) -> Floats:
    """Split a Kaiser-windowed sinc into (up, width) phases, the oldest sample's weight first."""
    period = max(up, down)
    times = np.arange(-reach * period, reach * period) / period
    beta = 0.1102 * (stop_db - 8.7)
    # The sinc is zero at both ends; leaving the last one out keeps the width a round number.
    taps = np.sinc(times) * np.kaiser(len(times) + 1, beta)[:-1]
    taps = np.pad(taps, (0, -len(taps) % (up * lib.BS_RESAMPLER_WIDTH_STEP)))
    phases = taps.reshape(-1, up).T[:, ::-1]
    # Phases that differed in gain by a millionth would turn a 50 mV offset into a tone.
    return np.ascontiguousarray(phases / phases.sum(axis=1, keepdims=True))
