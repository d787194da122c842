import json
import subprocess
import sys
import time
from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainswitch import InputError
from brainswitch.commands.usage import usage
from brainswitch.decoder.events import Event
from brainswitch.decoder.sensors.faults import SensorFault
from brainswitch.decoder.switch.status import Status
from brainswitch.ops.usage.page import usage_page
from brainswitch.ops.usage.runs import read_log
from brainswitch.ops.usage.week import Week
from brainswitch.runtime.logs.event_log import EventLog
from brainswitch.support.problems import Code, Problem
from tests.support.reports import SCRIPT, assert_sound, opened

HOUR, DAY = 3600, 86400
MONDAY = datetime(2026, 10, 19, tzinfo=UTC).timestamp()
SUNDAY, NOW = date(2026, 10, 25), MONDAY + 6.9 * DAY
READY = {"event": "status", "state": "ready", "reason": ""}
PAUSED = {"event": "status", "state": "paused", "reason": "paused by the carer"}
PRESS, STOP = {"event": "press"}, {"event": "stop"}


@pytest.fixture(autouse=True)
def zone(monkeypatch):
    def move_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    move_to("UTC")
    yield move_to
    monkeypatch.undo()
    time.tzset()


def line(clock_s, **fields):
    return json.dumps({"at": datetime.fromtimestamp(clock_s, UTC).isoformat(), **fields})


def run(start_s, script, clock_error_s=lambda up_s: 0):
    """A run's lines from {seconds: event}, with a sign of life every five minutes."""
    lines, standing = [], {"state": "starting"}
    events = [(0, {"event": "start"}), *script.items()]
    events += [(up_s, None) for up_s in range(300, int(max(script)), 300)]
    for up_s, event in sorted(events, key=lambda each: each[0]):
        event = event or standing | {"event": "alive"}
        if event["event"] == "status":
            standing = standing | {"faults": []} | event
        clock_s = start_s + up_s + clock_error_s(up_s)
        lines.append(line(clock_s, run=f"{start_s}", up_s=up_s, time_s=0, **event))
    return lines


def released_run(start_s, script):
    return [line(start_s + time_s, time_s=time_s, **event) for time_s, event in script.items()]


def failing(channel, fault):
    faults = [{"modality": "eeg", "channel": channel, "fault": fault}]
    return READY | {"state": "degraded", "faults": faults}


def write(folder, lines):
    (folder / "events.jsonl").write_text("".join(f"{each}\n" for each in lines))
    return folder


def week_of(folder, *runs):
    return Week(read_log(write(folder, [each for lines in runs for each in lines]), NOW), SUNDAY)


def usable_hours(week):
    return [round(day.seconds("usable") / HOUR, 3) for day in week.days]


def test_time_goes_to_its_use_and_its_day(tmp_path):
    script = {
        60: READY,
        100: PRESS,
        110: PRESS | {"test": True},
        3 * HOUR: PAUSED,
        4 * HOUR: READY | {"state": "degraded", "reason": "output gpio:17: it is missing."},
        5 * HOUR: READY,
        5 * HOUR + 1: {"event": "round", "active": True},
        5 * HOUR + 9: PRESS,
        5 * HOUR + 241: {"event": "round", "active": False},
        6 * HOUR: READY | {"state": "standby"},
        8 * HOUR: STOP,
    }
    week = week_of(tmp_path, run(MONDAY + 22 * HOUR, script))
    assert [day.seconds("usable") for day in week.days[:3]] == [2 * HOUR - 60, 2 * HOUR - 240, 0]
    others = [week.seconds(use) for use in ("paused", "unable", "rounds", "standby")]
    assert others == [HOUR, HOUR + 60, 240, 2 * HOUR]
    assert (week.count("press"), week.cuts_s) == (1, [])
    assert week.troubles["Output gpio:17"].total_s == HOUR


