"""From observed fertility to its forecast, by years and by cohorts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import exprel

from compute.fertility.forecast import course, errors
from compute.fertility.forecast.births import Births as Births
from compute.fertility.forecast.births import Timeline
from compute.fertility.forecast.learned import CONSTANTS
from compute.fertility.forecast.orders import split_by_order
from compute.fertility.forecast.past import Footing, footing, single_ages, without_holes
from compute.fertility.forecast.record import Record, record_of
from compute.fertility.observed.data import FertilityData, happens_once
from compute.paths import KeptPaths, Noise, require_drawn, require_room, tails
from compute.problems import Note, Notes, listed
from compute.screens.projections import of_tfr
from compute.sources import Random
from compute.splitting import members
from compute.tables import Floats, Ints, Progress, Series, ignore_progress

_BUMPS_KEPT = 0.7
_FAR_OUTSIDE = 0.25
_LEARNED_LEVELS = (0.85, 8.0)
_FEW_BIRTHS = 1000


@dataclass(frozen=True)
class ForecastOptions:
    """Births below `suppressed_below` are null. `wider` is a large population to borrow from."""

    horizon: int = 50
    levels: tuple[int, ...] = (80, 95)
    simulations: int = 1000
    seed: int = 0
    keep_paths: int = 0
    constants: course.Constants = CONSTANTS
    variant_level: int = 80
    suppressed_below: int | None = None
    wider: FertilityData | None = None


@dataclass(frozen=True)
class FertilityForecast:
    """`tfr_effects` says, for each of `course.SIGNS`, what it adds to the log of the TFR, which sets out from
    `jump_off_tfr`. `variants` are "high" and "low".
    """

    total: Births
    orders: Mapping[str, Births]
    observed_tfr: Series
    share_observed: Series
    tfr_effects: Mapping[str, Series]
    width: float
    random: Random
    kept: KeptPaths | None
    notes: Notes
    variants: Mapping[str, Births] = field(default_factory=dict)
    jump_off_tfr: float = np.nan


@dataclass(frozen=True)
class Past:
    """`rates` is (orders, single ages, years), with groups and periods split and gaps bridged."""

    orders: tuple[str, ...]
    ages: Ints
    years: Ints
    rates: Floats
    notes: Notes


def prepare(data: FertilityData, options: ForecastOptions) -> Past:
    """Everything that can be refused without forecasting."""
    return _past(checked_record(data, options))


def checked_record(data: FertilityData, options: ForecastOptions) -> Record:
    """The same, in the form that a `FittedForecast` takes."""
    require_drawn(options.keep_paths, options.simulations)
    require_room(options.keep_paths, len(data.grid.ages) * options.horizon)
    return record_of(data, options.suppressed_below, options.wider)


def fertility_forecast(
    data: FertilityData, options: ForecastOptions | None = None, progress: Progress = ignore_progress
) -> FertilityForecast:
    options = options or ForecastOptions()
    return FittedForecast(checked_record(data, options), options).tables(progress)


class FittedForecast:
    """The central course and its errors. Paths are drawn, and tables made, only when they are asked for."""

    def __init__(self, record: Record, options: ForecastOptions) -> None:
        past, now, grid, constants = (
            _past(record),
            footing(record, options.constants),
            record.data.grid,
            options.constants,
        )
        self._past, self._options, self._observed = past, options, past.rates.sum(axis=0)
        years = past.years[-1] + np.arange(1, options.horizon + 1)
        steps = years - now.year
        signs = course.signs(now.main, steps)
        self._changes = course.changes(signs, steps, constants)[
            (past.ages - course.AGES[0]).clip(0, len(course.AGES) - 1)
        ]
        self._start, self._jump_off_tfr = _jump_off(now, steps), float(now.rates[:, -1].sum())
        self._errors = errors.Errors(
            ages=past.ages,
            years=years,
            central=self._start * np.exp(self._changes.sum(axis=-1)),
            width=errors.width_for(now.main, now.years_known, grid.period, constants),
            constants=constants,
            lead=int(steps[0]) - 1,
            level_doubt=now.level_doubt,
            pace_doubt=now.pace_doubt,
            women=now.women,
        )
        self._timeline = Timeline.of(grid.ages, past.ages, int(past.years[0]), self._observed[:, 0], years)
        columns = members(grid.times, np.full(len(grid.times), float(grid.period)), past.years) / grid.period
        tfr = Series(grid.times, columns @ self._observed.sum(axis=0), period=grid.period)
        self.random = Random(years, lambda noise: map(self._timeline.grouped, self._errors.sample(noise)), tfr)
        ahead = Series(years, self._errors.central.sum(axis=0))
        self.notes: Notes = (*past.notes, *_doubts(record, now, signs, constants), *of_tfr(tfr, ahead))

    def births(self, variant: str | None = None) -> Births:
        """Of all orders together, without bands: the central ones, or those that are "high" or "low"."""
        low, high = tails(self._options.variant_level)
        rates = self._errors.variant(high if variant == "high" else low) if variant else self._errors.central
        return self._timeline.births(self._observed, rates)

    def with_bands(self, progress: Progress = ignore_progress) -> tuple[Births, KeptPaths | None]:
        options, timeline = self._options, self._timeline
        kept = KeptPaths.empty(options.keep_paths, timeline.groups, timeline.years)
        paths = self._errors.sample(Noise.drawn([options.seed], timeline.years, options.simulations))
        total = timeline.with_bands(self._observed, self._errors.central, paths, options.levels, kept, progress)
        return total, kept if options.keep_paths else None

    def tables(self, progress: Progress = ignore_progress) -> FertilityForecast:
        past, timeline, central, start = self._past, self._timeline, self._errors.central, self._start
        total, kept = self.with_bands(progress)
        split = split_by_order(past.rates, np.array([happens_once(order) for order in past.orders]), central)
        share = timeline.completed(self._observed, 0 * central) / np.maximum(total.completed.values, 1e-100)
        # With logarithmic means as weights, the parts add up to the change in the log TFR.
        weights = _logarithmic_mean(central, start) / _logarithmic_mean(central.sum(axis=0), start.sum(axis=0))
        effects = np.einsum("xh,xhj->jh", weights, self._changes)
        return FertilityForecast(
            total=total,
            orders={order: timeline.births(past.rates[n], split[n]) for n, order in enumerate(past.orders)},
            observed_tfr=self.random.index,
            share_observed=Series(timeline.cohorts, share, "cohorts"),
            tfr_effects={name: Series(timeline.years, row) for name, row in zip(course.SIGNS, effects, strict=True)},
            width=self._errors.width,
            random=self.random,
            kept=kept,
            notes=self.notes,
            variants={name: self.births(name) for name in ("high", "low")},
            jump_off_tfr=self._jump_off_tfr,
        )


def _past(record: Record) -> Past:
    data = record.data
    return Past(tuple(data.rates), single_ages(data.grid.ages)[0], *without_holes(data), data.notes)


def _logarithmic_mean(a: Floats, b: Floats) -> Floats:
    return np.asarray(b * exprel(np.log((a + 1e-300) / (b + 1e-300))))


def _jump_off(now: Footing, steps: Ints) -> Floats:
    """The last year's smooth rates, and their bumps from age to age, which fade."""
    rates = now.rates[:, -1:] * (1 + np.outer(now.bumps, _BUMPS_KEPT**steps))
    return np.asarray(rates * now.rates[:, -1].sum() / rates.sum(axis=0))


