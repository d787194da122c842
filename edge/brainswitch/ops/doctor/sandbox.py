"""This checks that the service, inside its unit's sandbox, can reach all that the settings name.

`doctor` itself runs outside the sandbox, so it reads the unit and its drop-ins.
"""

import contextlib
import ipaddress
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import urlsplit

from brainswitch.ops.doctor import system
from brainswitch.ops.doctor.finding import Finding
from brainswitch.ops.doctor.notifications import numbered_addresses
from brainswitch.runtime.settings import Settings
from brainswitch.support.page_address import LOOPBACK, Address

_UNIT = "etc/systemd/system/brainswitch.service"
_HIDDEN = {"ProtectHome": ("/home", "/root", "/run/user"), "PrivateTmp": ("/tmp", "/var/tmp")}
_OFF = ("no", "false", "off", "0", "read-only")
_EDIT = "Run sudo systemctl edit brainswitch, and under [Service] add"

Unit = dict[str, list[str]]


def check_sandbox(settings: Settings, config: Path | None) -> Iterator[Finding]:
    """Check the sandbox, if `config` is the settings file that an installed service runs on."""
    unit = _read_unit()
    used = [system.ROOT / word.lstrip("/") for word in unit["ExecStart"]]
    if config is None or config.resolve() not in [path.resolve() for path in used]:
        return
    troubles = [*_path_troubles(settings, unit), *_network_troubles(settings, unit)]
    troubles += _sound_troubles(settings, unit)
    findings = [Finding("FAIL", "sandbox", text) for text in troubles]
    findings += _notification_findings(settings, unit)
    yield from findings
    if not findings:
        yield Finding("ok", "sandbox", "the service can reach all that the settings name")


def _read_unit() -> Unit:
    """Map each key of the unit to its words. An empty value clears earlier ones, as in systemd."""
    unit: Unit = defaultdict(list)
    for path in [system.ROOT / _UNIT, *sorted(system.ROOT.glob(f"{_UNIT}.d/*.conf"))]:
        for line in path.read_text(errors="replace").splitlines() if path.is_file() else ():
            key, _, value = line.partition("=")
            unit[key.strip()] = [*unit[key.strip()], *value.split()] if value.strip() else []
    return unit


def _path_troubles(settings: Settings, unit: Unit) -> Iterator[str]:
    files = [value for value in vars(settings).values() if isinstance(value, Path)]
    files += filter(None, map(system.device_file, [*settings.sources.values(), *settings.outputs]))
    bound = _paths(unit["BindPaths"])
    hidden = [Path(each) for key in _HIDDEN if _is_on(unit, key) for each in _HIDDEN[key]]
    writable = [*bound, *_paths(unit["ReadWritePaths"])]
    writable += [Path("/var/lib", name) for name in unit["StateDirectory"]]
    read_only = _is_on(unit, "ProtectSystem")
    for path in files:
        if _under(path, hidden) and not _under(path, bound + _paths(unit["BindReadOnlyPaths"])):
            yield f"the service cannot see {path}. Move it to /var/lib/brainswitch."
        elif path == settings.state_dir and read_only and not _under(path, writable):
            yield f"the service cannot write to {path}. {_EDIT}: ReadWritePaths=-{path}"


def _network_troubles(settings: Settings, unit: Unit) -> Iterator[str]:
    if "any" not in unit["IPAddressDeny"] or set(unit["IPAddressAllow"]) - {"localhost"}:
        return
    remedy = f"{_EDIT} your network, such as: IPAddressAllow=192.168.1.0/24"
    if settings.page and not Address.parse(settings.page).host.is_loopback:
        yield f"no phone can reach the page. {remedy}"
    if any(text.startswith("lsl:") for text in [*settings.sources.values(), *settings.outputs]):
        yield f"LSL cannot reach the network. {remedy} multicast"


def _notification_findings(settings: Settings, unit: Unit) -> Iterator[Finding]:
    """A server's name is not looked up, so whether it is in the home may stay unknown."""
    if "any" not in unit["IPAddressDeny"] or "any" in unit["IPAddressAllow"]:
        return
    networks = []
    for word in unit["IPAddressAllow"]:
        with contextlib.suppress(ValueError):  # Such as "localhost" and "multicast".
            networks.append(ipaddress.ip_network(word, strict=False))
    remedy = "Run install.sh again, with --network for a server in the home, or else --internet."
    for label, address in numbered_addresses(settings).items():
        ip = _server_ip(address.url)
        if ip is None and networks:
            text = f"{label} works only if its server is in the home. {remedy}"
            yield Finding("warn", "sandbox", text)
        elif ip is None or not (ip.is_loopback or any(ip in each for each in networks)):
            yield Finding("FAIL", "sandbox", f"the service cannot reach {label}. {remedy}")


def _server_ip(url: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        host = urlsplit(url).hostname or ""
        return ipaddress.ip_address(LOOPBACK if host == "localhost" else host)
    except ValueError:
        return None


def _sound_troubles(settings: Settings, unit: Unit) -> Iterator[str]:
    """A desktop's sound server listens under /run/user, for its own user alone."""
    has_server = (system.ROOT / "run/pulse/native").exists()  # One for the whole system.
    has_server |= any("PULSE_SERVER=" in word for word in unit["Environment"])
    needs_server = (settings.speaker or "").startswith(("pulse", "alsa:pulse", "alsa:pipewire"))
    if needs_server and _is_on(unit, "ProtectHome") and not has_server:
        remedy = 'Use a wired speaker, and set speaker = "default".'
        yield f"the service cannot reach a desktop's sound server, or its Bluetooth. {remedy}"


def _is_on(unit: Unit, key: str) -> bool:
    return bool(unit[key]) and unit[key][-1] not in _OFF


def _paths(words: Iterable[str]) -> list[Path]:
    return [Path(word.lstrip("-+").partition(":")[0]) for word in words]


def _under(path: Path, folders: Iterable[Path]) -> bool:
    return any(map(Path(os.path.realpath(path)).is_relative_to, folders))
