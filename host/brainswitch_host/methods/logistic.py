"""Logistic regression, in the terms of whichever scikit-learn is installed."""

from typing import Any

from sklearn.linear_model import LogisticRegression


def logistic_regression(cost: float, **settings: Any) -> LogisticRegression:
    """A classifier whose L2 penalty is 1 / `cost`.

    scikit-learn 1.10 takes that penalty as `alpha`, and deprecates the `C` of earlier versions.
    """
    takes_alpha = "alpha" in LogisticRegression().get_params()
    return LogisticRegression(**({"alpha": 1 / cost} if takes_alpha else {"C": cost}), **settings)
