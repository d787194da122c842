from types import SimpleNamespace

import numpy as np
import pytest

from brainswitch.decoder.streams import StreamInfo
from brainswitch.sources.loss_reporter import LossReporter
from brainswitch.sources.lsl import LslSource


def deliver(arrivals_s):
    """Five samples at each of these times, from a stream that states 250 Hz."""
    info = StreamInfo("eeg", 250, ("C3",))
    source = SimpleNamespace(info=info, live=True, rejected_bytes=0, when_slow=LslSource.when_slow)
    reporter = LossReporter("EEG", source)
    for now_s in arrivals_s:
        reporter.see(np.zeros((5, 1)), now_s)


def test_a_stream_slower_than_it_states_is_named_once(caplog):
    deliver(np.arange(0, 30, 5 / 125))
    (message,) = caplog.messages
    assert "states 250 Hz but delivers about 125 Hz" in message
    assert "?rate=" in message


@pytest.mark.parametrize("pause_s", [0, 1, 5])
def test_a_slow_clock_or_a_pause_is_no_slower_rate(caplog, pause_s):
    arrivals_s = np.arange(0, 30, 5 / 244)
    deliver(arrivals_s + pause_s * (arrivals_s > 10))
    assert not caplog.messages
