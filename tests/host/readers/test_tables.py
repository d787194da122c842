import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from brainswitch.support.errors import InputError
from brainswitch_host.recording import Marker
from tests.support.reading import read, whole

EEG = np.random.default_rng(2).normal([0, 4000, -30], 20, (300, 3)).round(3)
LABELS = ["rest"] * 100 + ["Hände zu"] * 100 + ["rest"] * 100
TRIALS = (Marker("rest", 0, 1), Marker("Hände zu", 1, 1), Marker("rest", 2, 1))
HEADER = ["time_s", "C3", "Cz", "C4", "label"]
ROWS = [[f"{n / 100:.2f}", *(f"{uv:.3f}" for uv in EEG[n]), LABELS[n]] for n in range(300)]


def table(header=HEADER, rows=ROWS):
    return "".join(",".join(map(str, row)) + "\n" for row in (header, *rows) if row)


@pytest.fixture(scope="module")
def read_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "a.csv"

    def read_saved(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return read_saved


@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", ",,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Session 3, left hand"]], [["Subject", "12"], [], ["# notes"]]]),
    units=st.sampled_from([[], [["s", "µV", "µV", "µV", ""]], [["s", "-", "-", "-", "-"]]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    case=st.sampled_from([str, str.upper]),
    blank=st.sampled_from([[], [""] * 5]),
    last_newline=st.booleans(),
)
def test_any_way_of_saving_gives_the_same_recording(
    read_text, marks, encoding, newline, title, units, quoting, case, blank, last_newline
):
    rows = [[cell.replace(".", marks[1]) for cell in row] for row in ROWS]
    text = io.StringIO()
    csv.writer(text, delimiter=marks[0], quoting=quoting, lineterminator=newline).writerows(
        [*title, map(case, HEADER), *units, *rows[:50], blank, *rows[50:]]
    )
    content = text.getvalue() if last_newline else text.getvalue().rstrip()
    recording = read_text(content.encode(encoding))
    assert recording.layout["eeg"].rate_hz == 100
    assert recording.layout["eeg"].channels == tuple(map(case, HEADER[1:4]))
    assert_array_equal(whole(recording), EEG)
    assert recording.markers == TRIALS


@settings(max_examples=150)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 1000),
            st.integers(0, 60),
            st.binary(max_size=3)
            | st.sampled_from(
                [b",", b";", b"\n", b'"', b"\t", b"e308", b"e-300", b"-", b"#", b"nan", b"9" * 20]
            ),
        ),
        min_size=1,
        max_size=4,
    ),
    sample=st.sampled_from(
        [
            table(rows=ROWS[:35]),
            "onset\tduration\ttrial_type\n" + "1.5\t2\tgo\n" * 80,
            "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n"
            + "".join(f"{n}, 1.5, 2, 3, 4, 0, 0, 0, 12:00:53, {n}\n" for n in range(30)),
            "Sampling Rate: 100Hz\nSample\tL Probe Env\tAnalog 1\nN\tcm/s\tmV\n"
            + "".join(f"{n}\t55\t49\n" for n in range(99)),
        ]
    ),
)
def test_a_mangled_table_is_read_or_refused_in_one_line(read_text, edits, sample):
    content = sample.encode()
    for at, removed, added in edits:
        content = content[:at] + added + content[at + removed :]
    try:
        recording = read_text(content, opening=True)
    except InputError as error:
        assert "a.csv" in str(error) and str(error).isprintable()
    else:
        for modality, stream in recording.streams.items():
            assert whole(recording, modality).shape == (stream.samples, len(stream.info.channels))


@given(cut=st.integers(1, 80), zeros=st.sampled_from([0, 300]))
def test_a_cut_table_invents_no_sample(read_text, cut, zeros):
    content = table(HEADER[:4], [row[:4] for row in ROWS]).encode()[:-cut] + bytes(zeros)
    eeg = whole(read_text(content))
    assert len(eeg) >= content.count(b"\n") - 1
    assert_allclose(eeg, EEG[: len(eeg)], atol=1)


def test_spaces_can_separate_numbers_with_decimal_commas(read_text):
    content = table(HEADER[:4], [row[:4] for row in ROWS]).replace(",", "  ").replace(".", ",")
    assert_array_equal(whole(read_text(content)), EEG)


