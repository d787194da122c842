"""These check what an unattended device relies on: its battery's gauge, and its clock."""

import time
from collections.abc import Iterator

from brainswitch.ops.doctor import system
from brainswitch.ops.doctor.finding import Finding
from brainswitch.runtime.battery import read_charge
from brainswitch.runtime.clock import clock_source
from brainswitch.runtime.home_settings import HOME_SETTINGS
from brainswitch.runtime.settings import Settings


def check_battery() -> Finding:
    charge = read_charge(system.ROOT / "sys/class/power_supply")
    if charge is None:
        remedy = "Fit a battery with a gauge, or have the carers swap it at set times."
        return Finding("warn", "battery", f"no gauge, so nothing warns that it is low. {remedy}")
    if charge.charging:
        remedy = "Unplug the charger before anyone wears wired electrodes."
        return Finding("warn", "battery", f"{charge.percent} %, and on the mains. {remedy}")
    if charge.estimated:
        text = f"about {charge.percent} %, if the voltage measured is that of lithium-ion cells."
        return Finding("warn", "battery", f"{text} Run it down once, to see that the page warns.")
    return Finding("ok", "battery", f"{charge.percent} %")


def check_clock(settings: Settings) -> Finding:
    now = time.strftime("%H:%M %Z")
    if source := clock_source():
        return Finding("ok", "clock", f"{now}, from a {source}. Check that this is the local time.")
    cost = "the night's standby cannot follow it" if settings.night else "dates may be wrong"
    text = f"it says {now}, but falls behind whenever the power is off, so {cost}."
    remedy = "Let it reach a time server, or fit a hardware clock with a battery."
    return Finding("FAIL" if settings.night else "warn", "clock", f"{text} {remedy}")


def check_home_settings(installers: Settings, settings: Settings) -> Iterator[Finding]:
    """Name each setting in force that is not the installer's."""
    for name in HOME_SETTINGS:
        if (value := getattr(settings, name)) != (theirs := getattr(installers, name)):
            text = f"{name} is {value!r}, not {theirs!r}, because of a change on the set-up page"
            yield Finding("ok", "settings", text)
