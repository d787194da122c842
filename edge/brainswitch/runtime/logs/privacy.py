"""Redaction policies, which keep what the person says out of whatever is stored."""

import contextlib
import os
import sys
from collections.abc import Callable
from dataclasses import replace

from brainswitch.decoder.events import Event
from brainswitch.decoder.selection.command import without_words
from brainswitch.runtime.settings import Settings

Redactor = Callable[[Event], Event | None]
"""A function that gives what may be kept of an event, if anything."""


def no_redaction(event: Event) -> Event:
    return event


def redact_words(event: Event) -> Event | None:
    """Put numbers in place of words, which is enough to replay a recording."""
    return None if event.event in ("question", "said") else without_words(event)


def redact_all(event: Event) -> Event | None:
    """Keep only whether a question was answered. Even its offers or evidence would tell how."""
    details = event.details
    if event.event in ("said", "request") or details.get("purpose") == "question":
        return None
    if event.event == "question":
        return replace(event, details={"by": details["by"]})
    if event.event == "answer":
        answered = details["option"] is not None
        return replace(event, details={"answered": answered, "reason": details["reason"]})
    return event


def for_log(settings: Settings) -> Redactor:
    return no_redaction if settings.keep_words else redact_all


def for_recordings(settings: Settings) -> Redactor:
    """The policy for flight recordings. Raw signal gives the answers to whoever replays it."""
    return (
        redact_words if settings.record == "raw" and not settings.keep_words else for_log(settings)
    )


def for_standard_output(settings: Settings) -> Redactor:
    """The policy for printing: words go to a terminal or a JSON reader, never to the journal."""
    if not sys.stdout:
        return redact_all
    with contextlib.suppress(OSError):
        stream = os.fstat(sys.stdout.fileno())
        is_journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
        if not is_journal and (settings.json or sys.stdout.isatty()):
            return no_redaction
    return for_log(settings)
