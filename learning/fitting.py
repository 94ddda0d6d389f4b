"""The two losses that constants are learned by. Neither lets a war or a famine set the course of all others."""

import numpy as np

from compute.paths import TAILS
from compute.tables import Floats

_ROUNDS = 12


def least_absolute(design: Floats, target: Floats, weights: Floats, softness: float, ridge: float = 1e-9) -> Floats:
    """By reweighted least squares. Errors below `softness` count by their square."""
    trust = weights
    for _ in range(_ROUNDS):
        weighted = design.T * (trust / trust.sum())
        found = np.linalg.solve(weighted @ design + ridge * np.eye(design.shape[1]), weighted @ target)
        trust = weights / np.hypot(target - design @ found, softness)
    return np.asarray(found)


def surprise(misses: Floats, variances: Floats, weights: Floats) -> float:
    """The mean negative log-likelihood under Student's t, whose squared scales are `variances`."""
    terms = np.log(variances) + (TAILS + 1) * np.log1p(misses**2 / variances / TAILS)
    return float(np.average(terms, weights=weights)) / 2
