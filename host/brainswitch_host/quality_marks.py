"""Quality marks: the labels with which a lab flags artefacts and rejects trials.

They stay among a recording's labels, but are no cues.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from brainswitch_host.recording import Marker, Recording, label_key

REJECTED_TRIAL = "BAD_trial"
"""The label that a reader gives to a rejection that the file keeps in another form."""

# MNE's `BAD_` prefix and BrainVision's `Bad Interval`, also after a stream's or a type's name.
_ARTEFACT = re.compile(
    r"(^|/) ?bad(?![a-z])|badinterval|art[ei]fact|(?<![a-z])(eye)?blinks?(?![a-z])|jaw.?clench"
)
_REJECTION = re.compile(r"(.*/)?(bad.?(trial|epoch|reject)\w*|reject(ed)?(.?(trial|epoch))?)")
# GDF's event codes, which keep their meaning when a file is converted.
_GDF_TRIAL_START, _GDF_REJECTION = "768", "1023"
_GDF_CUES = {str(code) for code in range(768, 773)}
_GDF_ARTEFACTS = {str(code) for code in range(0x101, 0x10A)}
_SAME_TIME_S = 0.02


def quality_marks(recording: Recording, cues: Collection[str] = ()) -> list[Marker]:
    """The recording's marks of artefacts and rejections. A label named among `cues` is none."""
    keys = {marker.label: label_key(marker.label) for marker in recording.markers}
    gdf = recording.path.suffix.lower() == ".gdf" or not _GDF_CUES.isdisjoint(keys.values())
    codes = {_GDF_REJECTION, *_GDF_ARTEFACTS} if gdf else set()
    marks = {
        key
        for key in {*keys.values()} - {*map(label_key, cues)}
        if key in codes or _ARTEFACT.search(key) or _REJECTION.fullmatch(key)
    }
    return [marker for marker in recording.markers if keys[marker.label] in marks]


def rejects_trial(mark: Marker) -> bool:
    """Whether a quality mark is about a whole trial, however short the mark is."""
    key = label_key(mark.label)
    return key == _GDF_REJECTION or bool(_REJECTION.fullmatch(key))


def with_its_length(rejection: Marker, recording: Recording) -> Marker:
    """A rejection at GDF's start of a trial, which precedes the cue, lasts until the next start."""
    starts_s = [each.onset_s for each in recording.markers if each.label == _GDF_TRIAL_START]
    later_s = sorted(at_s for at_s in starts_s if at_s > rejection.onset_s - _SAME_TIME_S)
    if rejection.duration_s or not later_s or later_s[0] > rejection.onset_s + _SAME_TIME_S:
        return rejection
    return replace(rejection, duration_s=[*later_s, recording.duration_s][1] - rejection.onset_s)