def test_the_day_that_summer_time_ends_has_25_hours(tmp_path, zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    week = week_of(tmp_path, run(MONDAY + 5 * DAY, {0: READY, 3 * DAY: STOP}))
    assert usable_hours(week)[-2:] == [22, 25]


def test_a_power_cut_claims_nothing_after_the_last_line(tmp_path):
    cut = run(MONDAY, {0: READY, HOUR: PRESS})
    week = week_of(tmp_path, cut, [cut[0][:25]], run(MONDAY + DAY, {0: READY, HOUR: PRESS}))
    assert usable_hours(week)[:3] == [1, 1, 0]
    assert week.cuts_s == [MONDAY + HOUR]


@pytest.mark.parametrize(("gap", "hours"), [(["\0\0{"], 2 - 1 / 12), ([], 2)])
def test_a_torn_line_may_have_been_a_change_of_state(tmp_path, gap, hours):
    lines = run(MONDAY, {0: READY, 2 * HOUR: STOP})
    week = week_of(tmp_path, lines[:5], gap, lines[5:])
    assert week.seconds("usable") == pytest.approx(hours * HOUR)


def test_missing_signs_of_life_are_not_counted(tmp_path):
    lines = run(MONDAY, {0: READY, 2 * HOUR: STOP})
    week = week_of(tmp_path, lines[:5], lines[16:])
    assert (week.seconds("usable"), week.unknown_s) == (HOUR, HOUR)


@pytest.mark.parametrize("error_s", [-2 * DAY, 3 * HOUR, -MONDAY])
def test_a_clock_that_is_put_right_moves_the_whole_run(tmp_path, error_s):
    script = {0: READY, 5: PRESS, 2 * HOUR: STOP}
    week = week_of(tmp_path, run(MONDAY + 2 * DAY, script, lambda up_s: error_s * (up_s < 700)))
    assert usable_hours(week) == [0, 0, 2, 0, 0, 0, 0]
    assert week.days[2].counts["press"] == 1
    assert "The clock jumped" in usage_page(tmp_path, now_s=NOW)


@pytest.mark.parametrize("error_s", [-DAY, -MONDAY, 9000 * DAY])
def test_a_run_whose_clock_stays_wrong_never_overlaps_another(tmp_path, error_s):
    script = {0: READY, 20 * HOUR: STOP}
    wrong = run(MONDAY + DAY, script, lambda _: error_s)
    week = week_of(tmp_path, run(MONDAY, script), wrong, run(MONDAY + 3 * DAY, script))
    assert usable_hours(week) == [24, 16, 0, 20, 0, 0, 0]
    assert "The clock was wrong" in usage_page(tmp_path, now_s=NOW)


def test_a_released_log_counts_only_up_to_each_runs_last_event(tmp_path):
    reason = "check electrode C3 (flat); check electrode Cz (noisy) and 2 more"
    script = {
        0.25: READY,
        HOUR: READY | {"state": "degraded", "reason": reason},
        2 * HOUR: {"event": "engine", "reason": "the new model has taken over"},
        3 * HOUR: {"event": "engine", "reason": "a fresh engine has taken over"},
    }
    jumping = released_run(MONDAY, {0.25: READY}) + released_run(MONDAY + DAY, {HOUR: PRESS})
    week = week_of(tmp_path, jumping, released_run(MONDAY + 4 * DAY, script))
    assert usable_hours(week) == [0, 1, 0, 0, 3, 0, 0]
    assert {part: each.total_s for part, each in week.troubles.items()} == {"C3": 7200, "Cz": 7200}
    assert [each.at_s for each in week.models] == [MONDAY + 4 * DAY + 2 * HOUR]


def test_a_run_carries_on_from_the_older_file(tmp_path):
    lines = run(MONDAY, {0: READY, 2 * HOUR: STOP})
    (write(tmp_path, lines[:9]) / "events.jsonl").rename(tmp_path / "events.1.jsonl")
    assert usable_hours(week_of(tmp_path, lines[9:]))[0] == 2


def test_faults_are_timed_by_electrode_also_in_a_pause(tmp_path):
    script = {
        100: failing("C3", "loose"),
        160: failing("C3", "flat"),
        200: READY,
        400: failing("C3", "loose"),
        450: failing("C3", "loose") | PAUSED,
        500: failing(None, "no EEG signal") | PAUSED,
        1500: STOP,
    }
    troubles = week_of(tmp_path, run(MONDAY, script)).troubles
    assert (troubles["C3"].episodes, troubles["C3"].total_s) == (2, 200)
    assert troubles["C3"].kinds == {"loose": 2, "flat": 1}
    assert troubles["All EEG"].total_s == 1000


def test_fields_are_read_and_not_the_wording_beside_them(tmp_path):
    failed = [{"code": "output_failed", "subject": "gpio:17"}, {"code": "no_page", "subject": ""}]
    script = {
        0: READY | {"reason": "output hid: it is missing.", "problems": []},
        HOUR: READY | {"state": "degraded", "reason": "reworded", "problems": failed},
        HOUR + 1: {"event": "engine", "reason": "reworded", "new_model": True},
        HOUR + 2: {"event": "engine", "reason": "no new model", "new_model": False},
        3 * HOUR: STOP,
    }
    week = week_of(tmp_path, run(MONDAY, script))
    assert {part: each.total_s for part, each in week.troubles.items()} == {"Output gpio:17": 7200}
    assert (week.seconds("usable"), len(week.models)) == (HOUR, 1)


def busy_week():
    lines = []
    for day, hits in enumerate([8, 7, 6, 3, 7, 8]):
        verdict = "Weaker than usual" if hits < 5 else "Good today"
        check = {"hits": hits, "attempts": 10, "false_presses": 2, "rest_min": 2.5, "usual": 0.75}
        script = {
            30: READY,
            600: {"event": "round", "active": True},
            880: {"event": "round", "active": False},
            881: {"event": "check", "kind": "check", "verdict": verdict, **check},
            **dict.fromkeys(range(1000, 1000 + 70 * hits, 10), PRESS),
            2001: {"event": "answer", "answered": True},
            2101: {"event": "answer", "answered": day > 1},
            2 * HOUR: failing("C3" if day % 3 else SCRIPT, "loose"),
            2 * HOUR + 400 * (day + 1): READY,
            4 * HOUR: PAUSED,
            5 * HOUR: READY | {"state": "blocked"},
            5.4 * HOUR: READY,
            (7 + day) * HOUR: READY | {"state": "standby"},
            14 * HOUR: PRESS | {"test": True} if day == 1 else STOP,
        }
        if hits < 5:
            script[3001] = {"event": "model", "change": "refreshed", "reason": SCRIPT}
            script[3011] = {"event": "engine", "reason": "the new model has taken over"}
        lines += run(MONDAY + day * DAY + 8 * HOUR, script)
    return lines


@pytest.mark.slow
def test_the_page_in_a_browser(tmp_path):
    page_file = tmp_path / "week.html"
    page_file.write_text(usage_page(write(tmp_path, busy_week()), now_s=NOW))
    with opened(page_file) as page:
        assert_sound(page)
        tiles = page.locator(".tile dt + dd").all_inner_texts()
        text = page.inner_text("body")
        heights = page.locator("circle").evaluate_all("all => all.map(e => e.cy.baseVal.value)")
        changes = page.locator("[aria-label='Model changes'] td").all_inner_texts()
    assert tiles == ["48.0", "0", "\N{EN DASH}", "273", "12", "6"]
    assert heights.index(max(heights)) == 3
    assert changes == [f"Refreshed. {SCRIPT}"]
    for words in "10 got an answer", "Weaker than usual", "without a stop once", f"{SCRIPT}\t":
        assert words in text
    assert "What was said" not in text


@pytest.mark.parametrize("shown", [False, True])
def test_the_services_own_log_is_read_and_its_words_only_if_kept(tmp_path, shown):
    fault = SensorFault("eeg", "C4", "flat", "Plug it in.")
    for model in "first", "second":
        with EventLog(tmp_path, 10**6, model.__str__, keep_words=shown) as log:
            log.on_event(Event("status", 1, Status("degraded", (), (fault,)).details()))
            log.on_event(Event("press", 2))
            for option in "<tea>", None:
                log.on_event(Event("answer", 3, {"option": option, "index": 0, "reason": ""}))
    week = Week(read_log(tmp_path, time.time()), date.today())
    assert [week.count(name) for name in ("press", "question", "answered")] == [2, 4, 2]
    assert (week.troubles["C4"].episodes, len(week.models), week.cuts_s) == (2, 1, [])
    assert ("&lt;tea&gt;" in usage_page(tmp_path)) == shown


def call_lines(**fields):
    return {"event": "call", "by": "person", **fields}


def test_calls_are_listed_with_their_waits_and_a_restart_makes_no_new_one(tmp_path):
    talk, answered = {"event": "conversation", "on": True}, {"event": "acknowledged"}
    first = {
        0: READY,
        100: call_lines(),
        130: call_lines(),
        190: answered,
        1000: talk,
        1900: call_lines(held=True),
        1940: {"event": "call withdrawn", "held": True, "waited_s": 41},
        2000: call_lines(),
        2001: {"event": "call handed over"},
        3000: talk,
    }
    second = {1: call_lines(held=True), 2: call_lines(by="restart"), 50: answered, 60: call_lines()}
    third = {5: call_lines(), 6: STOP}
    runs = run(MONDAY, first), run(MONDAY + HOUR, second), run(MONDAY + DAY, third)
    calls = week_of(tmp_path, *runs).calls
    assert [(c.at_s - MONDAY, c.times, c.end, c.waited_s, c.is_upper_bound) for c in calls] == [
        (100, 2, "acknowledged", 90, False),
        (1000, 1, "call withdrawn", 41, False),
        (2000, 1, "call handed over", 1, False),
        (3000, 1, "acknowledged", 650, True),
        (HOUR + 60, 1, "", None, False),
        (DAY + 5, 1, "", None, False),
    ]
    assert "Longest wait for a carer: up to 10 min" in usage_page(tmp_path, SUNDAY, NOW)


def test_the_time_in_which_the_person_could_not_call_is_added_up_by_its_cause(tmp_path):
    able, mute = {"event": "can call", "able": True}, {"able": False, "code": "no_speech"}
    script = {0: READY, 1: able, 100: able | mute, 700: able, HOUR: able | mute, 2 * HOUR: STOP}
    unable = week_of(tmp_path, run(MONDAY, script)).cannot_call
    assert {code: (t.total_s, t.episodes) for code, t in unable.items()} == {"no_speech": (4200, 2)}
    assert "1 h 10 min, while the device was on" in usage_page(tmp_path, SUNDAY, NOW)
    write(tmp_path, run(MONDAY, {0: READY, HOUR: STOP}))
    assert "This log does not say" in usage_page(tmp_path, SUNDAY, NOW)


def test_a_failed_output_is_reported_with_its_cause(tmp_path):
    failed = Status(
        "degraded", (Problem(Code.OUTPUT_FAILED, "hid", "No such device. Plug it in."),)
    )
    week = week_of(tmp_path, run(MONDAY, {0: READY | failed.details(), HOUR: STOP}))
    assert week.troubles["Output hid"].commonest_kinds == ["No such device. Plug it in"]


def test_an_old_log_shows_its_own_last_week(tmp_path):
    write(tmp_path, run(MONDAY, {0: READY, HOUR: STOP}))
    assert "25 Oct 2026" in usage_page(tmp_path, now_s=NOW)
    assert "19 Oct 2026" in usage_page(tmp_path, now_s=NOW + 90 * DAY)
    assert "nothing in this week" in usage_page(tmp_path, date(2026, 1, 1), NOW)


KEYS = "state reason problems faults hits attempts usual rest_min false_presses"
KEYS += " change model option kind"
KEYS += " on held by waited_s able code"
EVENTS = "status alive check model engine start stop answer round press"
EVENTS += " call acknowledged conversation"
VALUES = st.recursive(
    st.none() | st.floats() | st.integers() | st.text() | st.just("ready"),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["channel", "fault"]), inner),
    max_leaves=3,
)
LINES = st.builds(
    lambda clock_s, up_s, name, event, details: line(
        clock_s, run=name, up_s=up_s, time_s=up_s, event=event, **details
    ),
    st.floats(MONDAY, NOW) | st.floats(0, 10**11),
    st.floats(0, 1000) | st.floats(),
    st.sampled_from([None, "a", "b"]),
    st.sampled_from(EVENTS.split()),
    st.dictionaries(st.sampled_from(KEYS.split()), VALUES),
)


