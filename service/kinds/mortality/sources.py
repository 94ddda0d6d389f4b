"""Turns the SOURCE of a spec into mortality. A nested spec is computed once, however many use it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from compute.mortality.life_tables.intervals import InfantRule, Sex
from compute.mortality.life_tables.kannisto import longer_ages
from compute.mortality.observed import observations
from compute.mortality.observed.closure import closed_rates
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection import source
from compute.mortality.projection.source import MortalitySource
from compute.problems import DataError, Note, Notes, inside, listed
from compute.tables import require_single_ages
from schemas.kinds import sources
from schemas.kinds.mortality.life_table import LifeTableSpec
from service.kinds.convert import (
    read_course,
    read_matrix,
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


def read_source(
    given: sources.MortalitySource,
    sex: Sex,
    nested: Nested,
    closing_age: int | None = None,
    actuarial: bool = False,
    first_age: int = 0,
    grouped: bool = False,
) -> Pending[MortalitySource]:
    """In an `actuarial` table a q of 1 means that nobody survives. Refusals point into the SOURCE.

    A table's ages below `first_age` are not needed. `grouped` ages are taken, and may then close later.
    """
    if given.spec is None or isinstance(given.spec, LifeTableSpec):
        with as_asked(given.spec or given):
            data = _table(given, sex, actuarial)
            _require_room(data, closing_age, "spec" if given.spec else data.source, grouped)
            if given.life_expectancy is None:
                data = data.at_ages(data.ages >= min(first_age, data.ages[-1] - _AGES_FOR_A_LAW))
            table = source.from_table(data, _on_its_grid(data, closing_age)).noting(_of_other_sex(data, sex))
        if given.life_expectancy is not None:
            table = source.with_life_expectancy(table, read_course(given.life_expectancy))
        found = Pending(table)
    else:
        found = _of_spec(given, given.spec, sex, nested, closing_age or given.spec.closing_age, grouped)

    def held(each: MortalitySource) -> MortalitySource:
        return replace(each, source=replace(each.source, hold_last_year=True)) if given.hold_last_year else each

    return found.then(held)


def _table(given: sources.MortalitySource, sex: Sex, actuarial: bool) -> MortalityData:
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
    given: sources.MortalitySource,
    spec: sources.MortalitySpec,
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
        return found.noting(_of_other_sex(data, sex) + of_spec)

    years = plan.options.years(data)
    return Pending(replace(source.stand_in(data, years, closing_age), projected_from=int(years[0])), work)


def _of_other_sex(data: MortalityData, sex: Sex) -> Notes:
    message = f"The data say `{data.rule.sex}`, but are used for `{sex}`."
    return (Note("sexes_differ", message),) if data.rule.sex != sex else ()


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
