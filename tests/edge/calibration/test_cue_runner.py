"""Sessions stepped hop by hop. Each sample holds its own time, so a file shows what was kept."""

import threading
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainswitch.calibration import cue_runner
from brainswitch.calibration.cue_runner import CueRunner
from brainswitch.calibration.protocols import PROTOCOLS
from brainswitch.calibration.schedule import Pace, Plan
from brainswitch.calibration.session import Session
from brainswitch.calibration.trial_recorder import TrialRecorder
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S, StreamInfo
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch_host.readers import read_recording
from brainswitch_host.simulate.person import Setup, SimulatedPerson
from brainswitch_host.training.evaluation.bad_spans import BadSpans

LAYOUT = {"eeg": StreamInfo("eeg", 250, ("C3",)), "doppler": StreamInfo("envelope", 13, ("a",))}
BRISK = Pace(2.0, (1.0, 1.5), 1.0, (0.5, 1.0))


def clock_hop(time_s):
    def times_s(rate_hz):
        return np.arange(round((time_s - HOP_S) * rate_hz), round(time_s * rate_hz)) / rate_hz

    return Hop(time_s, {key: times_s(info.rate_hz)[:, None] for key, info in LAYOUT.items()})


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_trials_are_random_and_balanced_wherever_the_session_stops(protocol):
    def order(seed):
        return [
            s.cue.label for s in Plan(tasks=PROTOCOLS[protocol], seed=seed).steps() if s.is_trial
        ]

    assert order(0) == order(0) != order(1)
    tasks = [cue.label for cue in PROTOCOLS[protocol]]
    assert Counter(order(0)) == {"rest": 30} | dict.fromkeys(tasks, 30 // len(tasks))
    excess = np.cumsum([1 if label == "rest" else -1 for label in order(0)])
    assert np.abs(excess).max() <= 2


def test_a_plan_that_cannot_be_kept_is_refused():
    with pytest.raises(InputError, match="Ask for 12"):
        Plan(tasks=PROTOCOLS["left-right"], trials=10)
    with pytest.raises(InputError, match="has no flicker"):
        Plan(flicker=True)


@given(pauses=st.sets(st.integers(0, 90), max_size=6), late_hops=st.integers(0, 3))
def test_marks_lie_on_the_samples_of_whole_cues_however_it_is_paused(
    tmp_path_factory, pauses, late_hops
):
    path = tmp_path_factory.mktemp("session") / "s.xdf"
    seen = []  # (label, from when)
    with TrialRecorder(path) as recorder:
        recorder.layout = LAYOUT
        session = Session(Plan(trials=4, rest_s=3, pace=BRISK, seed=0), recorder)
        hops = waited = 0
        while session.phase != "done":
            hops += 1
            session.add(clock_hop(hops * HOP_S))
            if hops in pauses:
                session.pause()
                seen.append(("paused", hops * HOP_S))
            elif not session.step and hops % 3 == 0:
                session.start()
            waited = waited + 1 if session.awaiting_page else 0
            if waited > late_hops:
                session.shown(session.number - 1, 0.0)  # A late report of another step.
                session.shown(session.number, hops * HOP_S + 0.1)
                seen.append((session.step.cue.label, hops * HOP_S + 0.1))
    recording = read_recording(path)
    trials = [marker for marker in recording.markers if marker.label != "idle"]
    assert Counter(marker.label for marker in trials) == session.recorded == {"task": 2, "rest": 2}
    idle_s = sum(marker.duration_s for marker in recording.markers if marker.label == "idle")
    assert idle_s == pytest.approx(3, abs=0.5)
    for stream in recording.streams.values():
        kept_s, near_s = stream.read(0, stream.samples)[:, 0], 2 / stream.info.rate_hz
        for marker in trials:
            during = stream.between(marker.onset_s, marker.onset_s + marker.duration_s - 0.15)[:, 0]
            index = np.argmin([abs(at_s - during[0]) for _, at_s in seen])
            (before, _), (label, onset_s), (after, end_s) = seen[index - 1 : index + 2]
            assert (before, label, after) == ("prepare", marker.label, "between")
            assert during[0] == pytest.approx(onset_s, abs=near_s)
            assert marker.duration_s == pytest.approx(end_s - onset_s)
            assert np.isfinite(during).all()
        # An effort without its label would be taken for rest.
        efforts_s = [at_s for label, at_s in seen if label == "task"]
        assert (
            sum((np.abs(kept_s - at_s - near_s / 2) < near_s / 2).any() for at_s in efforts_s) <= 2
        )


def test_a_disk_that_fails_ends_the_session_with_its_cause(tmp_path):
    with TrialRecorder(tmp_path / "taken.xdf") as recorder:
        (tmp_path / "taken.xdf").write_text("another session")
        recorder.layout = LAYOUT
        recorder.add(clock_hop(HOP_S))
    with pytest.raises(BrainswitchError, match="File exists"):
        recorder.check()
    assert (tmp_path / "taken.xdf").read_text() == "another session"


class Scene:
    """A cue runner's sensors and clock. `act(state)` plays the page, and may set `lost`."""

    def __init__(self, monkeypatch, path, act):
        self._person = SimulatedPerson(0, Setup(modalities=("eeg",), pops_per_min=0))
        self.layout, self.time_s, self.lost = self._person.layout, 0.0, False
        monkeypatch.setattr(cue_runner, "time", self)
        self.stop, self.problems = threading.Event(), {}
        with TrialRecorder(path) as recorder:
            plan = Plan(trials=2, rest_s=0, pace=Pace(4.0, (1.0, 1.0), 1.0))
            self.cues = CueRunner(plan, self, ["eeg"], recorder, 2.0)
            while not self.stop.is_set() and self.cues.session.phase != "done":
                hop = self.next_hop()
                self.cues.tick()
                self.cues.take(hop)
                act(self, self.cues.view())

    def monotonic(self):
        """Every other hop is held up on its way."""
        return 1000 + self.time_s + 0.1 * (self.time_s % 0.5 > 0)

    def next_hop(self):
        self.time_s += HOP_S
        assert self.time_s < 100
        block = self._person.advance(HOP_S, "rest")["eeg"]
        return Hop(self.time_s, {"eeg": block * np.nan if self.lost else block})

    def show(self, state, clock_s):
        self.cues.request({"action": "shown", "step": state["step"]["number"], "clock_s": clock_s})


def test_a_cue_is_marked_when_it_was_shown_not_when_the_report_came(monkeypatch, tmp_path):
    def act(scene, state):
        if state["phase"] == "check":
            scene.cues.request({"action": "start"})
        elif state["step"]:
            scene.show(state, 1000 + scene.time_s + 0.13)

    Scene(monkeypatch, tmp_path / "s.xdf", act)
    onsets_s = [marker.onset_s for marker in read_recording(tmp_path / "s.xdf").markers]
    assert np.mod(onsets_s, HOP_S) == pytest.approx([0.13, 0.13])


def test_a_trial_with_dropped_frames_is_counted_and_left_out_of_training(monkeypatch, tmp_path):
    def act(scene, state):
        if state["phase"] == "check":
            scene.cues.request({"action": "start"})
        elif step := state["step"]:
            shown = {"action": "shown", "step": step["number"], "clock_s": scene.monotonic()}
            scene.cues.request(shown | {"dropped_frames": not state["rejected"]})

    session = Scene(monkeypatch, tmp_path / "s.xdf", act).cues.session
    assert (len(session.trials), "lights: 1." in session.rejection_note) == (1, True)
    recording = read_recording(tmp_path / "s.xdf")
    first, second = (each for each in recording.markers if each.label in ("task", "rest"))
    spans = [(each.onset_s, each.onset_s + each.duration_s) for each in (first, second)]
    assert BadSpans(recording, ()).drop_trials(spans, [True, False]) == [True, False]
    # A press in it, or just after it, is no false one.
    assert not [at_s for at_s in session.followed_s if 3 < session.trials[0].onset_s - at_s < 7]


@pytest.mark.parametrize(
    ("fault", "reason"), [("sensor", "EEG signal was lost"), ("page", "did not show a cue")]
)
def test_it_pauses_by_itself_and_keeps_no_spoilt_trial(monkeypatch, tmp_path, fault, reason):
    def act(scene, state):
        if state["phase"] == "check":
            scene.cues.request({"action": "start"})
        elif state["phase"] == "paused":
            assert reason in state["reason"]
            scene.stop.set()
        elif fault == "sensor" or state["step"]["label"] != "between":
            scene.lost = fault == "sensor" and state["step"]["label"] in ("task", "rest")
            scene.show(state, scene.monotonic())

    assert Scene(monkeypatch, tmp_path / "s.xdf", act).stop.is_set()
    recording = read_recording(tmp_path / "s.xdf")
    assert not recording.markers
    assert recording.duration_s < 2