def _doubts(record: Record, now: Footing, found: Floats, constants: course.Constants) -> Iterator[Note]:
    tfr, births = now.rates[:, -1].sum(), now.women @ now.rates[:, -1]
    if births < _FEW_BIRTHS and not record.wider:
        told = "There are" if record.data.exposures else "The rates scatter as if there were"
        yield Note(
            "small_population",
            f"{told} about {births:.0f} births a year, so much of each year's change is chance. The forecast sets out "
            f"from a smoothed TFR of {tfr:.2f}. A `wider_population`, such as its country, would tell it the trend.",
        )
    if (known := now.years_known + (record.data.grid.period - 1) // 2) < course.FEWEST_YEARS and not record.wider:
        yield Note(
            "short_history", f"{known} years say little of a trend, so the pace is largely the world's usual one."
        )

    signs = course.beyond_usual(found, constants)[:, 0]
    shares = now.main[:, -1] @ (signs != signs.clip(constants.lowest, constants.highest)) / now.main[:, -1].sum()
    outside = {name: share > _FAR_OUTSIDE for name, share in zip(course.SIGNS, shares, strict=True)}
    outside["tfr_level"] = not _LEARNED_LEVELS[0] <= tfr <= _LEARNED_LEVELS[1]
    if any(outside.values()):
        yield Note(
            "outside_experience",
            "These signs lie beyond nearly all that the forecast learned from, and were held at that edge: "
            f"{listed(f'`{name}`' for name, far in outside.items() if far)}. No back-test covers such a case, so heed "
            "the bands more than the central course.",
        )
