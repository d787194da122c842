"""These check the computer: its libraries, device files, kernel settings and disk."""

import grp
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from brainswitch.ops.doctor.finding import Finding
from brainswitch.runtime.recordings.retention import Retention
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.support.gpio import header_label
from brainswitch.support.storage import check_disk, disk_trouble

ROOT = Path("/")
_IMPORT_WAIT_S = 60
_INSTALL_RULES = "Put the rules from `brainswitch setup udev` in /etc/udev/rules.d."
_BOOT_FILES = ("boot/firmware/config.txt", "boot/config.txt")


def check_runtime() -> Finding:
    """Check that onnxruntime can be imported.

    A child process tries it, since a build for another CPU kills the process that imports it.
    """
    command = [sys.executable, "-P", "-c", "import onnxruntime; print(onnxruntime.__version__)"]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=_IMPORT_WAIT_S, check=False
        )
    except subprocess.TimeoutExpired:
        cause = "it hangs"
    except OSError as error:
        remedy = "Let this user run it."
        return Finding("FAIL", "Python", f"{sys.executable}: {error.strerror}. {remedy}")
    else:
        if done.returncode == 0:
            return Finding("ok", "onnxruntime", f"{done.stdout.strip()} on {platform.machine()}")
        last_line = done.stderr.strip().rpartition("\n")[2]
        cause = str(signal.strsignal(-done.returncode)) if done.returncode < 0 else last_line
    remedy = "Use a 64-bit system, and: pip install --upgrade --force-reinstall onnxruntime"
    return Finding("FAIL", "onnxruntime", f"it cannot be imported ({cause}). {remedy}")


def device_file(text: str) -> Path | None:
    address = text.partition("?")[0].partition(":")[2]
    return Path(address) if address.startswith("/") else None


def check_device_file(path: Path, *, write: bool = True) -> Finding:
    if not os.path.exists(path):  # noqa: PTH110 (it raises nothing)
        ports = ", ".join(map(str, sorted(ROOT.glob("dev/serial/by-id/*")))) or "none"
        remedy = f"Plug it in, or correct its name (USB serial ports: {ports})."
        return Finding("FAIL", "port", f"{path} does not exist. {remedy}")
    if not os.access(path, os.R_OK | os.W_OK if write else os.R_OK):
        return Finding(
            "FAIL", "permissions", f"this user may not use {path}. {_access_remedy(path)}"
        )
    if re.fullmatch(r"tty(USB|ACM)\d+", path.name):
        remedy = "Name it by its link in /dev/serial/by-id/."
        return Finding("warn", "port", f"{path} may get another number when replugged. {remedy}")
    return Finding("ok", "port", f"{path} is there, and this user may use it")


def _access_remedy(path: Path) -> str:
    group_id = path.stat().st_gid
    names = [group.gr_name for group in grp.getgrall() if group.gr_gid == group_id]
    if group_id == 0 or not names:
        return _INSTALL_RULES
    return f"Run: sudo usermod -aG {names[0]} $USER, and log in again."


def check_latency_timer(port: Path) -> Iterator[Finding]:
    """Check that a serial adapter does not hold data back.

    Only FTDI adapters have such a timer. Opening the source has already tried to set it.
    """
    timer = ROOT / "sys/bus/usb-serial/devices" / Path(os.path.realpath(port)).name
    try:
        latency_ms = int((timer / "latency_timer").read_text())
    except (OSError, ValueError):
        return
    if latency_ms <= 2:
        yield Finding("ok", "latency timer", f"{latency_ms} ms on {port}")
    else:
        remedy = f"{_INSTALL_RULES} Then replug the dongle."
        yield Finding("FAIL", "latency timer", f"{port} holds data for {latency_ms} ms. {remedy}")


def check_strict_gpiod() -> Finding:
    """Check that the kernel lets go of a pin when its program dies.

    The running kernel is asked if it can tell, and otherwise its boot file.
    """
    flag = ROOT / "sys/module" / _header_driver() / "parameters/persist_gpio_outputs"
    if flag.exists():
        strict = flag.read_text().strip() == "N"
    else:
        boot = next((ROOT / name for name in _BOOT_FILES if (ROOT / name).exists()), None)
        text = boot.read_text(errors="replace") if boot else ""
        strict = bool(re.search(r"^\s*dtparam=(\S*,)?strict_gpiod(=on)?\s*(,|$)", text, re.M))
    if strict:
        return Finding("ok", "strict_gpiod", "a pin is let go when its program dies")
    remedy = f"Add dtparam=strict_gpiod to /{_BOOT_FILES[0]}, and reboot."
    return Finding("FAIL", "strict_gpiod", f"a crash could leave the relay closed. {remedy}")


def _header_driver() -> str:
    """Name the header's kernel driver, which alone among every model's gets the setting."""
    try:
        label = header_label()
    except InputError:  # The relay's own check says so.
        return ""
    return "pinctrl_rp1" if label == "pinctrl-rp1" else "pinctrl_bcm2835"


def check_state_folder(settings: Settings) -> Finding:
    if settings.state_dir is None:
        return Finding("warn", "disk", "no log or recording will be kept. Give a state folder.")
    # Made now, the folder would belong to this user rather than to the service.
    paths = [settings.state_dir.absolute(), *settings.state_dir.absolute().parents]
    folder = next(filter(os.path.exists, paths))
    try:
        # The recorder makes room from its oldest files.
        retention = Retention(settings.state_dir / "recordings", settings.record_mb * 10**6)
        used_bytes = 0 if settings.record == "off" else retention.used_bytes
        check_disk(folder, used_bytes)
    except OSError as error:
        return Finding("FAIL", "disk", disk_trouble(error, folder))
    free_mb = shutil.disk_usage(folder).free // 10**6
    cap_mb = settings.log_mb + (0 if settings.record == "off" else settings.record_mb)
    if free_mb + used_bytes // 10**6 < cap_mb:
        remedy = "Lower record_mb, or free some space."
        return Finding("warn", "disk", f"{free_mb} MB are free, but {cap_mb} allowed. {remedy}")
    return Finding("ok", "disk", f"{free_mb} MB free in {folder}, for at most {cap_mb} MB")