@given(st.lists(LINES | st.text('{}[]1"a:'), max_size=12))
def test_no_log_breaks_the_page_or_overfills_a_day(tmp_path_factory, lines):
    folder = write(tmp_path_factory.mktemp("state"), run(MONDAY, {0: READY}) + lines)
    assert usage_page(folder, now_s=NOW).endswith("</html>\n")
    assert all(day.seconds() < DAY + 1 for day in Week(read_log(folder, NOW), SUNDAY).days)


def test_the_command_needs_none_of_the_labs_libraries(tmp_path):
    write(tmp_path, run(MONDAY, {0: READY, HOUR: STOP}))
    (tmp_path / "s.toml").write_text('version = 1\nstate_dir = "."\n')
    absent = "sys.modules.update(dict.fromkeys(['matplotlib', 'scipy', 'aiohttp']))"
    program = f"import sys; {absent}; from brainswitch.cli import main; main()"
    words = ["usage", "--config", tmp_path / "s.toml", "--until", "2026-10-19", "-o", "-"]
    assert b"1 h 0 min" in subprocess.check_output([sys.executable, "-c", program, *words])


@pytest.mark.parametrize(
    ("words", "message"),
    [("--state-dir none -o a.html", "no event log"), ("--state-dir . -o events.jsonl", "an input")],
)
def test_a_mistake_is_explained(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(write(tmp_path, run(MONDAY, {0: READY})))
    with pytest.raises(InputError, match=message):
        usage.main(words.split(), standalone_mode=False)
