"""From the data of one or several populations to their forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from compute.mortality.forecast import course, errors
from compute.mortality.forecast.areas import areas
from compute.mortality.forecast.doubts import doubts
from compute.mortality.forecast.evidence import evidence
from compute.mortality.forecast.history import YEARS_USED, History, Past, Record, pasts_of
from compute.mortality.forecast.learned import CONSTANTS
from compute.mortality.life_tables.intervals import Sex
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import Populations, each_population, require_one_grid
from compute.mortality.observed.window import choose_years
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.outputs import MortalityProjection, project
from compute.mortality.projection.rate_model import RateModel
from compute.problems import DataError, Notes, about, inside
from compute.tables import Floats, Ints, Progress, Series, Surface, ignore_progress, part_of

_FEWEST_AGES = 4
_DECADE, _CENTURY = np.array([10]), np.array([100])
_USUAL_ORDER = ("female", "total", "male")


@dataclass(frozen=True)
class ForecastOptions:
    """The last three are by population: its area, the count below which deaths are null, and one to borrow from."""

    exclude_years: tuple[int, ...] = ()
    find_shocks: bool = True
    constants: course.Constants = CONSTANTS
    areas: Mapping[str, str] = field(default_factory=dict)
    suppressed_below: Mapping[str, int] = field(default_factory=dict)
    wider: Mapping[str, MortalityData] = field(default_factory=dict)


@dataclass(frozen=True)
class Member:
    """`first_decade` has what each of `course.PARTS` adds to the mean yearly decline of the next ten years.

    `area` names the populations that it was forecast with, itself among them.
    """

    history: History
    first_decade: Mapping[str, Series]
    width: float
    residuals: Surface
    projection: MortalityProjection
    area: tuple[str, ...] = ()


@dataclass(frozen=True)
class MortalityForecast:
    members: Mapping[str, Member]
    notes: Notes


def prepare(populations: Populations, outlook: ProjectionOptions, options: ForecastOptions) -> dict[str, MortalityData]:
    """Everything that can be refused without fitting. Gives the years to learn from."""
    return {name: record.data for name, record in records_of(populations, outlook, options).items()}


def records_of(populations: Populations, outlook: ProjectionOptions, options: ForecastOptions) -> dict[str, Record]:
    """The same, with all else that the forecast is to know of each population."""
    require_one_grid(populations)
    outlook.check(next(iter(populations.values())))

    def record(name: str) -> Record:
        data, wider, limit = populations[name], options.wider.get(name), options.suppressed_below.get(name)
        with inside("wider_population"):
            wider = wider and _fitted(
                _until(wider, data), [year for year in options.exclude_years if year in wider.years]
            )
        return Record(_fitted(data, options.exclude_years, limit), limit, wider)

    return each_population({name: name for name in populations}, record)


def _until(wider: MortalityData, data: MortalityData) -> MortalityData:
    """So that both stand at the same point of their course, and of any shock."""
    last, known = data.last_observed_year, wider.observed_years
    if wider.rule.sex != data.rule.sex:
        raise DataError("invalid_value", f"It is `{wider.rule.sex}`, and must be `{data.rule.sex}` too.", "sex")
    if not ((known + wider.period // 2 <= last) & (known + wider.period > last - 10)).any():
        raise DataError("year_not_found", f"It needs a year of {last - 9}-{last}, the last ten.", wider.source)
    return wider.in_years(wider.years + wider.period // 2 <= last)


def _fitted(data: MortalityData, exclude_years: Sequence[int], suppressed_below: int | None = None) -> MortalityData:
    """Years in which every count is suppressed are the low ones, so they stay."""
    hidden = evidence(data, suppressed_below)[0].suppressed.any(axis=0) & (data.years < data.observed_years[-1])
    filled = data if not hidden.any() else replace(data, rates=np.where(hidden, np.nan_to_num(data.rates), data.rates))
    chosen = choose_years(filled, exclude_years, None, 1 if data.period > 1 else 2).fitted
    kept = np.isin(data.years, chosen.years) & (data.years > chosen.years[-1] - YEARS_USED)
    fitted = replace(data.in_years(kept), notes=chosen.notes)
    if len(data.ages) < _FEWEST_AGES:
        raise DataError("too_few_ages", f"The forecast needs {_FEWEST_AGES} age groups.", data.source)
    if not (fitted.rates[:, fitted.years > fitted.years[-1] - 10] > 0).any():
        message = "The last ten years have no deaths. Join this population with another."
        raise DataError("zero_deaths", message, data.source)
    return fitted


def mortality_forecast(
    populations: Populations,
    outlook: ProjectionOptions,
    options: ForecastOptions | None = None,
    progress: Progress = ignore_progress,
) -> MortalityForecast:
    options = options or ForecastOptions()
    return fit_forecast(records_of(populations, outlook, options), populations, options, outlook, progress)


def fit_forecast(
    records: Mapping[str, Record],
    populations: Populations,
    options: ForecastOptions,
    outlook: ProjectionOptions,
    progress: Progress,
) -> MortalityForecast:
    constants = options.constants
    names, first = list(populations), next(iter(populations.values()))
    sexes = {name: data.rule.sex for name, data in populations.items()}
    by_area, unpaired = areas(sexes, options.areas)
    area_of = {name: tuple(area) for area in by_area for name in area}
    pasts: dict[str, Past] = {}
    for area in by_area:
        found = pasts_of([records[name] for name in area], constants.pattern, options.find_shocks)
        pasts |= zip(area, found, strict=True)

    def parts(name: str, steps: Ints) -> Floats:
        own, group = pasts[name].single, [pasts[each].single for each in area_of[name]]
        return course.parts(own.grouping.x, own, group, steps, constants)

    # Progress halts in last years that are excluded, as in those of a shock.
    years = outlook.years(first)
    steps = years - first.last_observed_year + (first.period - 1) // 2
    log_rates = {name: pasts[name].log_rates(parts(name, steps).sum(axis=0), steps) for name in names}
    for together in (*by_area, unpaired):
        log_rates |= _kept_apart(together, sexes, pasts, log_rates)
    index = records[names[0]].data.series(np.mean([past.history.index for past in pasts.values()], axis=0))

    def member(name: str) -> Member:
        data, past, n = populations[name], pasts[name], names.index(name)
        history, paths = (
            past.history,
            errors.Errors.of(past, data.period, steps, years, np.exp(log_rates[name]), n, constants),
        )
        grid = data.grid
        if data.last_age == "closed":
            grid = replace(
                grid, tail=past.single.grouping.tail(grid, past.single.level, parts(name, _CENTURY).sum(axis=0)[:, 0])
            )
        rate_model = RateModel(data, grid, years, paths.central, index, paths.sample, by_single_ages=True)
        projection = project(
            rate_model, outlook, int(history.years[past.shocks.calm][-1]), part_of(progress, n, len(names))
        )
        decade = past.by_part(parts(name, _DECADE)[..., 0], _DECADE) / _DECADE
        named = {part: Series(data.ages, row, "ages") for part, row in zip(course.PARTS, decade, strict=True)}
        return Member(
            history, named, paths.width, records[name].data.surface(history.residuals), projection, area_of[name]
        )

    members = each_population({name: name for name in names}, member)
    notes = {name: (*doubts(records[name], pasts[name]), *members[name].projection.notes) for name in names}
    return MortalityForecast(members, tuple(note for name in names for note in about(f"`{name}`", notes[name])))


def _kept_apart(
    names: Sequence[str], sexes: Mapping[str, Sex], pasts: Mapping[str, Past], log_rates: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Women stay below men. Populations that are not the sexes of one area keep their order."""
    if len(names) < 2:
        return {}
    ranks = [_USUAL_ORDER.index(sexes[name]) for name in names]
    order = np.argsort(ranks) if len(set(ranks)) == len(ranks) else None
    levels, wanted = (
        np.array([pasts[name].history.level for name in names]),
        np.array([log_rates[name] for name in names]),
    )
    return dict(zip(names, course.kept_apart(levels, wanted, order), strict=True))
