"""How well a model's rates fit the observed ones, and whether the last year can be trusted."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from compute.mortality.life_tables.grid import Counts
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.period_tables import period_tables
from compute.problems import Note, Notes
from compute.tables import Floats, Series, Surface
from compute.timeseries.outliers import Departure, last_departure

_OUTLYING_SCORE = 3.0
_LEAST_E0_NOISE = 0.05


@dataclass(frozen=True)
class Goodness:
    """Residuals are ln observed - ln fitted, NaN where the rate is zero or missing. The Poisson ones need counts."""

    residuals: Surface
    root_mean_square_error: float
    missing_cells: int
    zero_cells: int
    deviance: float | None = None
    log_likelihood: float | None = None
    deviance_residuals: Surface | None = None


def goodness(data: MortalityData, fitted: Floats) -> Goodness:
    fitted = np.maximum(fitted, 1e-300)
    residuals = np.log(np.where(data.rates > 0, data.rates, np.nan)) - np.log(fitted)
    common = (
        data.surface(residuals),
        float(np.sqrt(np.nanmean(residuals**2))),
        int(np.isnan(data.rates).sum()),
        int((data.rates == 0).sum()),
    )
    if data.counts is None:
        return Goodness(*common)
    deaths, expected = data.counts.deaths, data.counts.exposures * fitted
    terms = deviance_terms(data.counts, fitted)
    return Goodness(
        *common,
        deviance=float(np.nansum(terms)),
        log_likelihood=float(np.nansum(xlogy(deaths, expected) - expected - gammaln(deaths + 1))),
        deviance_residuals=data.surface(np.sign(deaths - expected) * np.sqrt(terms)),
    )


def deviance_terms(counts: Counts, rates: Floats) -> Floats:
    """Each cell's share of the Poisson deviance. A cell with no deaths counts too."""
    deaths, expected = counts.deaths, counts.exposures * rates
    return np.asarray(np.maximum(2 * (xlogy(deaths, deaths) - xlogy(deaths, expected) - deaths + expected), 0))


@dataclass(frozen=True)
class LastYear:
    """The last fitted year against the course of the earlier ones: in k, and in observed life expectancy."""

    year: int
    index: Departure | None
    life_expectancy: Departure | None

    @property
    def outlying(self) -> bool:
        return any(d.score > _OUTLYING_SCORE for d in (self.index, self.life_expectancy) if d)

    @property
    def notes(self) -> Notes:
        if not self.outlying:
            return ()
        pairs = (("k", self.index), ("life expectancy", self.life_expectancy))
        sizes = ", ".join(f"{name} by {d.size:+.2f} ({d.score:.1f} standard deviations)" for name, d in pairs if d)
        message = (
            f"{self.year} is an outlier, and the projection leans on it. It departs from the trend: {sizes}. "
            "If that was a passing shock, name its years in `exclude_years`."
        )
        return (Note("outlying_last_year", message),)


def last_year(data: MortalityData, k: Floats) -> LastYear:
    """An SVD weights all ages alike, so its k can miss a shock to the old. Life expectancy does not."""
    years, expectancy = data.years, period_tables(data).table.ex[0]
    in_expectancy = last_departure(Series(years, expectancy), _LEAST_E0_NOISE)
    in_index = last_departure(Series(years, k))
    return LastYear(int(years[-1]), in_index, in_expectancy if np.isfinite(expectancy[-1]) else None)
