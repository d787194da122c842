"""The Doppler envelope over its spectrogram, as a sonographer would look at it."""

import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from brainswitch.lab.sensors import artery_names, open_envelope
from brainswitch.lab.signals import Floats
from brainswitch_host.methods.envelope_trace import trace_envelope
from brainswitch_host.recording import Stream
from brainswitch_host.reports.plots.style import TASK

FRAME_S = 0.023  # The length of the spectrogram's window.
SETTLING_S = 2.0  # The envelope is traced from this long before the plot, so that it has settled.
RANGE_DB = 28  # From white to black.


def plot_envelope(
    axes: Axes, stream: Stream, artery: int = 0, start_s: float = 0.0, duration_s: float = 10.0
) -> None:
    """Draw a stretch of one artery, in cm/s against seconds. Only audio has a spectrogram."""
    stop_s = min(start_s + duration_s, stream.duration_s)
    if stream.info.kind == "envelope":
        cm_s = stream.between(start_s, stop_s)[:, artery]
        times_s = start_s + np.arange(len(cm_s)) / stream.info.rate_hz
        axes.plot(times_s, cm_s, color=TASK, linewidth=1.5)
    else:
        _plot_traced(axes, stream, artery, start_s, stop_s)
    axes.set(xlim=(start_s, stop_s), xlabel="Time (s)", ylabel="Velocity (cm/s)")
    axes.set_ylim(bottom=0)
    axes.set_title(artery_names(stream.info)[artery], loc="left", parse_math=False)


def _plot_traced(axes: Axes, stream: Stream, artery: int, start_s: float, stop_s: float) -> None:
    times_s, cm_s = trace_envelope(stream, max(0.0, start_s - SETTLING_S), stop_s)
    times_s, cm_s = times_s[times_s >= start_s], cm_s[times_s >= start_s, artery]
    speeds_cm_s, frames_s, power = _spectrogram(stream, artery, start_s, stop_s)
    fastest_cm_s = np.nanmax(cm_s, initial=70)
    shown = speeds_cm_s <= 1.4 * fastest_cm_s
    level_db = 10 * np.log10(power[shown] + 1e-30)
    white_db = np.percentile(level_db, 98)
    axes.pcolormesh(
        frames_s,
        speeds_cm_s[shown],
        level_db,
        cmap="gray",
        vmin=white_db - RANGE_DB,
        vmax=white_db,
        rasterized=True,
    )
    axes.plot(times_s, cm_s, color="#ff9d00", linewidth=1.5)
    axes.grid(False)


def _spectrogram(
    stream: Stream, artery: int, start_s: float, stop_s: float
) -> tuple[Floats, Floats, Floats]:
    """Velocities, times, and power (velocities, times); of I/Q, the stronger direction's."""
    kernel = open_envelope(stream.info)
    size = round(FRAME_S * stream.info.rate_hz)
    audio = np.nan_to_num(stream.between(start_s, max(stop_s, start_s + FRAME_S)))
    parts = audio.reshape(len(audio), kernel.arteries, -1)[:, artery]
    transform = signal.ShortTimeFFT(
        signal.get_window("hann", size), size // 4, stream.info.rate_hz, fft_mode="twosided"
    )
    power = transform.spectrogram(parts @ np.array([1, 1j])[: parts.shape[1]])
    bins = np.arange(size // 2)
    power = max(power[bins], power[-bins], key=lambda side: np.log(side + 1e-30).sum())
    return transform.f[bins] * kernel.cm_s_per_hz, start_s + transform.t(len(audio)), power
