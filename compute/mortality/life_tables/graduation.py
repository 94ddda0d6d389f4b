"""Graduation of adult mortality: each year's log rates as a penalized cubic spline in age. The settings are ours."""

import numpy as np

from compute.mortality.life_tables.grid import Counts
from compute.tables import Floats, Ints, mid_ages, widths

_KNOT_SPACING = 5.0
_STIFFNESS = 100.0
_NOMINAL_DEATHS = 2000.0
_MOST_STEPS = 50


def nominal_counts(rates: Floats) -> Counts:
    """Stand-ins where only rates are known: as many deaths in each cell as a large nation has."""
    deaths = np.where(rates > 0, _NOMINAL_DEATHS, np.nan)
    return Counts(deaths, deaths / rates)


def smooth_log_rates(ages: Ints, counts: Counts) -> Floats:
    """Poisson likelihood less a penalty on second differences, so that few deaths give nearly Gompertz's line."""
    basis = spline_basis(mid_ages(ages), max(_KNOT_SPACING, widths(ages).max()))
    return penalized_poisson(basis, _STIFFNESS * bending(basis, 2), counts)


def bending(basis: Floats, order: int) -> Floats:
    """The penalty on the squared differences of that order between a spline's coefficients."""
    differences = np.diff(np.eye(basis.shape[1]), order, axis=0)
    return differences.T @ differences


def spline_basis(x: Floats, spacing: float) -> Floats:
    """Cubic B-splines on even knots, a row per x."""
    from scipy.interpolate import BSpline  # slow to import

    pieces = max(round(float(np.ptp(x)) / spacing), 1)
    knots = x[0] + np.arange(-3, pieces + 4) * max(float(np.ptp(x)), 1) / pieces
    return np.asarray(BSpline.design_matrix(x, knots, 3, extrapolate=True).toarray())


def penalized_poisson(basis: Floats, penalty: Floats, counts: Counts) -> Floats:
    """Log rates = `basis` times coefficients, for all columns at once, by iteratively reweighted least squares."""
    deaths, exposures = np.nan_to_num(counts.deaths).T, np.nan_to_num(counts.exposures).T
    known = (deaths > 0).sum(axis=1) >= 2
    deaths, exposures = deaths[known], exposures[known]
    log_rates = np.log((deaths + 0.5) / np.where(exposures > 0, exposures, 1))
    for _ in range(_MOST_STEPS):
        expected = exposures * np.exp(log_rates)
        information = (basis.T * expected[:, None]) @ basis + penalty + 1e-9 * np.eye(len(penalty))
        coefficients = np.linalg.solve(information, ((expected * log_rates + deaths - expected) @ basis)[..., None])
        previous, log_rates = log_rates, (coefficients[..., 0] @ basis.T).clip(-30, 10)
        if np.abs(log_rates - previous).max(initial=0) < 1e-8:
            break
    smooth = np.full(counts.deaths.shape, np.nan)
    smooth[:, known] = log_rates.T
    return smooth
