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
from compute.paths import KeptPaths, Noise, require_room, tails
from compute.problems import DataError, Note, Notes, listed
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
    return _prepared(data, options)[1]


def _prepared(data: FertilityData, options: ForecastOptions) -> tuple[Record, Past]:
    if options.keep_paths > options.simulations:
        message = f"Only {options.simulations} paths are made. Raise `simulations`."
        raise DataError("out_of_range", message, "keep_paths")
    require_room(options.keep_paths, len(data.grid.ages) * options.horizon)
    record = record_of(data, options.suppressed_below, options.wider)
    years, rates = without_holes(record.data)
    return record, Past(
        tuple(record.data.rates), single_ages(record.data.grid.ages)[0], years, rates, record.data.notes
    )


def fertility_forecast(
    data: FertilityData, options: ForecastOptions | None = None, progress: Progress = ignore_progress
) -> FertilityForecast:
    options = options or ForecastOptions()
    (record, past), constants = _prepared(data, options), options.constants
    now, grid, observed = footing(record, constants), record.data.grid, past.rates.sum(axis=0)
    years = past.years[-1] + np.arange(1, options.horizon + 1)
    steps = years - now.year
    found = course.signs(now.main, steps)
    changes = course.changes(found, steps, constants)[(past.ages - course.AGES[0]).clip(0, len(course.AGES) - 1)]
    start = _jump_off(now, steps)
    central = start * np.exp(changes.sum(axis=-1))

    width = errors.width_for(now.main, now.years_known, grid.period, constants)
    lead = int(steps[0]) - 1
    doubts = errors.Errors(
        past.ages, years, central, width, constants, lead, now.level_doubt, now.pace_doubt, now.women
    )
    timeline = Timeline.of(grid.ages, past.ages, int(past.years[0]), observed[:, 0], years)
    kept = KeptPaths.empty(options.keep_paths, grid.ages, years)
    paths = doubts.sample(Noise.drawn([options.seed], years, options.simulations))
    total = timeline.with_bands(observed, central, paths, options.levels, kept, progress)

    split = split_by_order(past.rates, np.array([happens_once(order) for order in past.orders]), central)
    low, high = (timeline.births(observed, doubts.variant(each)) for each in tails(options.variant_level))
    columns = members(grid.times, np.full(len(grid.times), float(grid.period)), past.years) / grid.period
    tfr = Series(grid.times, columns @ observed.sum(axis=0), period=grid.period)
    share = timeline.completed(observed, 0 * central) / np.maximum(total.completed.values, 1e-100)
    # With logarithmic means as weights, the parts add up to the change in the log TFR.
    weights = _logarithmic_mean(central, start) / _logarithmic_mean(central.sum(axis=0), start.sum(axis=0))
    effects = np.einsum("xh,xhj->jh", weights, changes)
    return FertilityForecast(
        total=total,
        orders={order: timeline.births(past.rates[n], split[n]) for n, order in enumerate(past.orders)},
        observed_tfr=tfr,
        share_observed=Series(timeline.cohorts, share, "cohorts"),
        tfr_effects={name: Series(years, row) for name, row in zip(course.SIGNS, effects, strict=True)},
        width=width,
        random=Random(years, lambda noise: map(timeline.grouped, doubts.sample(noise)), tfr),
        kept=kept if options.keep_paths else None,
        notes=(*past.notes, *_doubts(record, now, found, constants)),
        variants={"high": high, "low": low},
        jump_off_tfr=float(now.rates[:, -1].sum()),
    )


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
