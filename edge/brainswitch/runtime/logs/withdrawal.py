"""Finds and deletes what was stored under a consent that has since been withdrawn.

Both functions read the disk, so neither is for the loop's thread. In a running device, announce
the `consent` event first, so that no more is stored.
"""

import contextlib
import json
import mmap
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

from brainswitch.decoder.events import Event
from brainswitch.runtime.logs.event_log import FILES, WRITING
from brainswitch.runtime.logs.privacy import Redactor, is_conversation, names_effort
from brainswitch.support.files import replacing
from brainswitch.support.storage import private

_STAMPS = ("at", "run", "up_s")
_FRAMING = ("start", "alive", "stop", "conversation")
_HEAD_BYTES = 2**18
"""A recording's stream headers and its `start` event lie within this much of its beginning."""
_SIGNAL = re.compile(rb"<channel_format>(float32|double64)<")
_REDACTED = re.compile(rb'"event": "start"[^}]*"keep_words": false')
_CONVERSATION = re.compile(rb'"event": "(question|answer|said)"|"purpose": "question"|"effort": "')


def holds_withdrawn(state_dir: Path, *, keep_words: bool, raw: bool) -> bool:
    """Whether the folder holds words or raw signal that these two settings would not store."""
    logs = [] if keep_words else [state_dir / name for name in FILES]
    return any(_tells_words(_read(path)) for path in logs) or any(
        _withdrawn_recordings(state_dir, keep_words, raw)
    )


def delete_withdrawn(state_dir: Path, *, keep_words: bool, raw: bool) -> None:
    """Delete the words or raw signal that these two settings would not store, or raise `OSError`.

    The log is rewritten as it would have been without `keep_words`. Recordings go whole.
    """
    for path in list(_withdrawn_recordings(state_dir, keep_words, raw)):
        path.with_suffix(".bsw").unlink(missing_ok=True)
        path.unlink(missing_ok=True)
    if not keep_words:
        with WRITING:
            _redact_log(state_dir)


def _withdrawn_recordings(state_dir: Path, keep_words: bool, raw: bool) -> Iterator[Path]:
    for path in sorted((state_dir / "recordings").glob("flight-*.xdf")):
        # The recorder may delete a file at any time, and an empty one cannot be mapped.
        with (
            contextlib.suppress(FileNotFoundError, ValueError),
            path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            head = content[:_HEAD_BYTES]
            may_hold_words = not keep_words and not _REDACTED.search(head)
            if (not raw and _SIGNAL.search(head)) or (
                may_hold_words and _CONVERSATION.search(content)
            ):
                yield path


def _redact_log(state_dir: Path) -> None:
    """Rewrite both files as one, since a conversation may span the two."""
    older, newer = (state_dir / name for name in FILES)
    lines = [*_read(older), *_read(newer)]
    if not _tells_words(lines):
        return
    runs = groupby(lines, key=lambda line: line.get("run"))
    kept = [line for name, run in runs for line in (_redacted(list(run)) if name else run)]
    with replacing(older) as draft, open(draft, "w", opener=private) as file:
        file.writelines(f"{json.dumps(line)}\n" for line in kept)
    newer.unlink(missing_ok=True)


def _read(path: Path) -> list[dict[str, Any]]:
    """A log's lines. A damaged one is passed over, and so is lost if the log is rewritten."""
    lines = []
    with contextlib.suppress(FileNotFoundError):
        for text in path.read_bytes().splitlines():
            with contextlib.suppress(ValueError, TypeError, KeyError):
                line = json.loads(text)
                datetime.fromisoformat(line["at"])
                float(line["time_s"] + line.get("up_s", 0))
                lines += [line] if isinstance(line["event"], str) else []
    return lines


def _tells_words(lines: list[dict[str, Any]]) -> bool:
    return any(
        "text" in event.details
        or (not event.details.get("held") and (is_conversation(event) or names_effort(event)))
        for event in map(_event, lines)
    )


def _event(line: dict[str, Any]) -> Event:
    details = {key: line[key] for key in line if key not in (*_STAMPS, "event", "time_s")}
    return Event(line["event"], line["time_s"], details)


def _redacted(run: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One run's lines, played through a redactor on the run's own clock."""
    kept: list[dict[str, Any]] = []
    line = run[0]
    status: Mapping[str, Any] = {}

    def store(event: Event) -> None:
        nonlocal status
        if event.event == "status":
            status = event.details
        stamps = {key: line[key] for key in _STAMPS if key in line}
        kept.append({**stamps, "event": event.event, "time_s": event.time_s, **event.details})

    redactor = Redactor(store, keep_words=False, clock=lambda: line.get("up_s", 0))
    for following in run:
        while (due_s := redactor.next_due_s) <= following.get("up_s", 0):
            line = _moved(following, due_s)
            redactor.advance(line["time_s"])
        line, event = following, _event(following)
        if event.event == "stop":
            redactor.finish()
        if event.event == "alive":
            store(Event("alive", event.time_s, status or event.details))
        elif event.event in (*_FRAMING, "consent") or event.details.get("held"):
            store(event)
        else:
            redactor.take(event)
    # A run that has no stop was cut short, or is going on. Its last line may date a message.
    line = kept[-1] if kept else line
    first = len(kept)
    redactor.finish()
    return [*kept[:first], *({**each, "time_s": line["time_s"]} for each in kept[first:])]


def _moved(line: dict[str, Any], up_s: float) -> dict[str, Any]:
    """The stamps that a line would have had at another time in its run."""
    by_s = up_s - line["up_s"]
    at = datetime.fromisoformat(line["at"]) + timedelta(seconds=by_s)
    time_s = max(round(line["time_s"] + by_s, 2), 0)
    return line | {"at": at.isoformat(timespec="milliseconds"), "up_s": up_s, "time_s": time_s}
