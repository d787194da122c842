"""Leaving out of training the electrodes that the lab has marked bad."""

from collections.abc import Sequence
from dataclasses import replace

from brainswitch.lab.signals import channel_key, listing
from brainswitch.support.errors import InputError
from brainswitch_host.recording import Recording
from brainswitch_host.training.evaluation.timeline import name_files
from brainswitch_host.training.options import TrainOptions


def without_bad_channels(
    recordings: Sequence[Recording], options: TrainOptions
) -> tuple[TrainOptions, list[str]]:
    """The options, with only the electrodes that no recording marks bad; and any warning.

    Channels that the researcher named are used all the same.
    """
    marked = {channel_key(n) for each in recordings if not each.keep_bad for n in each.bad_channels}
    eeg = recordings[0].streams.get("eeg")
    if eeg is None or "eeg" not in (options.modalities or ["eeg"]):
        return options, []
    wanted = options.channels or eeg.info.channels
    if not (bad := [name for name in wanted if channel_key(name) in marked]):
        return options, []
    if options.channels:
        return options, [f"Used because they were asked for, though marked bad: {listing(bad)}."]
    remedy = "--keep-bad or --channels brings them back."
    if not (good := tuple(name for name in wanted if name not in bad)):
        raise InputError(f"{name_files(recordings)}: every EEG channel is marked bad. {remedy}")
    count = f"{len(bad)} of {len(wanted)} channels"
    warning = f"Left out {count}, as marked bad: {listing(bad, most=64)}. {remedy}"
    return replace(options, channels=good), [warning]
