"""Turns a table or a projection into mortality to build on. A nested spec is computed once, however many use it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from compute.grids.regridding import mortality_by_single_ages
from compute.grids.single_ages import is_grouped
from compute.mortality.life_tables.intervals import InfantRule, Sex
from compute.mortality.life_tables.kannisto import longer_ages
from compute.mortality.observed import observations
from compute.mortality.observed.closure import closed_rates
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection import source
from compute.mortality.projection.source import MortalitySource
from compute.mortality.standards import adjusting
from compute.mortality.standards.improvement import improved
from compute.problems import DataError, Note, Notes, inside, listed
from compute.tables import Series, Surface, require_single_ages
from schemas import shapes
from schemas.kinds.mortality.life_table import LifeTableSpec
from schemas.kinds.mortality.standard import MortalitySpec, StandardSource
from service.kinds.convert import (
    read_by_ages,
    read_course,
    read_matrix,
    read_series,
)
from service.kinds.mortality import age_shift, gapc, horizontal, lee_carter, li_lee, mortality_forecast, tvf
from service.kinds.mortality.shared import ALONE, ProjectionKind, read_mortality
from service.kinds.nesting import Nested, Pending
from service.kinds.screening import as_asked

MORTALITY_KINDS: dict[str, ProjectionKind[Any, Any, Any, Any]] = {
    module.KIND.name: module.KIND
    for module in (lee_carter, age_shift, tvf, horizontal, gapc, li_lee, mortality_forecast)
}
_AGES_FOR_A_LAW = 30


@dataclass(frozen=True)
class Use:
    """What a kind needs of a source. In an `actuarial` table a q of 1 means that nobody survives.

    A table's ages below `first_age` are not needed. `grouped` ages are taken, and may then close later.
    They are `split` into single ones before any adjustment.
    """

    closing_age: int | None = None
    actuarial: bool = False
    first_age: int = 0
    grouped: bool = False
    split: bool = False


def read_standard(given: StandardSource, sex: Sex, nested: Nested, use: Use) -> Pending[MortalitySource]:
    """Refusals point into the SOURCE."""
    if given.spec is None or isinstance(given.spec, LifeTableSpec):
        found = Pending(_of_table(given, sex, use))
    else:
        found = _of_spec(given, given.spec, sex, nested, use.closing_age or given.spec.closing_age, use.grouped)
    return (found.then(mortality_by_single_ages) if use.split else found).then(partial(as_adjusted, given, use))


def as_adjusted(given: StandardSource, use: Use, table: MortalitySource) -> MortalitySource:
    """With what any SOURCE may add."""
    for name in ("by_last_birthday", "select_probabilities"):
        if getattr(given, name) and not use.actuarial:
            raise DataError("invalid_value", f"`{name}` is for pensions, and this kind cannot honour it.", name)
    if given.select_probabilities:
        by_duration = map(read_by_ages, given.select_probabilities)
        table = adjusting.with_select(table, [Series(own.ages, own.values[:, 0], "ages") for own in by_duration])
    if given.improvement:
        table = improved(table, _scale(given.improvement), given.hold_last_year or not given.improvement.years)
    table = adjusting.rated(table, given.age_rating) if given.age_rating else table
    table = adjusting.scaled(table, given.scale) if given.scale != 1 else table
    held = replace(table.source, hold_last_year=given.hold_last_year or table.source.hold_last_year)
    return replace(table, source=held, older_by=0.5 if given.by_last_birthday else table.older_by)


def _scale(given: shapes.Matrix | shapes.Series) -> Surface:
    if given.cohorts:
        raise DataError("years_needed", "A scale goes by `ages` or `years`, and not by cohorts.", "improvement")
    if isinstance(given, shapes.Series) and given.years:
        by_year = read_series(given).by_year()
        return Surface(np.array([0]), by_year.labels, by_year.values[None])
    return read_by_ages(given).by_year()


def _of_table(given: StandardSource, sex: Sex, use: Use) -> MortalitySource:
    with as_asked(given.spec or given):
        data = _table(given, sex, use.actuarial)
        _require_room(data, use.closing_age, "spec" if given.spec else data.source, use.grouped)
        if given.life_expectancy is None and not given.select_probabilities and not is_grouped(data.ages):
            first_age = use.first_age + min(given.age_rating, 0) - given.by_last_birthday
            data = data.at_ages(data.ages >= min(first_age, data.ages[-1] - _AGES_FOR_A_LAW))
        table = source.from_table(data, _on_its_grid(data, use.closing_age)).noting(of_other_sex(data.rule.sex, sex))
    if given.life_expectancy is None:
        return table
    return source.with_life_expectancy(table, read_course(given.life_expectancy))


def _table(given: StandardSource, sex: Sex, actuarial: bool) -> MortalityData:
    if isinstance(given.spec, LifeTableSpec):
        with inside("spec"):
            data = read_mortality(given.spec)
        if given.spec.old_age == "none":
            return data
        closed = closed_rates(data, given.spec.old_age)
        return replace(data, ages=closed.ages, rates=closed.rates, last_age="open", counts=None).noting(*closed.notes)
    if given.rates:
        return observations.from_rates(read_matrix(given.rates), InfantRule(sex))
    assert given.probabilities
    return observations.from_probabilities(read_matrix(given.probabilities), InfantRule(sex), nobody_survives=actuarial)


def _of_spec(
    given: StandardSource,
    spec: MortalitySpec,
    sex: Sex,
    nested: Nested,
    closing_age: int | None,
    grouped: bool,
) -> Pending[MortalitySource]:
    kind = MORTALITY_KINDS[spec.kind]
    plan, fitted = nested.once(spec, kind.prepare, kind.on_demand)
    name = _population(plan.populations, given.population, sex, spec.kind)
    data = plan.populations[name]
    _require_room(data, closing_age, "spec", grouped)
    closing_age = _on_its_grid(data, closing_age)

    def work() -> MortalitySource:
        projections, of_spec = fitted()
        with inside("spec"):
            found = source.from_projection(
                projections[name], None if given.variant == "medium" else given.variant, closing_age
            )
        return found.noting(of_other_sex(data.rule.sex, sex) + of_spec)

    years = plan.options.years(data)
    return Pending(replace(source.stand_in(data, years, closing_age), projected_from=int(years[0])), work)


def of_other_sex(stated: Sex, used_for: Sex) -> Notes:
    message = f"The data say `{stated}`, but are used for `{used_for}`."
    return (Note("sexes_differ", message),) if stated != used_for else ()


def _population(populations: Mapping[str, MortalityData], named: str | None, sex: Sex, kind: str) -> str:
    if ALONE in populations and named:
        raise DataError("invalid_value", f"`{kind}` has one population, with no name.", "population")
    of_sex = [name for name, data in populations.items() if data.rule.sex == sex or len(populations) == 1]
    if (name := named or (of_sex[0] if len(of_sex) == 1 else sex)) not in populations:
        message = f"The spec has no population `{name}`. Set `population` to one of {listed(populations)}."
        raise DataError("population_not_found", message, "population")
    return name


def _on_its_grid(data: MortalityData, age: int | None) -> int | None:
    """The first age of a group from there on."""
    return age and int((longer := longer_ages(data.ages, age))[longer >= age][0])


def _require_room(data: MortalityData, closing_age: int | None, field: str, grouped: bool) -> None:
    if not grouped:
        require_single_ages(data.ages, "This kind", field, "Split the groups with `split-ages` first.")
    if closing_age is not None and data.ages[0] >= closing_age:
        raise DataError("too_few_ages", f"The rates start at age {data.ages[0]}, which is too late.", field)
