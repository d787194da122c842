"""Which rounds the person's consent covers, and deleting those that it no longer does."""

from pathlib import Path

from brainswitch.calibration.round_store import RoundStore
from brainswitch.runtime.settings import Settings


def usable_rounds(settings: Settings) -> list[Path]:
    """The rounds that may be trained on or exported, oldest first."""
    return _on_disk(settings) if settings.keep_rounds else []


def withdrawn_rounds(settings: Settings) -> list[Path]:
    """The rounds that are still on the disk from before `keep_rounds` was turned off."""
    return [] if settings.keep_rounds else _on_disk(settings)


def delete_withdrawn_rounds(settings: Settings) -> None:
    """Delete the rounds for good, unless `keep_rounds` is on. Ask the carer first.

    The models stay, as they hold no signal. Raises `OSError` if a file cannot be deleted.
    """
    if settings.state_dir and not settings.keep_rounds:
        RoundStore(settings.state_dir, settings.rounds_mb).clear()


def _on_disk(settings: Settings) -> list[Path]:
    return RoundStore(settings.state_dir, settings.rounds_mb).paths() if settings.state_dir else []
