"""The lines that frame a run in the log."""

import json

import pytest

from brainswitch.decoder.events import Event
from brainswitch.runtime.logs.event_log import HEARTBEAT_S, EventLog


def test_the_log_has_a_start_a_heartbeat_and_a_stop(tmp_path, pass_time):
    status = {"state": "paused", "reason": "", "faults": [{"modality": "eeg", "channel": "C3"}]}
    with (
        pytest.raises(OSError, match="gone"),
        EventLog(tmp_path, 10**6, name_model=lambda: "ab") as log,
    ):
        log.on_event(Event("status", 0, status))
        log.on_tick()
        pass_time(HEARTBEAT_S)
        log.on_tick()
        raise OSError("gone")
    start, _, alive, stop = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
    assert (start["event"], start["model"], start["run"]) == ("start", "ab", stop["run"])
    assert alive.items() >= {"event": "alive", **status}.items()
    assert (stop["event"], stop["reason"]) == ("stop", "failed: gone")
