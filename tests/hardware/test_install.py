"""The install script against a scratch root, and what it installs against systemd's own checks."""

import os
import shutil
import subprocess

import pytest

from tests.support.command import BRAINSWITCH
from tests.support.service import REPOSITORY

HARDWARE = REPOSITORY / "hardware"
GADGET = HARDWARE / "systemd/hid-gadget.sh"


def needs(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"{missing[0]} is not installed")


def call(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)


def install(root, *flags, script=HARDWARE / "install.sh"):
    needs("systemd-sysusers", "unshare")
    as_root = [] if os.geteuid() == 0 else ["unshare", "--map-root-user"]
    if call(*as_root, "true").returncode:
        pytest.skip("this needs root, or a user namespace")
    done = call(*as_root, script, "--root", root, "--no-python", *flags)
    assert done.returncode == 0, done.stderr
    return done.stdout


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


@pytest.fixture
def root(tmp_path):
    (tmp_path / "boot/firmware").mkdir(parents=True)
    (tmp_path / "boot/firmware/config.txt").write_text("[cm4]\ndtparam=strict_gpiod")
    return tmp_path


def test_installing_again_changes_nothing_and_keeps_the_settings(root):
    assert "Reboot" in install(root, "--hid", "--spi")
    (root / "etc/brainswitch/settings.toml").write_text("mine")
    before = contents(root)
    assert "Reboot" not in install(root, "--hid", "--spi")
    assert contents(root) == before
    assert "[all]\ndtparam=strict_gpiod\n" in (root / "boot/firmware/config.txt").read_text()


def test_the_files_come_from_the_installed_program_and_a_network_can_be_let_in(
    root, tmp_path_factory
):
    alone = tmp_path_factory.mktemp("alone")
    assert call(BRAINSWITCH, "setup", "installer", "-o", alone).returncode == 0
    (root / "opt/brainswitch/bin").mkdir(parents=True)
    shutil.copy(BRAINSWITCH, root / "opt/brainswitch/bin")
    install(root, "--network", "192.168.1.0/24", script=alone / "install.sh")
    units = root / "etc/systemd/system"
    shipped = HARDWARE / "systemd/brainswitch.service"
    assert (units / "brainswitch.service").read_text() == shipped.read_text()
    assert (
        "IPAddressAllow=192.168.1.0/24"
        in (units / "brainswitch.service.d/network.conf").read_text()
    )
    assert not (internet := units / "brainswitch.service.d/internet.conf").exists()
    install(root, "--internet", script=alone / "install.sh")
    assert "IPAddressAllow=any" in internet.read_text()


def test_every_group_of_the_unit_exists_and_has_the_user(root):
    install(root)
    unit = (root / "etc/systemd/system/brainswitch.service").read_text()
    wanted = unit.partition("SupplementaryGroups=")[2].splitlines()[0].split()
    rows = [line.split(":") for line in (root / "etc/group").read_text().splitlines()]
    assert sorted(wanted) == sorted(row[0] for row in rows if row[3] == "brainswitch") != []


@pytest.mark.parametrize("name", ["brainswitch.service", "brainswitch-gadget.service"])
def test_systemd_accepts_the_unit(tmp_path, name):
    needs("systemd-analyze")
    for program in (BRAINSWITCH, GADGET):
        shutil.copy(program, tmp_path)
    text = (HARDWARE / "systemd" / name).read_text()
    (tmp_path / name).write_text(text.replace("/opt/brainswitch/bin", str(tmp_path)))
    done = call("systemd-analyze", "verify", tmp_path / name)
    # A misspelt key is only a warning.
    assert (done.returncode, [line for line in done.stderr.splitlines() if name in line]) == (0, [])


def test_systemd_rates_the_service_as_confined():
    needs("systemd-analyze")
    unit = HARDWARE / "systemd/brainswitch.service"
    done = call("systemd-analyze", "security", "--offline=yes", "--threshold=25", unit)
    assert done.returncode == 0, done.stdout


def test_shellcheck_finds_nothing():
    needs("shellcheck")
    done = call("shellcheck", HARDWARE / "install.sh", GADGET)
    assert done.returncode == 0, done.stdout


def test_the_gadget_describes_the_eight_bytes_that_the_output_sends(tmp_path):
    assert "install.sh --hid" in call(GADGET, tmp_path).stderr
    (tmp_path / "kernel/config/usb_gadget").mkdir(parents=True)
    (tmp_path / "class/udc/1000480000.usb").mkdir(parents=True)
    assert call(GADGET, tmp_path).returncode == call(GADGET, tmp_path).returncode == 0
    gadget = tmp_path / "kernel/config/usb_gadget/brainswitch"
    assert (gadget / "UDC").read_text() == "1000480000.usb\n"
    assert (gadget / "configs/c.1/hid.usb0/no_out_endpoint").read_text() == "1\n"
    descriptor = (gadget / "configs/c.1/hid.usb0/report_desc").read_bytes()
    size, count, main_input = 0x75, 0x95, 0x81
    latest, input_bits = {}, 0
    for tag, value in zip(descriptor[:-1:2], descriptor[1::2], strict=True):
        latest[tag] = value
        input_bits += latest[size] * latest[count] if tag == main_input else 0
    assert (len(descriptor), input_bits) == (63, 64)
