"""Features of the Doppler envelope, after Essam et al. (PLOS ONE, 2025), figure 4."""

from collections.abc import Mapping

import numpy as np

from brainswitch.decoder.features.window import (
    SlidingWindow,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.native.series import SeriesFeatures, all_features
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Floats


class EnvelopeFeatures:
    """TSFEL's statistical, temporal and spectral features of each channel, channel by channel.

    Settings: `window_s`, and optionally `selected`. A failed channel's features stay NaN until
    its last bad sample has left the window.
    """

    STATE = declare(
        window=("_window", Part), moved=("_moved", int), spoilt=("_spoilt", dict[str, int])
    )

    shape: tuple[int, ...]

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        signal = find_signal(signals, "envelope")
        self._channels = signal.channels
        self._window = SlidingWindow(signal, window_seconds(stage))
        features = all_features(signal.rate_hz)
        names = [f"{channel} {feature.name}" for channel in signal.channels for feature in features]
        selected = selected_features(stage, len(names))
        self.names = tuple(names[index] for index in selected)
        self.shape = (len(selected),)
        self._rows = selected // len(features)
        self._series = SeriesFeatures(
            self._window.length, signal.rate_hz, selected.tolist(), len(signal.channels)
        )
        self._moved = 0
        """How far the window has slid since it was last measured."""
        self._spoilt: dict[str, int] = {}
        """By channel: how far it must slide for that one's last bad sample to leave."""

    def step(self, reading: Reading) -> Floats | None:
        hop, quality = reading.signals["envelope"], reading.quality
        moved = 0 if quality.artefact else len(hop)
        if moved:
            self._window.append(hop)
            self._moved += moved
        if self._spoilt or quality.faults:
            left = {name: far - moved for name, far in self._spoilt.items() if far > moved}
            self._spoilt = left | dict.fromkeys(quality.faults, self._window.length)
        if not self._window.full:
            return None
        values = self._series.measure(self._window.samples, self._moved)
        self._moved = 0
        for name in self._spoilt:
            values[self._rows == self._channels.index(name)] = np.nan
        return values

    def reset(self) -> None:
        self._window.reset()
