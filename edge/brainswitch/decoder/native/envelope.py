"""This kernel traces the envelope of Doppler audio, which is the speed of the fastest blood."""

import math

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, owned, pointer
from brainswitch.decoder.native.kernel import Kernel, State
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.streams import Block, Flags, Floats
from brainswitch.support.errors import InputError

ENVELOPE_RATE_HZ = float(lib.BS_ENVELOPE_RATE_HZ)

# Physics.
USUAL_PROBE_HZ = 2e6
"""This is the usual frequency of a transcranial probe."""
SOUND_CM_S = 156_000
"""This is the speed of sound in soft tissue."""

# Rates and sizes, chosen by judgement.
ANALYSIS_RATE_HZ = 11_025
"""Audio is decimated to this rate, whose Nyquist frequency is over 2 m/s with the usual probe."""
MIN_RATE_HZ, MAX_RATE_HZ = 4000, 384_000
MAX_COLUMNS = 64
CLIPPING_RATE_HZ = 2000
"""Clipping is looked for in about this many samples a second, which is enough to show it."""


class Envelope(Kernel):
    """This traces each artery's maximal-frequency envelope, causally, at 100 Hz and in cm/s.

    Row k describes the time k / 100 - `delay_s`. It is NaN where no flow can be seen: in a gap,
    silence, plain noise or an artefact. With `iq`, the audio's columns are pairs of I and Q.
    """

    def __init__(
        self,
        rate_hz: float,
        columns: int,
        *,
        iq: bool = False,
        probe_hz: float = USUAL_PROBE_HZ,
        angle_deg: float = 0.0,
    ) -> None:
        _check(rate_hz, columns, iq, probe_hz, angle_deg)
        self.arteries = columns // 2 if iq else columns
        self.cm_s_per_hz = SOUND_CM_S / (2 * probe_hz * math.cos(math.radians(angle_deg)))
        full_rate_hz = ANALYSIS_RATE_HZ * max(1, round(probe_hz / USUAL_PROBE_HZ))
        self.decimated_rate_hz = min(rate_hz, full_rate_hz)
        # Only noise lies in the band that folds over, so a short filter will do.
        self._decimator = Resampler(rate_hz, self.decimated_rate_hz, columns, reach=6, stop_db=55)
        frame_size = 256 if self.decimated_rate_hz > 0.7 * full_rate_hz else 128
        self.delay_s = (
            self._decimator.delay_s
            + frame_size / 2 / self.decimated_rate_hz
            + (lib.BS_ENVELOPE_LAG_FRAMES - 0.5) / ENVELOPE_RATE_HZ
        )
        self._state = owned(
            lib.bs_envelope_create(self.decimated_rate_hz, frame_size, self.arteries, iq),
            lib.bs_envelope_destroy,
        )
        self._columns = columns
        self.near_peak: Floats = np.zeros(self.arteries)
        """This is each artery's share of the last block's samples within 1 % of its largest."""
        self.pulseless: Flags = np.zeros(self.arteries, dtype=bool)
        """This says whether each spectrum stands still. Coloured noise has an edge, but no pulse.
        """
        self.decimated: Floats = np.empty((0, columns))
        """This is the last block at `decimated_rate_hz`, for the features that read audio."""
        self.has_gap = False
        """This says whether any of `decimated` is missing."""
        self._held = Holder()
        self._hop = ffi.new(
            "bs_doppler_hop *",
            {
                "decimator": self._decimator.handle,
                "envelope": self._state,
                "arteries": self.arteries,
                "columns": columns,
                "thinning": max(1, int(rate_hz // CLIPPING_RATE_HZ)),
                "cm_s_per_hz": self.cm_s_per_hz,
                "near_peak": self._held(self.near_peak),
                "pulseless": self._held(self.pulseless),
            },
        )

    def run(self, block: Block) -> Floats:
        """Take (samples, columns) of audio at any gain, and return (rows, arteries) in cm/s."""
        samples, columns, single = len(block), self._columns, block.dtype == np.float32
        audio = pointer(np.ascontiguousarray(block, None if single else float), samples, columns)
        self.decimated = np.empty((rows := self._decimator.rows(samples), columns))
        cm_s = np.empty((frames := lib.bs_envelope_rows(self._state, rows), self.arteries))
        self.has_gap = not lib.bs_doppler_hop_run(
            self._hop,
            ffi.NULL if single else audio,
            audio if single else ffi.NULL,
            samples,
            pointer(self.decimated, rows, columns),
            pointer(cm_s, frames, self.arteries),
        )
        return cm_s

    def get_state(self) -> State:
        own = np.empty(lib.bs_envelope_state_size(self._state), np.uint8)
        lib.bs_envelope_get_state(self._state, pointer(own, len(own)))
        return [own, *self._decimator.get_state()]

    def set_state(self, state: State) -> None:
        own = pointer(state[0], lib.bs_envelope_state_size(self._state))
        if lib.bs_envelope_set_state(self._state, own):
            raise ValueError("the envelope's counts are out of range")
        self._decimator.set_state(state[1:])


def _check(rate_hz: float, columns: int, iq: bool, probe_hz: float, angle_deg: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"Doppler audio at {rate_hz:g} Hz cannot be used. "
            f"Record it at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz."
        )
    if not 1 <= columns <= MAX_COLUMNS:
        raise InputError(f"Doppler audio has {columns} channels. Give 1 to {MAX_COLUMNS}.")
    if iq and columns % 2:
        raise InputError(
            f"I/Q audio has its channels in pairs, but this has {columns}. Read it as plain audio."
        )
    if not (isinstance(probe_hz, int | float) and 0.5e6 <= probe_hz <= 20e6):
        raise InputError("the Doppler probe's frequency is out of range. Give 0.5 to 20 MHz.")
    if not (isinstance(angle_deg, int | float) and 0 <= angle_deg <= 80):
        raise InputError("the Doppler beam's angle is out of range. Give 0 to 80 degrees.")
