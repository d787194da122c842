from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from brainswitch.sources.cyton_packets import CytonParser, microvolts_per_count
from brainswitch_host.hil.cyton import encode_packets

SCALE_UV = microvolts_per_count(24)
COUNTS = np.random.default_rng(1).integers(-(2**23), 2**23, (600, 8)).astype(float)
WIRE = encode_packets(COUNTS)


def parse(data, **options):
    return CytonParser(**options).feed(data)


def without(rows, counts=COUNTS):
    expected = counts * SCALE_UV
    expected[rows] = np.nan
    return expected


def test_a_real_capture_gives_the_values_in_its_bytes(data):
    raw = (data / "openbci/stream_16samples.raw").read_bytes()
    counts = [
        [int.from_bytes(raw[at : at + 3], "big", signed=True) for at in range(p + 2, p + 26, 3)]
        for p in range(0, len(raw), 33)
    ]
    assert_allclose(parse(raw), np.array(counts) * 0.0223517, rtol=1e-5)


def test_a_real_capture_with_a_bad_end_keeps_its_good_packets(data):
    samples = parse((data / "openbci/stream_with_bad_end.raw").read_bytes())
    assert samples.shape == (73, 8)
    assert np.abs(np.diff(samples, axis=0)).max() < 5000


@pytest.mark.parametrize(("gain", "full_scale_uv"), [(24, 187_500), (1, 4_500_000)])
def test_full_scale_follows_the_gain(gain, full_scale_uv):
    wire = encode_packets(np.tile([2**23 - 1, -(2**23) + 1], (4, 4)))
    assert_allclose(parse(wire, gain=gain)[0, :2], [full_scale_uv, -full_scale_uv])


@pytest.mark.parametrize("stop_byte", range(0xC0, 0xD0))
def test_every_stop_byte_is_accepted(stop_byte):
    assert len(parse(encode_packets(COUNTS[:8], stop_byte=stop_byte))) == 8


@given(st.lists(st.integers(0, len(WIRE))), st.booleans())
def test_where_reads_are_cut_changes_nothing(cuts, daisy):
    wire = WIRE[:1000] + WIRE[1100:]
    parser, edges = CytonParser(daisy=daisy), [0, *sorted(cuts), len(wire)]
    parts = [parser.feed(wire[a:b]) for a, b in pairwise(edges)]
    assert_array_equal(np.concatenate(parts), parse(wire, daisy=daisy))


@given(st.binary(max_size=200))
def test_noise_before_the_stream_costs_no_sample(noise):
    assert_array_equal(parse(noise + WIRE), COUNTS * SCALE_UV)


@given(st.integers(200, len(WIRE) - 400), st.integers(0, 100), st.binary(max_size=100))
def test_damage_stays_local_and_keeps_time(at, removed, inserted):
    samples = parse(WIRE[:at] + inserted + WIRE[at + removed :])
    assert len(samples) == len(COUNTS)
    wrong = np.flatnonzero((samples != COUNTS * SCALE_UV).any(axis=1))
    assert set(wrong) <= set(range(at // 33, (at + removed) // 33 + 1))


def test_lost_packets_become_nan_across_the_counters_wrap():
    lost = slice(200, 400)
    assert_array_equal(parse(WIRE[: 200 * 33] + WIRE[400 * 33 :]), without(lost))


def test_a_corrupt_counter_costs_one_sample_not_a_wrap():
    wire = bytearray(WIRE)
    wire[50 * 33 + 1] += 3
    assert_array_equal(parse(bytes(wire)), without(50))


def test_a_repeated_packet_is_ignored():
    assert_array_equal(parse(WIRE[: 51 * 33] + WIRE[50 * 33 :]), COUNTS * SCALE_UV)


def test_data_that_looks_like_framing_is_not_locked_on_to():
    counts = np.full((40, 8), float(int.from_bytes(b"\xa0\x07\xc0", "big", signed=True)))
    assert_array_equal(parse(encode_packets(counts)[2:]), counts[1:] * SCALE_UV)


def test_half_a_daisy_sample_is_a_lost_sample():
    counts = COUNTS.reshape(-1, 16) // 1000
    wire = encode_packets(counts)
    assert_array_equal(parse(wire[: 20 * 33] + wire[21 * 33 :], daisy=True), without(10, counts))


def test_a_daisy_joined_at_an_odd_packet_keeps_its_halves_in_place():
    counts = COUNTS.reshape(-1, 16)
    assert_array_equal(parse(encode_packets(counts)[33:], daisy=True), without(0, counts))


def test_the_daisys_invalid_first_packet_is_replaced():
    counts = np.full((4, 16), 2e6)
    counts[0, 8:] /= 2
    assert_array_equal(parse(encode_packets(counts), daisy=True), np.full((4, 16), 2e6 * SCALE_UV))
