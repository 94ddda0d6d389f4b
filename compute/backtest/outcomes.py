"""A forecast beside what happened, measure by measure. Also the naive forecasts that every method should beat."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.period_tables import period_tables
from compute.tables import Band, Floats, Ints, Series, Surface, usual_step, widths

_TREND_YEARS, _TREND_HELD_AFTER = 4, 5
COHORT_AGES = (20, 39)


@dataclass(frozen=True)
class Outcomes:
    """Flat cells. `errors` is forecast less actual, and `bands` hold the ends of each interval less the actual."""

    ages: Ints
    horizons: Ints
    errors: Floats
    bands: Mapping[int, Band] = field(default_factory=dict)

    def where(self, keep: Ints) -> "Outcomes":
        bands = {level: Band(band.lower[keep], band.upper[keep]) for level, band in self.bands.items()}
        return Outcomes(self.ages[keep], self.horizons[keep], self.errors[keep], bands)


@dataclass(frozen=True)
class FertilityForecast:
    """A method that has bands for the TFR and for completed fertility gives those too."""

    rates: Surface
    tfr: Series | None = None
    completed: Series | None = None


def mortality_outcomes(data: MortalityData, origin: int, rates: Surface, lives: Surface) -> dict[str, Outcomes]:
    """An open group is left out of the rates, and so is a cell without deaths, which has no logarithm."""
    closed = data.closed_groups
    actual = closed.surface(np.log(np.where(closed.rates > 0, closed.rates, np.nan)))
    rows = slice(0, -1 if rates.last_age == "open" else None)
    rates, lives = _in_periods(rates, actual), _in_periods(lives, actual)
    bands = {level: Band(*np.log(band)[:, rows]) for level, band in rates.bands.items()}
    with np.errstate(divide="ignore"):
        found = {
            "log_rates": _against(
                Surface(rates.ages[rows], rates.times, np.log(rates.values[rows]), bands=bands), actual, origin
            )
        }
    by_age = _against(lives, data.surface(period_tables(data).table.ex[: len(data.ages)]), origin)
    return found | {f"e{age}": by_age.where(np.flatnonzero(by_age.ages == age)) for age in lives.ages}


def frozen_mortality(past: MortalityData, years: Ints, report_ages: Ints) -> tuple[Surface, Surface]:
    """The last year's rates, with half a death where there was none, and its life expectancy."""
    last = past.in_years(past.years == past.observed_years[-1])
    rates = np.where(last.rates == 0, 0.5 / last.counts.exposures if last.counts else np.nan, last.rates)
    rows = np.flatnonzero(np.isin(past.ages, report_ages))
    lives = period_tables(last).table.ex[rows]
    return Surface(past.ages, years, np.tile(rates, len(years)), last_age=past.last_age), Surface(
        past.ages[rows], years, np.tile(lives, len(years))
    )


def fertility_outcomes(actual: Surface, origin: int, forecast: FertilityForecast) -> dict[str, Outcomes]:
    """Completed fertility is that of the women aged 20-39 at the origin, and its errors are shares of the outcome.

    It is known only from single ages and years.
    """
    actual = actual.cut_ages((int(forecast.rates.ages[0]), int(forecast.rates.ages[-1])))
    rates = forecast.rates
    if len(rates.ages) > len(actual.ages):  # it has ages that are never observed
        rows = np.isin(rates.ages, actual.ages)
        bands = {level: Band(band.lower[rows], band.upper[rows]) for level, band in rates.bands.items()}
        rates = replace(rates, ages=rates.ages[rows], values=rates.values[rows], bands=bands)
    tfr = forecast.tfr or Series(rates.times, widths(rates.ages) @ rates.values)
    whole = _as_row(Series(actual.times, widths(actual.ages) @ actual.values, period=actual.period))
    by_years = {
        "rates": _against(_in_periods(rates, actual), actual, origin),
        "tfr": _against(_in_periods(_as_row(tfr), whole), whole, origin),
    }
    if actual.period > 1 or widths(actual.ages).max() > 1:
        return by_years
    cohorts = origin - np.arange(COHORT_AGES[1], COHORT_AGES[0] - 1, -1)
    past = actual.times <= origin
    joined = Surface(
        rates.ages, np.append(actual.times[past], rates.times), np.hstack([actual.values[:, past], rates.values])
    )
    real, foretold = _completed(actual, cohorts), _completed(joined, cohorts)
    own = forecast.completed
    bands = (
        {
            level: Band(*(Series(own.labels, end).at(cohorts) / real - 1 for end in band))
            for level, band in own.bands.items()
        }
        if own
        else {}
    )
    completed = Outcomes(origin - cohorts, cohorts + rates.ages[-1] - origin, foretold / real - 1, bands)
    return by_years | {"completed": completed.where(np.flatnonzero(np.isfinite(completed.errors)))}


