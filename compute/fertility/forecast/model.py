"""From observed fertility to its forecast, by years and by cohorts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from compute.fertility.data import FertilityData, happens_once
from compute.fertility.forecast import course, errors
from compute.fertility.forecast.learned import CONSTANTS
from compute.fertility.forecast.orders import split_by_order
from compute.fertility.indices import moments
from compute.paths import KeptPaths, Noise, bands_of, require_room, stacked
from compute.problems import DataError, Note, Notes, listed, spans
from compute.sources import Random
from compute.tables import Floats, Ints, Progress, Series, Surface, ignore_progress, require_single_ages

_MOST_GUESSED = 0.005
_NOISE_KEPT = 0.7
_SMOOTHING = np.array([-2, 3, 6, 7, 6, 3, -2]) / 21  # Savitzky and Golay's cubic
_FAR_OUTSIDE = 0.25


@dataclass(frozen=True)
class ForecastOptions:
    horizon: int = 50
    levels: tuple[int, ...] = (80, 95)
    simulations: int = 1000
    seed: int = 0
    keep_paths: int = 0
    constants: course.Constants = CONSTANTS


@dataclass(frozen=True)
class Births:
    rates: Surface
    tfr: Series
    mean_age: Series
    completed: Series


@dataclass(frozen=True)
class FertilityForecast:
    """`tfr_effects` says, for each of `course.SIGNS`, what it adds to the log of the TFR."""

    total: Births
    orders: Mapping[str, Births]
    observed_tfr: Series
    share_observed: Series
    tfr_effects: Mapping[str, Series]
    width: float
    random: Random
    kept: KeptPaths | None
    notes: Notes


@dataclass(frozen=True)
class Past:
    """`rates` is (orders, ages, years), over the last years that follow each other without a gap."""

    orders: tuple[str, ...]
    ages: Ints
    years: Ints
    rates: Floats
    notes: Notes


def prepare(data: FertilityData, options: ForecastOptions) -> Past:
    """Everything that can be refused without forecasting."""
    require_single_ages(data.grid.ages, "The forecast", data.source, "Give each age its own rate.")
    whole = data.births_in_order().by_year()
    ages, years, rates = whole.grid.ages, whole.grid.times, np.array([table.values for table in whole.rates.values()])
    if ages[0] > course.AGES[0] or ages[-1] < course.AGES[-1]:
        raise DataError(
            "too_few_ages", f"The forecast needs the ages {spans(course.AGES)}. These are {spans(ages)}.", data.source
        )
    if options.keep_paths > options.simulations:
        raise DataError(
            "out_of_range", f"Only {options.simulations} paths are made. Raise `simulations`.", "keep_paths"
        )
    require_room(options.keep_paths, len(ages) * options.horizon)

    main, notes = np.isin(ages, course.AGES), whole.notes
    complete = years[~np.isnan(rates[:, main]).any(axis=(0, 1))]
    used = complete[np.flatnonzero(np.diff(complete, prepend=-2) > 1)[-1] :] if len(complete) else complete
    if len(used) < course.FEWEST_YEARS:
        message = (
            f"The last {course.FEWEST_YEARS} years need a rate at each age of {spans(course.AGES)}. "
            f"These years have: {spans(complete) or 'none'}."
        )
        raise DataError("too_few_years", message, data.source)
    if len(unused := np.setdiff1d(years[~np.isnan(rates).all(axis=(0, 1))], used)):
        notes += (Note("years_incomplete", f"{spans(unused)} lack some ages, or lie before a gap, and are not used."),)
    rates = rates[:, :, np.isin(years, used)]
    if (holes := np.isnan(rates).any(axis=0)).any():
        notes += (Note("missing_cells", f"These count as 0: {Surface(ages, used, rates[0]).cells(holes)}."),)
    if not rates[:, main, -1].sum() > 0:
        raise DataError("no_data", f"There are no births in {used[-1]}.", data.source)
    return Past(tuple(whole.rates), ages, used, np.nan_to_num(rates), notes)


def fertility_forecast(
    data: FertilityData, options: ForecastOptions | None = None, progress: Progress = ignore_progress
) -> FertilityForecast:
    options = options or ForecastOptions()
    past, constants = prepare(data, options), options.constants
    ages, observed, steps = past.ages, past.rates.sum(axis=0), np.arange(1, options.horizon + 1)
    years, main = past.years[-1] + steps, observed[np.isin(ages, course.AGES)]
    found = course.signs(main, steps)
    changes = course.changes(found, steps, constants)[(ages - course.AGES[0]).clip(0, len(course.AGES) - 1)]
    start = _jump_off(observed[:, -1], steps)
    central = start * np.exp(changes.sum(axis=-1))
    width = errors.width(errors.roughness(main), constants.usual_roughness)
    random = Random(
        years, errors.Errors(ages, years, central, width, constants).sample, Series(past.years, observed.sum(axis=0))
    )

    cohorts = _Cohorts.of(past, years)
    total, kept = _with_bands(_births(cohorts, observed, central), cohorts, observed, random, options, progress)
    split = split_by_order(past.rates, np.array([happens_once(order) for order in past.orders]), central)
    # With logarithmic means as weights, the parts add up to the change in the log TFR.
    weights = _logarithmic_mean(central, start) / _logarithmic_mean(central.sum(axis=0), start.sum(axis=0))
    effects = np.einsum("xh,xhj->jh", weights, changes)
    return FertilityForecast(
        total,
        {order: _births(cohorts, past.rates[n], split[n]) for n, order in enumerate(past.orders)},
        random.index,
        replace(
            total.completed,
            values=cohorts.sum(observed, 0 * central) / np.maximum(total.completed.values, 1e-100),
            bands={},
        ),
        {name: Series(years, row) for name, row in zip(course.SIGNS, effects, strict=True)},
        width,
        random,
        kept,
        past.notes + tuple(_doubts(found, constants)),
    )


def _logarithmic_mean(a: Floats, b: Floats) -> Floats:
    return np.asarray(b * exprel(np.log((a + 1e-300) / (b + 1e-300))))


def _jump_off(last: Floats, steps: Ints) -> Floats:
    """The last year's rates, whose bumps from age to age fade."""
    smooth = np.convolve(np.pad(np.sqrt(last), 3, mode="edge"), _SMOOTHING, "valid").clip(0) ** 2
    return np.asarray(
        (smooth * last.sum() / smooth.sum())[:, None] * (1 - _NOISE_KEPT**steps) + np.outer(last, _NOISE_KEPT**steps)
    )