def test_a_cut_last_line_is_reported(read_text, caplog):
    assert len(whole(read_text(table()[:-20]))) == 299
    assert "line 301" in caplog.text


def test_missing_rows_are_a_gap_and_move_no_label(read_text):
    recording = read_text(table(rows=ROWS[:40] + ROWS[45:]))
    assert np.flatnonzero(np.isnan(whole(recording)[:, 0])).tolist() == [40, 41, 42, 43, 44]
    assert recording.markers == TRIALS


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time (ms)", np.arange(3000) / 256 * 1000),
        ("time", (np.arange(3000) / 256).round(2)),
        ("timestamp", 1.7e12 + (np.arange(3000) // 8 * 8 / 256 * 1000).round()),
    ],
    ids=["milliseconds", "rounded", "unix-in-bursts"],
)
def test_the_time_column_gives_the_rate(read_text, rng, name, times):
    recording = read_text(table([name, "C3"], zip(times, rng.normal(0, 9, 3000), strict=True)))
    assert (recording.layout["eeg"].rate_hz, recording.streams["eeg"].samples) == (256, 3000)


def stamped(rng, times):
    return table(["timestamp", "C3"], zip(times, rng.normal(0, 9, len(times)), strict=True))


SAMPLES = np.arange(6144)
LATENESS_S = {
    "running fast, then reset": lambda rng: -0.014 * (SAMPLES % 264) / 264,
    "refitted each packet": lambda rng: np.repeat(
        np.convolve(rng.normal(0, 0.002, 521), [1] * 10, "valid") / 1.5, 12
    ),
    "on arrival": lambda rng: (
        (11 - SAMPLES % 12) / 256 + np.repeat(rng.exponential(0.004, 512), 12)
    ),
}


@pytest.mark.parametrize("file_rate", [None, 256])
@pytest.mark.parametrize("lost", [0, 24])
@pytest.mark.parametrize("stamps", LATENESS_S)
def test_jitter_is_not_loss_and_does_not_hide_it(read_text, rng, stamps, lost, file_rate):
    times = (1000 + SAMPLES / 256 + LATENESS_S[stamps](rng)).round(3)
    recording = read_text(
        stamped(rng, np.r_[times[:3000], times[3000 + lost :]]), file_rate=file_rate
    )
    gap = np.flatnonzero(np.isnan(whole(recording)))
    assert recording.layout["eeg"].rate_hz == 256
    assert len(gap) == pytest.approx(lost, abs=1 if lost else 0)
    assert gap[:1].tolist() == [3000] * bool(lost)


def test_loss_every_second_is_not_taken_for_a_slower_rate(read_text, rng):
    recording = read_text(stamped(rng, SAMPLES[SAMPLES % 256 < 250] / 256))
    assert recording.layout["eeg"].rate_hz == 256
    assert_array_equal(np.isnan(whole(recording)[:, 0]), SAMPLES[:-6] % 256 >= 250)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%d/%m/%Y %I:%M:%S.%f %p",
        "%H:%M:%S.%f",
    ],
)
@pytest.mark.parametrize("hour", [12, 23])
def test_dates_and_times_are_a_time_column(read_text, rng, form, hour):
    start = datetime(2024, 1, 2, hour, 59, 58)
    times = [(start + timedelta(seconds=n / 250)).strftime(form) for n in range(1000)]
    recording = read_text(stamped(rng, times[:700] + times[710:]))
    assert recording.layout["eeg"].rate_hz == 250
    assert np.flatnonzero(np.isnan(whole(recording))).tolist() == [*range(700, 710)]


