"""Plays a recording through the rig, and notes all that the device does."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from brainswitch.lab.decoding import Event
from brainswitch.lab.signals import HOP_S, channel_key
from brainswitch.model import load_model
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch_host.hil.flight import inspect_flight
from brainswitch_host.hil.injector import Injection, Injector
from brainswitch_host.hil.playback import PlaybackSignal, Sampler, fit_to_wires
from brainswitch_host.hil.rig import Cables, Rig
from brainswitch_host.hil.scenario import PROCESS_FAULTS, InjectedFault
from brainswitch_host.hil.switch_watch import Change
from brainswitch_host.recording import Recording

_BURSTS_A_HOP = 12  # The blocks in which each hop is sent, in real time.
# Out of real time, a player that a busy machine holds up must not pass for a lost sensor.
_PATIENCE_S = 30
_LAST_RELEASE_S = 2.0


@dataclass(frozen=True)
class Observations:
    """All that the rig saw during one run.

    Times are seconds by the rig's clock, from the start of the signal.
    """

    playback: PlaybackSignal
    speed: float | None
    """The multiple of real time at which it was played; None in real time."""
    sent_s: list[float]
    """When the last samples of each hop went on to the wires."""
    lag_s: float
    """The furthest that the rig itself fell behind."""
    changes: list[Change]
    injections: list[Injection]
    flights: dict[InjectedFault, float | str]
    """After each kill: the seconds of signal in the flight recording, or what is wrong with it."""
    events: list[tuple[float, Event]] | None
    """The device's events with their times; None where it is another computer."""
    messages: list[tuple[float, str]]


def play_live(
    model_path: str | Path,
    recording: Recording,
    *,
    speed: float,
    on_event: Callable[[Event], None] | None = None,
) -> list[Event]:
    """The events that `run` prints for a recording played at `speed` times real time."""
    playback = fit_to_wires(load_model(model_path), recording)
    seen = play(Path(model_path), playback, speed=speed, on_event=on_event)
    return [event for _, event in seen.events or ()]


def play(
    model_path: Path,
    playback: PlaybackSignal,
    *,
    faults: tuple[InjectedFault, ...] = (),
    cables: Cables | None = None,
    speed: float | None = None,
    on_event: Callable[[Event], None] | None = None,
) -> Observations:
    """Play the signal through a new rig, with these faults.

    In real time, samples that the device is too slow for are lost. At a `speed`, the rig waits for
    it instead.
    """
    check_possible(playback, faults, cables, speed)
    options = [f"--duration={playback.duration_s}", f"--patience={_PATIENCE_S}"] if speed else []
    kills = any(fault.kind == "kill" for fault in faults)
    layout = playback.recording.layout
    with Rig(model_path, layout, options=options, cables=cables, flight_recorder=kills) as rig:
        with closing(Injector(rig, faults)) as injector:
            player = _Player(rig, injector, playback, speed, on_event)
            injector.step(0)
            rig.start(injector.absent())
            zero_s = player.play()
        player.finish()
        flights = {
            each.fault: inspect_flight(each.flight_recording)
            for each in injector.injections
            if each.fault.kind == "kill" and each.began_s < math.inf
        }
    device = rig.device
    return Observations(
        playback=playback,
        speed=speed,
        sent_s=player.sent_s,
        lag_s=player.lag_s,
        changes=[Change(time_s - zero_s, closed) for time_s, closed in rig.switch.changes],
        injections=[
            replace(each, began_s=each.began_s - zero_s, ended_s=each.ended_s - zero_s)
            for each in injector.injections
        ],
        flights=flights,
        events=[(time_s - zero_s, event) for time_s, event in device.events] if device else None,
        messages=[(time_s - zero_s, text) for time_s, text in device.messages] if device else [],
    )


class _Player:
    def __init__(
        self,
        rig: Rig,
        injector: Injector,
        playback: PlaybackSignal,
        speed: float | None,
        on_event: Callable[[Event], None] | None,
    ) -> None:
        self.sent_s: list[float] = []
        self.lag_s = 0.0
        self._rig, self._injector, self._playback, self._speed = rig, injector, playback, speed
        self._on_event, self._events_told = on_event, 0
        self._wait: threading.Event | None = rig.device.gone if speed and rig.device else None

    def play(self) -> float:
        """Send the streams side by side. Returns the monotonic time of the signal's start."""
        streams = self._playback.recording.streams
        samplers = {modality: Sampler(stream) for modality, stream in streams.items()}
        speed = self._speed or 1
        bursts_a_hop = math.ceil(_BURSTS_A_HOP / speed)
        # At a speed, `run` ends by itself, once a further hop has shown any gap in the last one.
        hops = round(self._playback.duration_s / HOP_S) + bool(self._speed)
        zero_s = time.monotonic()
        for burst in range(1, hops * bursts_a_hop + 1):
            time_s = burst * HOP_S / bursts_a_hop
            time.sleep(max(zero_s + time_s / speed - time.monotonic(), 0))
            self._injector.step(time_s)
            blocks = {}
            for modality, sampler in samplers.items():
                sampler.ppm = self._injector.ppm(modality)
                blocks[modality] = sampler.until(time_s)
            if burst % bursts_a_hop == 0:
                self.sent_s.append(time.monotonic() - zero_s)
            for modality, block in blocks.items():
                self._injector.send(modality, block, self._wait)
            self.lag_s = max(self.lag_s, time.monotonic() - zero_s - time_s / speed)
            self._forward_events()
        return zero_s

    def finish(self) -> None:
        if device := self._rig.device:
            ended = device.gone.wait(2 * _PATIENCE_S if self._speed else HOP_S)
            device.stop()
            self._forward_events()
            if self._speed and not ended:
                raise BrainswitchError("the live run did not reach the end of the signal.")
        else:
            time.sleep(HOP_S)
        self._rig.switch.opens_within(_LAST_RELEASE_S)

    def _forward_events(self) -> None:
        if device := self._rig.device:
            for _, event in device.events[self._events_told :]:
                self._events_told += 1
                if self._on_event:
                    self._on_event(event)
            device.check()


def check_possible(
    playback: PlaybackSignal,
    faults: tuple[InjectedFault, ...],
    cables: Cables | None,
    speed: float | None,
) -> None:
    if speed is not None and not speed > 0:
        raise InputError(f"cannot play at speed {speed}. Give a number above 0.")
    if speed and (faults or cables):
        raise InputError("faults and real cables need real time. Leave out --speed.")
    for fault in faults:
        if fault.at_s + fault.duration_s >= playback.duration_s:
            problem = f"the signal ends at {playback.duration_s:g} s. Give a longer duration_s"
        elif cables and fault.kind in (*PROCESS_FAULTS, "unplug"):
            problem = "the rig cannot do that to another computer. Do it by hand"
        elif fault.kind not in PROCESS_FAULTS and fault.stream not in playback.recording.streams:
            problem = f"no {fault.stream} stream is played. Name another stream"
        elif unknown := _unknown_channels(fault, playback):
            problem = f"no electrode {unknown[0]} is played. Name one of the model's"
        else:
            continue
        raise InputError(f'the fault "{fault}" is impossible: {problem}.')


def _unknown_channels(fault: InjectedFault, playback: PlaybackSignal) -> list[str]:
    eeg = playback.recording.layout.get("eeg")
    played = {channel_key(name) for name in eeg.channels} if eeg else set()
    return [name for name in fault.channels if channel_key(name) not in played]
