"""Runs one method at one origin. Its spec is built from tables cut at the origin, so nothing later can reach it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.backtest.areas import area_outcomes
from compute.backtest.outcomes import Outcomes, fertility_outcomes, migration_outcomes, mortality_outcomes
from compute.mortality.observed.data import MortalityData
from compute.population.areas.counts import AreaCounts
from compute.population.areas.projection import RegionalOptions, project_areas
from compute.population.forecast.history import from_rate
from compute.population.forecast.model import MigrationForecast
from compute.problems import DataError, Notes
from compute.tables import Series, Surface, ignore_progress
from schemas.base import Model
from schemas.kinds.backtest.backtest import JOINT_KINDS, BacktestSpec
from schemas.kinds.mortality.mortality_forecast import MortalityForecastSpec
from schemas.kinds.mortality.shared import ProjectionData
from schemas.shapes import Matrix
from service.kinds.convert import read_levels, read_range
from service.kinds.fertility.sources import FERTILITY_KINDS
from service.kinds.labels import plain
from service.kinds.mortality.shared import ALONE
from service.kinds.mortality.standard import MORTALITY_KINDS
from service.kinds.screening import as_asked


@dataclass(frozen=True)
class Trial:
    """One population's outcomes by measure, or the error that prevented them."""

    population: str
    outcomes: Mapping[str, Outcomes] | DataError
    notes: Notes = ()


def until(data: Model, origin: int) -> dict[str, Any]:
    """The fields of mortality or fertility data, as they stood at the origin."""

    def cut(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: cut(child) for key, child in node.items()}
        if not isinstance(node, Matrix):
            return node
        if node.years:
            keep = np.array(node.years) + (node.period or 1) - 1 <= origin
            return node.model_copy(
                update={"years": node.years[: keep.sum()], "values": node.values[:, keep], "bands": None}
            )
        later = np.add.outer(node.ages, node.cohorts or []) > origin
        return node.model_copy(update={"values": np.where(later, np.nan, node.values), "bands": None})

    return {name: cut(value) for name, value in data}


def mortality_trials(
    spec: BacktestSpec, method: Mapping[str, Any], origin: int, actual: Mapping[str, MortalityData]
) -> Iterator[Trial]:
    kind, past = (
        MORTALITY_KINDS[method["kind"]],
        {name: until(data, origin) for name, data in (spec.populations or {}).items()},
    )
    if kind.spec is not MortalityForecastSpec:
        past = {name: {key: own[key] for key in ProjectionData.model_fields} for name, own in past.items()}
    options = {**method, "horizon": spec.horizon, "levels": spec.levels, "report_ages": spec.report_ages}
    options["exclude_years"] = [year for year in method.get("exclude_years", ()) if year <= origin]
    joint = method["kind"] in JOINT_KINDS
    for names in [list(past)] if joint else [[name] for name in past]:
        data = {"populations": past} if joint else _selected(past[names[0]], method)
        try:
            with as_asked(own := plain(kind.spec.model_validate(options | data))[0]):
                projections, notes = kind.on_demand(kind.prepare(own))
                centrals = [each.central for each in projections.values()]
            notes += tuple(note for each in projections.values() for note in each.variant_notes)
        except DataError as error:
            yield from (Trial(name, error) for name in names)
            continue
        for name, central in zip(names, centrals, strict=True):
            yield Trial(name, mortality_outcomes(actual[name], origin, central.rates, central.life_expectancy), notes)


def fertility_trial(spec: BacktestSpec, method: Mapping[str, Any], origin: int, actual: Surface) -> Trial:
    kind, options = FERTILITY_KINDS[method["kind"]], {**method, "horizon": spec.horizon}
    assert spec.fertility
    options |= {"levels": spec.levels} if "levels" in kind.spec.model_fields else {}
    try:
        own, _ = plain(kind.spec.model_validate(options | _selected(until(spec.fertility, origin), method)))
        with as_asked(own):
            model = (plan := kind.prepare(own)).fit(ignore_progress)
    except DataError as error:
        return Trial(ALONE, error)
    forecast = kind.forecast(model, "medium" if "medium" in plan.variants else plan.variants[0])
    return Trial(ALONE, fertility_outcomes(actual, origin, forecast), model.notes)


def _selected(data: dict[str, Any], method: Mapping[str, Any]) -> dict[str, Any]:
    """A method's own `select` takes the place of the data's, axis by axis."""
    own = {axis: ends for axis, ends in method.get("select", {}).items() if ends}
    return data | {"select": data["select"].model_dump() | own}


def migration_trial(spec: BacktestSpec, method: Mapping[str, Any], origin: int, actual: Series) -> Trial:
    """An origin is an observed year, so no line that bridges a gap before it comes from a later one."""
    first, last = (method.get("select") or {}).get("years") or (0, origin)
    known = (actual.labels >= first) & (actual.labels <= min(last, origin))
    try:
        past = from_rate(Series(actual.labels[known], actual.values[known]))
    except DataError as error:
        return Trial(ALONE, error)
    forecast = MigrationForecast(past, origin + spec.horizon - int(past.rate.labels[-1]))
    found = forecast.tables(method["simulations"], method["seed"], read_levels(spec.levels))
    return Trial(ALONE, migration_outcomes(actual, origin, found.rate, found.mean_rate))


def areas_trial(spec: BacktestSpec, method: Mapping[str, Any], origin: int, actual: AreaCounts) -> Trial:
    first, _ = (method.get("select") or {}).get("years") or (0, origin)
    mothers = read_range(method.get("mothers")) or RegionalOptions.mothers
    options = RegionalOptions(spec.horizon // actual.step, method["method"], mothers, levels=read_levels(spec.levels))
    try:
        found = project_areas(actual.between(first, origin), options)
    except DataError as error:
        return Trial(ALONE, error)
    return Trial(ALONE, area_outcomes(actual, found.areas), found.notes)
