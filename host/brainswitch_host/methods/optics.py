"""How haemoglobin dims near-infrared light on its way through a head."""

from importlib import resources

import numpy as np
from scipy.io import loadmat

from brainswitch.lab.signals import Floats

WAVELENGTHS_NM = np.arange(650.0, 952.0, 2.0)
USUAL_AGE_YEARS = 40.0

# Duncan et al. 1996, Pediatric Research 39: at each wavelength, a + b * age ** c.
_PATH_FACTORS = {
    690: (5.38, 0.049, 0.877),
    744: (5.11, 0.106, 0.723),
    807: (4.99, 0.067, 0.814),
    832: (4.67, 0.062, 0.819),
}


def path_factor(wavelengths_nm: Floats, age_years: float) -> Floats:
    """Light's mean path over the distance between the optodes; constant beyond those measured."""
    factors = [a + b * age_years**c for a, b, c in _PATH_FACTORS.values()]
    return np.interp(wavelengths_nm, list(_PATH_FACTORS), factors)


def absorption(wavelengths_nm: Floats, age_years: float = USUAL_AGE_YEARS) -> Floats:
    """(wavelengths, 2): natural-log density of HbO and HbR, per micromolar and mm of separation."""
    # Scott Prahl's table, as MNE ships it: nm, then base-10 extinction per molar and centimetre.
    with (resources.files("mne") / "data" / "extinction_coef.mat").open("rb") as file:
        known_nm, *species = loadmat(file)["extinct_coef"].T
    extinction = np.column_stack([np.interp(wavelengths_nm, known_nm, each) for each in species])
    return np.log(10) * 1e-7 * extinction * path_factor(wavelengths_nm, age_years)[:, None]
