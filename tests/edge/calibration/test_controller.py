"""Rounds and models in a real `run`, asked for as a program would."""

import io
import json
import os
import socket
import subprocess
import sys
import time
import zipfile
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from urllib.request import urlopen

import pytest

from brainswitch.calibration import retrain_process
from brainswitch.calibration.controller import CalibrationController
from brainswitch.calibration.model_manager import MAX_MODEL_BYTES, ModelManager
from brainswitch.calibration.round_store import RoundStore
from brainswitch.model.saving import save_model
from brainswitch.model.store import ModelStore
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.support.page_address import Address
from brainswitch.web.app import WebApp
from brainswitch.web.page_token import PageToken
from brainswitch.web.plugin import PageContext
from brainswitch_host.readers import read_recording
from brainswitch_host.simulate import Setup
from tests.support.live import until
from tests.support.pages import Bedside, request, serving, state_of
from tests.support.service import EXAMPLE, Terminal, example_model

EEG = example_model().sensors["eeg"].trained
PERSON = Setup(modalities=("eeg",), electrodes=EEG.channels, eeg_effect=2, pops_per_min=0)
BYTES = {"Content_Type": "application/octet-stream"}


@contextmanager
def running(folder, settings=""):
    """Yield the link, the relay's wire, and a function that lives on until a state is reached."""
    (folder / "settings.toml").write_text(f'version = 2\nstate_dir = "state"\n{settings}')
    with Bedside(folder, PERSON) as bedside, Terminal() as relay:
        words = [EXAMPLE, f"--config={folder / 'settings.toml'}", f"--output=serial:{relay.port}"]
        with serving("run", *words, *bedside.options, "--patience=60", "--page=0") as (_, link):

            def live_until(reached):
                while not reached(state := state_of(link)):
                    assert bedside.sent_s < 600
                    bedside.doing = (
                        "task" if (state["practice"] or {}).get("cue") == "go" else "rest"
                    )
                    bedside.send(1)
                    while state["time_s"] < bedside.sent_s - 0.5:
                        state = state_of(link, state["serial"])
                return state

            bedside.await_reader()
            yield link, relay, live_until


def hits(state):
    return sum(state["practice"]["results"]) if state["practice"] else 0


def report(link, state):
    """As a page does."""
    if step := state["round"]["step"]:
        shown = {"action": "shown", "step": step["number"], "clock_s": state["clock_s"]}
        request(link, "/control", {"round": shown})


def logged(folder, name):
    events = map(json.loads, (folder / "state" / "events.jsonl").read_text().splitlines())
    return [event for event in events if event["event"] == name]


@pytest.mark.slow
def test_practice_from_a_pause_works_no_output_and_is_kept_with_consent(tmp_path):
    with running(tmp_path, "keep_rounds = true") as (link, relay, live_until):
        assert request(link, "/control", {"paused": True, "practice": True})[0] == 204
        state = live_until(lambda state: state["round"] and state["round"]["result"])
        assert state["practice"]["cue"] == "done"
        assert len(state["practice"]["results"]) == state["practice"]["tries"] == 10
        assert hits(state) >= 7
        assert live_until(lambda state: state["state"] == "paused")["controls"]["paused"]
        assert "press" not in relay.lines()
        (check,) = until(lambda: logged(tmp_path, "check"))
    assert (check["kind"], check["hits"], check["attempts"]) == ("practice", hits(state), 10)
    assert [event["active"] for event in logged(tmp_path, "round")] == [True, False]
    assert not logged(tmp_path, "tuning")
    (path,) = (tmp_path / "state" / "rounds").iterdir()
    assert path.stat().st_mode & 0o077 == 0
    assert Counter(each.label for each in read_recording(path).markers) == {"task": 10, "rest": 10}


@pytest.mark.slow
def test_a_check_tunes_the_switch_through_a_restart_and_keeps_no_signal(tmp_path):
    with running(tmp_path) as (link, _, live_until):
        request(link, "/control", {"round": {"open": "check"}})
        assert (
            live_until(lambda state: state["round"] and state["round"]["can_start"])["tuning"]
            is None
        )
        request(link, "/control", {"round": {"action": "start"}})
        state = live_until(lambda state: report(link, state) or state["round"]["result"])
        assert "The switch is now tuned to today" in state["round"]["result"]["notes"][-1]
        shown = live_until(lambda state: state["tuning"])["tuning"]
    with running(tmp_path) as (_, _, live_until):
        assert live_until(lambda state: state["time_s"] > 1)["tuning"] == shown
    first, second = (event["tuning"] for event in logged(tmp_path, "tuning"))
    assert first["branches"] == second["branches"]
    assert first["age_s"] == 0 < second["age_s"]
    assert not (tmp_path / "state" / "rounds").exists()


def test_outputs_work_if_asked_and_without_consent_no_signal_is_kept(tmp_path):
    with running(tmp_path) as (link, relay, live_until):
        request(link, "/control", {"paused": True, "round": {"open": "check"}})
        live_until(lambda state: state["round"] and state["round"]["can_start"])
        request(link, "/control", {"round": {"action": "start", "outputs": True}})
        live_until(lambda state: report(link, state) or hits(state))
        until(lambda: "press" in relay.lines())
        status, _, text = request(link, "/control", {"round": {"open": "practice"}})
        assert (status, text) == (400, "Finish or stop the morning check first.")
        assert not (tmp_path / "state" / "rounds").exists()
        request(link, "/control", {"round": {"action": "pause"}, "paused": False})
        live_until(lambda state: state["state"] in ("ready", "degraded"))


