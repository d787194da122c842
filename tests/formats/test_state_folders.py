"""State folders as each release left them, opened as a user would. Never remake them.

The first release kept the carer's controls, an event log and the page's token (`v1/state`), and
recordings of format 1. The second (`v2/state.tar.xz`) adds standby and a waiting call, models made
at home with their history, and a kept round. The person is simulated.
"""

import io
import json
import re
import shutil
import subprocess
import tarfile
import zipfile
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import pytest

from brainswitch.support.page_address import Address
from brainswitch_host import read_recording
from tests.support.command import brainswitch
from tests.support.live import until
from tests.support.pages import link_of, request, state_of
from tests.support.service import live_run

HERE = Path(__file__).parent
INSTALLED, CALIBRATED, IMPORTED = (
    HERE / f"v2/{name}.bsw" for name in ("auto", "psd-nirs", "csp-wavelet")
)


def state_folder(release, parent):
    if release == "v1":
        return shutil.copytree(HERE / "v1/state", parent / "state")
    with tarfile.open(HERE / "v2/state.tar.xz") as archive:
        for member in archive:
            if member.isfile():
                (parent / member.name).parent.mkdir(parents=True, exist_ok=True)
                (parent / member.name).write_bytes(archive.extractfile(member).read())
    return parent / "state"


def running(folder):
    (config := folder.parent / "settings.toml").write_text("version = 2\nkeep_rounds = true")
    flags = f"--config={config}", "--page=0", f"--state-dir={folder}", "--channels=C3,C4,Cz,Fz"
    return live_run(INSTALLED, *flags, stderr=subprocess.PIPE)


def exported(link):
    """The contents of each file in the page's export for the lab."""
    with build_opener(ProxyHandler({})).open(urljoin(link, "/rounds.zip"), timeout=60) as answer:
        archive = zipfile.ZipFile(io.BytesIO(answer.read()))
    return {archive.read(name) for name in archive.namelist()}


def test_run_takes_up_the_first_releases_controls_and_adds_to_its_log(tmp_path):
    folder = state_folder("v1", tmp_path)
    log = (folder / "events.jsonl").read_text()
    with running(folder) as (process, _, _):
        link = link_of(process)
        until(lambda: state_of(link)["controls"] == {"paused": True, "sensitivity": -1})
        state = state_of(link)
        assert (state["standby_by"], state["call_age_s"]) == ("", None)
        process.terminate()
        assert process.wait(60) == 0
    before, _, added = (folder / "events.jsonl").read_text().partition(log)
    assert (before, json.loads(added.splitlines()[0])["event"]) == ("", "start")


def test_run_takes_up_the_second_releases_mode_call_models_and_round(tmp_path):
    folder = state_folder("v2", tmp_path)
    (kept_round,), (flight,) = folder.glob("rounds/*"), folder.glob("recordings/*")
    flight_bytes = flight.read_bytes()
    with running(folder) as (process, _, play):
        link = link_of(process)
        play(0, 3)
        until(lambda: state_of(link)["time_s"] >= 2, 60)
        state = state_of(link)
        assert state["controls"] == {"paused": True, "sensitivity": 1}
        assert (state["state"], state["standby_by"]) == ("paused", "carer")
        assert state["call_age_s"] is not None
        assert {IMPORTED.read_bytes(), kept_round.read_bytes()} <= exported(link)
        assert request(link, "/control", {"model": "back"})[0] == 204
        assert CALIBRATED.read_bytes() in exported(link)
        process.terminate()
        assert process.wait(60) == 0
    assert [each.label for each in read_recording(kept_round).markers] == ["rest", "task"] * 6
    assert flight.read_bytes() == flight_bytes
    assert len(list(folder.glob("recordings/flight-000002-*.xdf"))) == 1


@pytest.mark.parametrize(("release", "presses"), [("v1", 1), ("v2", 2)])
def test_usage_reports_from_the_log(release, presses, tmp_path):
    folder = state_folder(release, tmp_path)
    page = brainswitch("usage", f"--state-dir={folder}", "--until=2026-12-21", "-o", "-").stdout
    words = " ".join(re.sub("<[^>]*>", " ", page).split())
    assert f"Presses {presses} " in words
    assert "damaged" not in words


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_a_bookmarked_link_keeps_its_token(release, tmp_path):
    """Only a page beyond loopback has a token, and no test serves one, so this asks directly."""
    token = Address.parse("0.0.0.0:8765").token(state_folder(release, tmp_path))
    assert token == "a-token-of-a-simulated-home"
