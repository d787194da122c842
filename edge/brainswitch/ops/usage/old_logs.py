"""Reads facts from the English `reason` of lines that were logged before they had fields for them.

This is the only place that parses a reason. The wording here is that of old releases, so it does
not follow changes to today's.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_CHANNEL_FAULT = re.compile(r"check (?:electrode|Doppler probe|fNIRS channel) (.+) \((.+)\)")
_SENSOR_LOSSES = {
    "eeg": ("no EEG signal", "most electrodes"),
    "doppler": ("no Doppler signal", "Doppler "),
    "fnirs": ("no fNIRS signal", "most fNIRS"),
}


def add_missing_fields(event: str, details: Mapping[str, Any], has_run_id: bool) -> dict[str, Any]:
    """Return an event's details as they would be logged today. Its own fields are kept."""
    reasons = str(details.get("reason", "")).split("; ")
    missing: dict[str, Any] = {}
    if event in ("status", "alive"):
        if "problems" not in details:
            missing["problems"] = list(_failed_outputs(reasons))
        if not has_run_id:
            missing["faults"] = list(_sensor_faults(reasons))
    elif event == "engine" and "new_model" not in details:
        missing["new_model"] = "new model" in reasons[0]
    return {**missing, **details}


def _failed_outputs(reasons: list[str]) -> Iterator[dict[str, str]]:
    for reason in reasons:
        if reason.startswith("output "):
            name, _, detail = reason.removeprefix("output ").partition(": ")
            cause = detail.partition(". ")[0].rstrip(".")
            yield {"code": "output_failed", "subject": name, "cause": cause}


def _sensor_faults(reasons: list[str]) -> Iterator[dict[str, str]]:
    """The faults that the first release named, of which there are at most four."""
    for reason in reasons:
        if found := _CHANNEL_FAULT.match(reason):
            yield {"channel": found[1], "fault": found[2]}
        for modality, beginnings in _SENSOR_LOSSES.items():
            if reason.startswith(beginnings):
                yield {"modality": modality, "fault": reason}