@pytest.mark.slow
def test_without_consent_a_calibration_is_deleted_once_a_humble_process_has_read_it(tmp_path):
    passing = tmp_path / "state" / "calibration.xdf"

    def trainers():
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                if bytes(passing) in path.read_bytes():
                    yield int(path.parent.name)

    with running(tmp_path) as (link, _, live_until):
        request(link, "/control", {"round": {"open": "calibration"}})
        live_until(lambda state: state["round"] and state["round"]["can_start"])
        request(link, "/control", {"round": {"action": "start"}})
        live_until(lambda state: report(link, state) or state["round"]["recorded"] == 12)
        request(link, "/control", {"round": {"action": "stop"}})
        until(lambda: any(os.getpriority(os.PRIO_PROCESS, pid) == 19 for pid in trainers()))
        assert passing.exists()
        (event,) = until(lambda: time.sleep(0.1) or logged(tmp_path, "model"), 170)
    assert (event["change"], "too little" in event["reason"]) == ("kept", True)
    assert not passing.exists() and not (tmp_path / "state" / "rounds").exists()


@pytest.fixture
def device(tmp_path, monkeypatch):
    """The pages under the rules of a home network, on loopback. It has one round."""
    listener = socket.create_server(("127.0.0.1", 0))
    link = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    monkeypatch.setattr(Address, "listen", lambda _: listener)
    settings = Settings(
        model=EXAMPLE, eeg="cyton:none", page="0.0.0.0:0", state_dir=tmp_path, keep_rounds=True
    )
    RoundStore(tmp_path, 1).next_path("check", 0).write_text("signal")
    sensors = SimpleNamespace(layout={"eeg": EEG}, problems={})
    inbox = Inbox()
    service = PageContext(LiveSettings(settings, inbox), example_model(), inbox, sensors, None)
    models = ModelManager(service)
    rounds = CalibrationController(service, models, ModeRunner(settings))
    page_token = PageToken(Address.parse(settings.page), tmp_path)
    with models, rounds, WebApp(page_token, service.inbox, [models, rounds]).server:
        token = f"?token={(tmp_path / 'page-token').read_text().strip()}"
        yield SimpleNamespace(link=link, token=token, models=ModelStore(EXAMPLE, tmp_path))


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/check", None),
        ("/practice", None),
        ("/rounds.zip", None),
        ("/model", EXAMPLE.read_bytes()),
        ("/control", {"round": {"open": "check"}}),
        ("/control", {"model": "look"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_route_obeys_the_token_host_and_cross_site_rules(device, path, body):
    def status(query, **headers):
        kind = BYTES if isinstance(body, bytes) else {}
        return request(device.link, path + query, body, **kind, **headers)[0]

    assert status("") == status(device.token[:-1]) == 403
    assert status(device.token, Host="elsewhere.example") == 403
    if path not in ("/check", "/practice"):  # These hold no data, and a link may lead to them.
        assert status(device.token, Origin="http://elsewhere.example") == 403
        assert status(device.token, Sec_Fetch_Site="cross-site") == 403
    assert device.models.in_use() == EXAMPLE
    if path != "/rounds.zip":  # The next test reads it.
        assert status(device.token) in (200, 204)


def test_the_rounds_go_out_with_the_model_and_a_model_comes_back(device, tmp_path):
    with urlopen(f"{device.link}rounds.zip{device.token}") as answer:
        archive = zipfile.ZipFile(io.BytesIO(answer.read()))
    assert [archive.read(name) for name in archive.namelist()] == [b"signal", EXAMPLE.read_bytes()]
    save_model(replace(example_model(), recipe="the lab's"), path := tmp_path / "new.bsw")
    assert request(device.link, f"/model{device.token}", path.read_bytes(), **BYTES)[0] == 204
    assert device.models.in_use().read_bytes() == path.read_bytes()
    assert request(device.link, f"/control{device.token}", {"model": "back"})[0] == 204
    assert device.models.in_use() == EXAMPLE


def test_what_is_too_large_or_no_model_for_these_sensors_is_refused(device, tmp_path):
    def post(body, **headers):
        return request(device.link, f"/model{device.token}", body, **BYTES | headers)

    assert post(b"", Content_Length=str(MAX_MODEL_BYTES + 1))[0] == 413
    assert post(EXAMPLE.read_bytes(), Content_Type="text/plain")[0] == 415
    assert "it is damaged or is not a model" in post(EXAMPLE.read_bytes()[:-100])[2]
    sensors = dict(example_model().sensors)
    renamed = replace(EEG, channels=(*EEG.channels[:-1], "T7"))
    sensors["eeg"] = replace(sensors["eeg"], trained=renamed)
    save_model(replace(example_model(), sensors=sensors), tmp_path / "other.bsw")
    assert "T7" in post((tmp_path / "other.bsw").read_bytes())[2]
    assert request(device.link, f"/control{device.token}", {"round": "x" * 10**5})[0] == 413
    assert device.models.in_use() == EXAMPLE


@pytest.mark.parametrize(
    "body",
    [
        {"round": []},
        {"round": {"open": ["check"]}},
        {"round": {"action": "start"}},
        {"practice": 1},
        {"model": {}},
        {"model": "back"},
    ],
)
def test_a_request_that_cannot_be_met_is_refused(device, body):
    assert request(device.link, f"/control{device.token}", body)[0] == 400


def test_without_the_trainer_a_refresh_is_refused(device, monkeypatch):
    monkeypatch.setattr(retrain_process, "can_train", lambda: False)
    assert request(device.link, f"/control{device.token}", {"model": "refresh"})[0] == 400


def test_nothing_of_a_round_loads_until_one_is_opened():
    script = "import sys, brainswitch.calibration.controller; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    parts = {name.rpartition(".")[2] for name in loaded if ".calibration." in name}
    assert parts == {"consent", "controller", "model_manager", "round_store", "unfinished"}
