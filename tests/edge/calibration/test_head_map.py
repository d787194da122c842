import mne
import numpy as np
import pytest

from brainswitch.calibration.head_map import DEFAULT_CAP, head_map


def test_places_agree_with_the_standard_montage():
    positions = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    places = head_map(tuple(positions))
    assert len(places) > 60
    for place in places:
        x, y, z = positions[place["name"]]
        # That montage has its equator through Fpz, T7 and Oz, at 0.8 of the outline.
        radius = 0.8 * np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
        expected = radius * np.array([x, y]) / max(np.hypot(x, y), 1e-9)
        assert (place["x"], place["y"]) == pytest.approx(expected, abs=0.08), place["name"]


def test_names_are_read_as_recordings_spell_them_and_others_get_no_place():
    places = head_map(("EEG C3", "t3", "T7", "Cz..", "<b>", "A1"))
    assert [place["name"] for place in places] == ["EEG C3", "t3", "T7", "Cz.."]
    assert places[0]["where"] == "On their left, on the line from ear to ear"
    assert places[1]["x"] == places[2]["x"]


def test_inputs_with_no_names_go_over_the_sensorimotor_cortex():
    places = head_map(tuple(f"Ch{number}" for number in range(1, 9)))
    assert tuple(place["site"] for place in places) == DEFAULT_CAP
    assert all(abs(place["y"]) < 0.25 for place in places)