@pytest.mark.parametrize("step_s", [1, 60])
def test_stamps_too_poor_for_a_rate_say_so(read_text, rng, step_s):
    content = stamped(rng, 1.7e9 + SAMPLES[:3000] / 256 // step_s)
    with pytest.raises(InputError, match=r"(too coarse|do not rise).*--file-rate"):
        read_text(content)
    assert read_text(content, file_rate=256).streams["eeg"].samples == 3000


@pytest.mark.parametrize("header", [[], ["", 0, 1, 2]], ids=["bare", "pandas"])
def test_unnamed_columns_take_a_rate_and_names_from_options(read_text, header):
    content = table(header, [[n, *row] for n, row in enumerate(EEG)])
    options = {"columns": ("2", "3", "4")} if not header else {}
    with pytest.raises(InputError, match="--file-rate"):
        read_text(content, **options)
    recording = read_text(content, file_rate=125, channel_names=("C3", "-", "C4"), **options)
    assert recording.layout["eeg"].channels == ("C3", "C4")
    assert_array_equal(whole(recording), EEG[:, [0, 2]])


def test_thousands_are_read_where_a_decimal_mark_proves_them(read_text):
    rows = [[row[0], *(f'"{uv:,.3f}"' for uv in EEG[n])] for n, row in enumerate(ROWS)]
    assert_array_equal(whole(read_text(table(HEADER[:4], rows))), EEG)


def with_cell(line, column, cell):
    rows = [list(row) for row in ROWS]
    rows[line - 2][column] = cell
    return table(rows=rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(["t", "C3"], [[n / 100, uv * 1e-6] for n, uv in enumerate(EEG[:, 0])]), "-unit V"),
        (table(["time_s", "C3 (V)", *HEADER[2:]]).replace("z,C4", "z [V],C4_V"), "--eeg-unit uV"),
        (table(["time", "C3"], [[n * 4, uv] for n, uv in enumerate(EEG[:, 0])]), "--file-rate"),
        ("Sampling rate: 250 Hz\n" + table(), "disagrees.*--file-rate"),
        (table(["clock", *HEADER[1:]]), "column 1 only rises.*--columns"),
        (table(["t", "y"], [[n / 100, n // 50 % 2] for n in range(300)]), "--label-channel"),
        (table(["t", "C3"], [[0, '"1,234"'], [1, 987]]), "decimals or thousands"),
        (table().replace(".", ","), "line 2 has 9 cells"),
        (with_cell(2, 1, "#DIV/0!"), "line 2, column 'C3': '#DIV/0!'"),
        (with_cell(90, 2, "1_0"), "line 90, column 'Cz'"),
        (with_cell(90, 4, '"rest'), "line 90 opens a quotation"),
        (with_cell(301, 0, "900000"), "time stamps span 250.0 hours"),
        (with_cell(301, 0, "1e15"), "over a month"),
        (table(rows=ROWS + ROWS), "run backwards"),
        ("Copyright (c) 2019\nAll rights reserved.\nUse it, or not, as you like.\n", "no record"),
        ("1," * 100_000, "far too long"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_doubtful_table_is_refused_with_the_cause(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


def test_another_code_page_is_reported_and_can_be_named(read_text, caplog):
    content = table().replace("Hände zu", "ruční").encode("cp1250")
    read_text(content)
    assert "--encoding" in caplog.text
    assert read_text(content, encoding="cp1250").markers[1].label == "ruční"


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("w") as file:
        file.write(table())
        file.truncate(2**33)  # sparse
    with pytest.raises(InputError, match="4 GiB"):
        read(tmp_path / "a.csv")


def test_a_table_past_the_size_limit_is_refused(read_text, monkeypatch):
    monkeypatch.setattr("brainswitch_host.readers.checks.MAX_VALUES", 1000)
    with pytest.raises(InputError, match="past the limit"):
        read_text(table())


@pytest.mark.parametrize(
    ("header", "channels", "cm_s"),
    [
        (["time_s", "left_cm_s", "right_cm_s"], ("left", "right"), [60, 1000]),
        (["Time", "MCA L (m/s)", "MCA R (m/s)"], ("left", "right"), [6000, 100_000]),
        (["t_s", "fmax_hz", "index"], ("mono",), [60 * 1560e2 / (2 * 2e6)]),
    ],
)
def test_an_envelope_table_gives_centimetres_a_second(read_text, header, channels, cm_s):
    rows = [[n / 100, "" if n < 3 else 60, 1000] for n in range(50)]
    recording = read_text(table(header, rows))
    info = recording.layout["doppler"]
    assert (info.kind, info.rate_hz, info.channels) == ("envelope", 100, channels)
    assert np.isnan(whole(recording, "doppler")[:3, 0]).all()
    assert_allclose(whole(recording, "doppler")[3], cm_s)
