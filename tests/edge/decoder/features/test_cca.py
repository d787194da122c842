import numpy as np
import pytest
from scipy.linalg import subspace_angles

from brainswitch.decoder.features.cca import CanonicalCorrelation
from brainswitch.decoder.sensors.reading import Quality, Reading, Signal
from brainswitch.decoder.stage import Stage

RATE_HZ, HOP, CHANNELS = 128, 32, ("Cz", "O1", "Oz", "O2")
LIGHTS_HZ = (8.5, 17.0, 40.0)
"""The last one's harmonic lies over the Nyquist frequency."""


def stage(lights_hz=LIGHTS_HZ, **settings):
    settings = {"window_s": 2, "harmonics": 2, "electrodes": CHANNELS[1:]} | settings
    return Stage("cca", settings, {"lights_hz": np.array(lights_hz)})


def last_features(eeg, qualities=None):
    features = CanonicalCorrelation(stage(), {"eeg": Signal(RATE_HZ, CHANNELS)})
    hops = enumerate(np.split(eeg, len(eeg) // HOP))
    return [
        features.step(Reading({"eeg": x}, (qualities or {}).get(n, Quality()))) for n, x in hops
    ][-1]


def by_principal_angles(eeg, columns, hops):
    samples = np.concatenate([hop * HOP + np.arange(HOP - 1) for hop in hops])
    steps, expected = (eeg[samples + 1] - eeg[samples])[:, columns], []
    for hz in LIGHTS_HZ:
        angles = [2 * np.pi * n * hz * samples / RATE_HZ for n in (1, 2) if 2 * n * hz < RATE_HZ]
        waves = np.column_stack([wave(each) for each in angles for wave in (np.sin, np.cos)])
        expected.append(np.log(np.cos(subspace_angles(steps, waves).min())))
    return expected


@pytest.fixture
def eeg(rng):
    light = np.sin(2 * np.pi * 17 * np.arange(12 * HOP) / RATE_HZ + 1)
    return rng.normal(size=(12 * HOP, 4)) + np.outer(light, [0, 0.5, 1, -0.3])


def test_it_gives_the_largest_canonical_correlation(eeg):
    expected = by_principal_angles(eeg, [1, 2, 3], range(4, 12))
    np.testing.assert_allclose(last_features(eeg), expected, atol=1e-4)


def test_an_artefact_and_a_failed_electrode_are_left_out(eeg):
    eeg[9 * HOP : 10 * HOP] += 1e4 * np.arange(HOP)[:, None]
    qualities = {9: Quality(artefact="blink"), 6: Quality(faults={"O1": "flat"})}
    expected = by_principal_angles(eeg, [2, 3], [4, 5, 6, 7, 8, 10, 11])
    np.testing.assert_allclose(last_features(eeg, qualities), expected, atol=1e-4)


def test_a_window_that_is_short_or_mostly_spoilt_gives_nothing(eeg):
    assert last_features(eeg[: 7 * HOP]) is None
    assert last_features(eeg, dict.fromkeys(range(7, 12), Quality(artefact="blink"))) is None


@pytest.mark.parametrize(
    "damaged", [stage([1e3]), stage(harmonics=99), stage(electrodes=["Pz"]), stage(electrodes=[])]
)
def test_a_damaged_stage_is_refused(damaged):
    with pytest.raises(ValueError, match=r"cca|not in"):
        CanonicalCorrelation(damaged, {"eeg": Signal(RATE_HZ, CHANNELS)})