def migration_outcomes(actual: Series, origin: int, rate: Series, mean_rate: Series) -> dict[str, Outcomes]:
    """`actual` has every year."""
    later = actual.labels > origin
    means = Series(actual.labels[later], np.cumsum(actual.values[later]) / np.arange(1, later.sum() + 1))
    return {
        "rate": _against(_as_row(rate), _as_row(actual), origin),
        "mean_rate": _against(_as_row(mean_rate), _as_row(means), origin),
    }


def naive_migration(past: Series, years: Ints) -> Iterator[tuple[str, Series]]:
    """The mean of the last five years goes on, or nobody moves."""
    for name, rate in {"frozen_rates": past.values[-_TREND_HELD_AFTER:].mean(), "no_migration": 0.0}.items():
        yield name, Series(years, np.full(len(years), rate))


def naive_fertility(past: Surface, years: Ints) -> Iterator[tuple[str, FertilityForecast]]:
    """Frozen rates, and Myrskylä, Goldstein and Cheng's five-year extrapolation."""
    span = max(_TREND_YEARS, usual_step(past.times))
    last, earlier = (
        np.array([Series(past.times, row).at(years[:1] - past.period - back) for row in past.values])
        for back in (0, span)
    )
    trend = (last - earlier) / span * np.minimum(years - years[0] + 1 + (past.period - 1) / 2, _TREND_HELD_AFTER)
    for name, values in {"frozen_rates": last + 0 * years, "five_year_trend": np.maximum(last + trend, 0)}.items():
        yield name, FertilityForecast(replace(past, times=years, values=values, period=1))


def _completed(rates: Surface, cohorts: Ints) -> Floats:
    total = np.sum(
        [Series(rates.times, row).at(cohorts + age) for age, row in zip(rates.ages, rates.values, strict=True)], axis=0
    )
    return np.where(total > 0, total, np.nan)


def _as_row(series: Series) -> Surface:
    bands = {level: Band(band.lower[None], band.upper[None]) for level, band in series.bands.items()}
    return Surface(np.array([0]), series.labels, series.values[None], bands=bands, period=series.period)


def _in_periods(forecast: Surface, actual: Surface) -> Surface:
    """The means over those of the actual periods that the forecast covers. Its bands' ends are averaged too."""
    if actual.period == 1:
        return forecast
    starts = actual.times[
        (actual.times >= forecast.times[0]) & (actual.times + actual.period <= forecast.times[-1] + 1)
    ]
    columns = starts[:, None] - forecast.times[0] + np.arange(actual.period)
    bands = {level: Band(*(end[:, columns].mean(axis=2) for end in band)) for level, band in forecast.bands.items()}
    return replace(forecast, times=starts, values=forecast.values[:, columns].mean(axis=2), bands=bands)


def _against(forecast: Surface, actual: Surface, origin: int) -> Outcomes:
    ages, own_rows, rows = np.intersect1d(forecast.ages, actual.ages, return_indices=True)
    years, own_columns, columns = np.intersect1d(forecast.times, actual.times, return_indices=True)

    def less_actual(values: Floats) -> Floats:
        return (values[np.ix_(own_rows, own_columns)] - actual.values[np.ix_(rows, columns)]).ravel()

    bands = {level: Band(*map(less_actual, band)) for level, band in forecast.bands.items()}
    every = Outcomes(
        np.repeat(ages, len(years)),
        np.tile(years + actual.period - 1 - origin, len(ages)),
        less_actual(forecast.values),
        bands,
    )
    return every.where(np.flatnonzero(np.isfinite(every.errors) & (every.horizons > 0)))
