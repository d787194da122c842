"""The battery, from a made-up folder of power supplies."""

from brainswitch.decoder.switch.status import Status
from brainswitch.runtime.battery import Battery, Charge
from brainswitch.runtime.observer import Inbox
from brainswitch.support.problems import Code, Problem
from brainswitch.web.status_text import headline


def test_the_battery_warns_early_and_steadily_and_a_mouse_s_is_not_it(tmp_path):
    def supply(name, **fields):
        (tmp_path / name).mkdir(exist_ok=True)
        for field, value in fields.items():
            (tmp_path / name / field).write_text(f"{value}\n")
        battery.look()
        return battery.problem

    battery = Battery(Inbox(), tmp_path)
    assert not supply("AC", type="Mains", online=0)
    assert not supply("mouse", type="Battery", scope="Device", capacity=5)
    assert battery.charge is None
    assert not supply("BAT0", type="Battery", capacity=31, status="Discharging")
    assert supply("BAT0", capacity=30) == supply("BAT0", capacity=31) is not None
    assert not supply("BAT0", status="Charging")
    assert battery.charge == Charge(31, True)


def test_a_low_battery_is_to_be_swapped_and_never_charged_on_the_person():
    problem = Problem(Code.BATTERY_LOW)
    for words in (str(problem), *headline(Status("degraded", problems=(problem,))).notes):
        assert "Never charge it while the person wears the electrodes" in words
        assert "plug" not in words.lower()


def test_an_ina219_gives_an_estimate_unless_it_measures_a_regulator(tmp_path):
    def look(millivolts):
        (monitor / "in1_input").write_text(f"{millivolts}\n")
        battery.look()
        return battery.charge and battery.charge.percent, battery.low

    (monitor := tmp_path / "hwmon/hwmon2").mkdir(parents=True)
    (monitor / "name").write_text("ina219\n")
    battery = Battery(Inbox(), tmp_path / "power_supply")
    assert look(5080) == look(0) == look("") == (None, False)
    assert look(4200) == look(8400) == look(12600) == (100, False)
    assert battery.charge.estimated
    assert [look(each) for each in (7200, 7440, 8000)] == [(25, True), (40, True), (75, False)]
    (monitor / "name").write_text("rp1_adc\n")
    assert look(3300) == (None, False)
