"""Pairing and revoking, from the terminal and from a phone. zbar reads the codes back."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from brainswitch.support.errors import BrainswitchError
from brainswitch.support.page_address import Address
from brainswitch.web.page_token import PageToken
from tests.support.command import brainswitch
from tests.support.home_network import LOCAL_NAME, PHONE_FLAGS, run_at_home
from tests.support.live import until
from tests.support.pages import assert_accessible, chromium, new_page, request

RELEASED_STATE = Path(__file__).parents[2] / "formats/v1/state"
AT_HOME = "--page=0.0.0.0:8765"
NOBODY = 65534


def scanned(picture):
    if not shutil.which("zbarimg"):
        pytest.skip("zbarimg is not installed")
    words = ["zbarimg", "--quiet", "--raw", "--nodbus", picture]
    return subprocess.check_output(words, text=True).strip()


def photograph(lines, path):
    """Draw a terminal's half blocks as it does: white on black."""
    halves = [[each in lit for each in line] for line in lines for lit in ("█▀", "█▄")]
    Image.fromarray(np.kron(halves, np.full((8, 8), 255)).astype(np.uint8)).save(path)
    return path


def test_the_terminal_shows_a_code_for_the_link_that_a_release_stored(tmp_path):
    *drawing, link = brainswitch("pair", AT_HOME, "--state-dir", RELEASED_STATE).stdout.splitlines()
    assert link == f"http://{LOCAL_NAME}:8765/?token=a-token-of-a-simulated-home"
    assert scanned(photograph(drawing, tmp_path / "code.png")) == link
    by_number = brainswitch("pair", AT_HOME, "--state-dir", RELEASED_STATE, "--host=192.0.2.7")
    assert by_number.stdout.splitlines()[-1] == link.replace(LOCAL_NAME, "192.0.2.7")


@pytest.mark.parametrize(
    ("page", "remedy"), [("--page=8765", "0.0.0.0:8765"), (AT_HOME, "Start the switch")]
)
def test_no_code_is_shown_that_could_not_work(tmp_path, page, remedy):
    assert remedy in brainswitch("pair", page, "--state-dir", tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_a_token_made_with_sudo_belongs_to_the_service():
    with tempfile.TemporaryDirectory() as name:
        stored = Path(shutil.copy(RELEASED_STATE / "page-token", name))
        for path in (name, stored):
            os.chown(path, NOBODY, NOBODY)
        link = brainswitch("pair", AT_HOME, "--state-dir", name, "--revoke").stdout.split()[-1]
        assert link.endswith(stored.read_text().strip()) and "simulated" not in link
        assert (stored.stat().st_uid, stored.stat().st_mode & 0o777) == (NOBODY, 0o600)


def test_a_revocation_that_cannot_be_saved_says_that_the_old_links_work(tmp_path):
    token = PageToken(Address.parse("0.0.0.0:0"), tmp_path)
    before = token.value
    (tmp_path / "page-token").unlink()
    (tmp_path / "page-token").mkdir()
    with pytest.raises(BrainswitchError, match="old links still work"):
        token.revoke()
    token.reload()
    assert token.value == before


@pytest.mark.slow
def test_a_phone_pairs_another_and_unpairs_it_and_the_terminal_unpairs_both(tmp_path):
    with (
        run_at_home(tmp_path) as home,
        chromium(*PHONE_FLAGS) as browser,
        new_page(browser, LOCAL_NAME) as first,
        new_page(browser, LOCAL_NAME) as second,
    ):
        on_the_device = json.loads(request(home.link, f"/pairing?token={home.token}")[2])
        assert on_the_device == {"link": home.phone_link}
        first.goto(home.phone_link)
        first.get_by_role("link", name="Set-up").click()
        first.get_by_role("button", name="Pair another phone").click()
        first.get_by_role("img", name="QR code").screenshot(path=tmp_path / "code.png")
        assert_accessible(first)
        second.goto(scanned(tmp_path / "code.png"))
        expect(second.get_by_role("link", name="Calibrate")).to_be_visible()

        tools = second.context.new_cdp_session(second)
        manifest = tools.send("Page.getAppManifest")
        assert (manifest["errors"], manifest["manifest"]["startUrl"]) == ([], home.phone_link)
        assert home.token not in manifest["data"]
        for icon in json.loads(manifest["data"])["icons"]:
            assert second.evaluate("async src => (await fetch(src)).ok", icon["src"])

        first.get_by_role("button", name="Unpair all other phones").click()
        first.get_by_role("button", name="Unpair them").click()
        expect(second.locator("#headline")).to_contain_text("no longer valid")
        expect(first.locator("#pairing")).to_contain_text("old links no longer work")
        assert first.reload().status == 200
        fresh = (tmp_path / "page-token").read_text().strip()
        assert fresh != home.token and first.url.endswith(fresh)

        words = "pair", f"--page=0.0.0.0:{home.port}", "--state-dir", tmp_path, "--revoke"
        link = brainswitch(*words).stdout.split()[-1]
        until(lambda: request(home.link, f"/?token={fresh}")[0] == 403)
        assert second.goto(link).status == 200
        home.process.terminate()
