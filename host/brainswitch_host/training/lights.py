"""The flickering light that each effort looks at, if any."""

from collections.abc import Mapping, Sequence

from brainswitch.support.errors import InputError
from brainswitch_host.training.effort_labels import EffortLabels
from brainswitch_host.training.evaluation.flicker import light_hz, lines
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.scalp_rows import rearmost


def find_lights(
    timeline: Timeline,
    channels: Sequence[str],
    efforts: EffortLabels,
    given_hz: Mapping[str, float],
) -> dict[str, float]:
    """Each flicker effort's frequency: the one that is given, or else one that the EEG shows."""
    if unknown := sorted(given_hz.keys() - efforts.keys()):
        raise InputError(
            f"a light is given for {unknown[0]!r}, which is no effort. Name one from --effort."
        )
    found = lines(timeline, rearmost(channels)) if channels else None
    lights_hz = {
        name: given_hz.get(name) or (found and light_hz(found, labels))
        for name, labels in efforts.items()
    }
    return {name: float(hz) for name, hz in lights_hz.items() if hz}


def light_warnings(efforts: EffortLabels, lights_hz: Mapping[str, float]) -> list[str]:
    """A warning for each effort that has no light, when others have one."""
    return [
        f"No flickering light shows in the trials of {name}, so the device will show none for it. "
        f"If it had one, give its frequency: --light {name}=HZ."
        for name in efforts
        if lights_hz and name not in lights_hz
    ]
