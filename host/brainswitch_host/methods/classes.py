"""Every problem here has two classes."""

import numpy as np
from numpy.typing import ArrayLike

from brainswitch.lab.signals import Flags


def second_class(labels: ArrayLike) -> Flags:
    """Which rows belong to the class that sorts last, which scikit-learn calls positive."""
    classes, members = np.unique(labels, return_inverse=True)
    if len(classes) != 2:
        raise ValueError(f"y must hold exactly two classes, not {len(classes)}")
    return members == 1
