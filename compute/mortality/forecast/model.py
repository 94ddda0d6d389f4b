"""From the data of one or several populations to their forecasts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from compute.mortality.data import MortalityData
from compute.mortality.forecast import course, errors
from compute.mortality.forecast.history import YEARS_USED, History, history
from compute.mortality.forecast.learned import CONSTANTS
from compute.mortality.outlook import Outlook
from compute.mortality.populations import Populations, each_population, joint_notes, require_one_grid
from compute.mortality.projection import Projection, project
from compute.mortality.prospect import Prospect
from compute.mortality.sample import choose_years, missing_cell_notes
from compute.problems import DataError, Note, Notes, spans
from compute.tables import Floats, Progress, Series, Surface, ignore_progress, mid_ages, part_of

_FEWEST_YEARS, _FEWEST_AGES, _FEWEST_DEATHS = 5, 4, 20
_LEARNED_ON_INFANT_RATES = 0.035
_ROUGH = 2.0


@dataclass(frozen=True)
class ForecastOptions:
    exclude_years: tuple[int, ...] = ()
    find_shocks: bool = True
    constants: course.Constants = CONSTANTS


@dataclass(frozen=True)
class Member:
    """`first_decade` has what each of `course.PARTS` adds to the mean yearly decline of the next ten years."""

    history: History
    first_decade: Mapping[str, Series]
    width: float
    residuals: Surface
    projection: Projection


@dataclass(frozen=True)
class MortalityForecast:
    members: Mapping[str, Member]
    notes: Notes


def prepare(populations: Populations, outlook: Outlook, options: ForecastOptions) -> dict[str, MortalityData]:
    """Everything that can be refused without fitting. Gives the years to learn from."""
    require_one_grid(populations)
    outlook.check(next(iter(populations.values())))
    return each_population(populations, lambda data: _fitted(data, options))


def _fitted(data: MortalityData, options: ForecastOptions) -> MortalityData:
    fitted = choose_years(data, options.exclude_years, None, _FEWEST_YEARS).fitted
    fitted = fitted.in_years(fitted.years > fitted.years[-1] - YEARS_USED)
    if len(fitted.years) < _FEWEST_YEARS or len(data.ages) < _FEWEST_AGES:
        message = f"The forecast needs {_FEWEST_AGES} age groups, and {_FEWEST_YEARS} of the last {YEARS_USED} years."
        raise DataError("too_few_ages" if len(data.ages) < _FEWEST_AGES else "too_few_years", message, data.source)
    if (fitted.rates[:, -10:] > 0).sum() < _FEWEST_DEATHS:
        message = f"Under {_FEWEST_DEATHS} cells of the last ten years have deaths. Join this population with another."
        raise DataError("zero_deaths", message, data.source)
    return fitted


def mortality_forecast(
    populations: Populations,
    outlook: Outlook,
    options: ForecastOptions | None = None,
    progress: Progress = ignore_progress,
) -> MortalityForecast:
    options = options or ForecastOptions()
    fitted, constants = prepare(populations, outlook, options), options.constants
    pasts = {name: history(data, options.find_shocks) for name, data in fitted.items()}
    group, first = list(pasts.values()), next(iter(populations.values()))
    x, years = mid_ages(first.ages), outlook.years(first)
    # Progress halts in last years that are excluded, as in those of a shock.
    steps, levels = years - first.last_observed_year, np.array([past.level for past in group])
    declines = np.array([course.parts(x, past, group, steps, constants).sum(axis=0) for past in group])
    central = np.exp(course.kept_apart(levels, levels[..., None] - declines))
    index = Series(group[0].years, np.mean([past.index for past in group], axis=0))

    def member(name: str) -> Member:
        n, data, past = list(pasts).index(name), populations[name], pasts[name]
        width = errors.width(past.roughness, constants)
        paths = errors.Errors(x, steps, years, central[n], past.scatter, past.yearly, width, n, constants)
        prospect = Prospect(data, data.grid, years, central[n], index, paths.sample)
        projection = project(prospect, outlook, int(past.years[~past.shocks][-1]), part_of(progress, n, len(group)))
        decade: Floats = course.parts(x, past, group, np.array([10]), constants)[..., 0] / 10
        named = {part: Series(data.ages, row, "ages") for part, row in zip(course.PARTS, decade, strict=True)}
        return Member(past, named, width, fitted[name].surface(past.residuals), projection)

    members = each_population({name: name for name in populations}, member)
    doubts = {name: tuple(_doubts(fitted[name], each)) for name, each in members.items()}
    return MortalityForecast(members, joint_notes(doubts, {name: each.projection for name, each in members.items()}))


def _doubts(data: MortalityData, member: Member) -> Iterator[Note]:
    past = member.history
    yield from (*data.notes, *missing_cell_notes(data))
    if past.shocks.any():
        yield Note(
            "shocks_left_out",
            f"Mortality in {spans(past.years[past.shocks])} lay far above its course, and was taken for a passing "
            "shock. If it is here to stay, set `find_shocks` to false.",
        )
    if member.width > _ROUGH:
        yield Note("rough_history", f"Its past is rough, so its bands are {member.width:.1f} times as wide as usual.")
    if data.ages[:2].tolist() == [0, 1] and np.exp(past.level[0]) > _LEARNED_ON_INFANT_RATES:
        yield Note(
            "outside_experience",
            f"Its infant mortality, {np.exp(past.level[0]):.3f}, is above that of the rich countries since 1970 that "
            "the forecast learned from. Compare it with other methods in a `backtest`.",
        )