@dataclass(frozen=True)
class _Cohorts:
    """Those that had hardly any births before the data, and that reach the last age within the horizon."""

    past: Past
    years: Ints
    labels: Ints

    @classmethod
    def of(cls, past: Past, years: Ints) -> "_Cohorts":
        first = past.rates[:, :, 0].sum(axis=0)
        oldest = past.ages[
            np.searchsorted(np.cumsum(first), _MOST_GUESSED * first.sum(), "right").clip(max=len(first) - 1)
        ]
        return cls(
            past, years, np.arange(past.years[0] - oldest, max(years[-1] - past.ages[-1], past.years[0] - oldest) + 1)
        )

    def sum(self, observed: Floats, future: Floats) -> Floats:
        rates = np.hstack([observed, future, np.full((len(future), 1), np.nan)])
        columns = (self.labels + self.past.ages[:, None] - self.past.years[0]).clip(0, rates.shape[1] - 1)
        return np.asarray(np.take_along_axis(rates, columns, axis=1).sum(axis=0))


def _births(cohorts: _Cohorts, observed: Floats, future: Floats) -> Births:
    ages, years = cohorts.past.ages, cohorts.years
    about = moments(ages, future)
    completed = Series(cohorts.labels, cohorts.sum(observed, future), "cohorts")
    return Births(Surface(ages, years, future), Series(years, about.total), Series(years, about.mean_age), completed)


def _with_bands(
    central: Births, cohorts: _Cohorts, observed: Floats, random: Random, options: ForecastOptions, progress: Progress
) -> tuple[Births, KeptPaths | None]:
    ages, years, levels = cohorts.past.ages, cohorts.years, options.levels
    kept = KeptPaths.empty(options.keep_paths, ages, years)
    completed = np.repeat(cohorts.sum(observed, 0 * central.rates.values)[:, None], options.simulations, axis=1)
    by_year = []
    for t, rates in enumerate(random.sample(Noise.drawn([options.seed], years, options.simulations))):
        rows = years[t] - ages - cohorts.labels[0]
        shown = (rows >= 0) & (rows < len(completed))
        completed[rows[shown]] += rates[shown]
        about = moments(ages, rates)
        by_year.append([bands_of(outcomes, levels) for outcomes in (rates, about.total, about.mean_age)])
        kept.keep(t, rates)
        progress((t + 1) / len(years))
    of_rates, of_tfr, of_age = map(stacked, zip(*by_year, strict=True))
    return Births(
        replace(central.rates, bands=of_rates),
        replace(central.tfr, bands=of_tfr),
        replace(central.mean_age, bands=of_age),
        replace(central.completed, bands=bands_of(completed, levels)),
    ), kept if options.keep_paths else None


def _doubts(found: Floats, constants: course.Constants) -> Iterator[Note]:
    beyond = np.abs(found - found.clip(constants.lowest, constants.highest)) > 0
    if outside := [
        f"`{name}`" for name, share in zip(course.SIGNS, beyond[:, 0].mean(axis=0), strict=True) if share > _FAR_OUTSIDE
    ]:
        yield Note(
            "outside_experience",
            f"These signs lie beyond nearly all that the forecast learned from, and were held at that edge: "
            f"{listed(outside)}. No back-test covers such a case, so heed the bands more than the central course.",
        )
