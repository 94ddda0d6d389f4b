"""What a scenario is asked for: its combinations, its measures, and what is wanted of its paths."""

from dataclasses import replace
from itertools import product

import numpy as np

from compute.paths import require_room
from compute.population.engine import CLOSED, Combination
from compute.population.indicators import Group
from compute.population.scenario import ScenarioOptions
from compute.population.simulation import Event, Wanted
from compute.population.step import SEXES
from compute.problems import DataError, listed
from compute.tables import Ints
from schemas.kinds.population import scenario as wire
from service.kinds.convert import read_levels
from service.kinds.population.stepping import read_measures


def read_options(spec: wire.ScenarioSpec, ages: Ints, years: Ints) -> ScenarioOptions:
    open_age = int(ages[-1])

    def named(name: str, field: str) -> Combination:
        choices = (list(spec.fertility), list(spec.mortality), [*spec.migration, CLOSED])
        if len(parts := name.split("-")) != len(choices) or any(
            p not in c for p, c in zip(parts, choices, strict=True)
        ):
            message = f"`{name}` must join one name of each with hyphens: {'; '.join(map(listed, choices))}."
            raise DataError("variant_not_found", message, field)
        return Combination(*parts)

    every = (Combination(*parts) for parts in product(spec.fertility, spec.mortality, spec.migration or [CLOSED]))
    chosen = list(dict.fromkeys(named(name, f"combinations/{n}") for n, name in enumerate(spec.combinations or ())))
    chosen = chosen or list(every)
    base = (
        named(spec.compare_with, "compare_with") if spec.compare_with else max(chosen, key=lambda c: c.count("medium"))
    )
    own = {
        name: (
            _group(each, open_age, f"measures/{name}"),
            _group(each.per, open_age, f"measures/{name}/per") if each.per else None,
        )
        for name, each in spec.measures.items()
    }
    measures = replace(read_measures(spec, open_age, years), own=own)
    events = {name: _event(each, spec) for name, each in spec.events.items()}
    require_room(spec.keep_paths, len(chosen) * (2 * len(ages) + len(spec.age_groups)) * len(years))
    return ScenarioOptions(
        combinations=chosen,
        compare_with=base,
        measures=measures,
        simulations=spec.simulations,
        seed=spec.seed,
        levels=read_levels(spec.levels),
        wanted=Wanted(spec.bands_by_age, events, spec.keep_paths),
    )


def _group(given: wire.Group, open_age: int, field: str) -> Group:
    end = None if given.to_age is None else given.to_age + 1
    if max(given.from_age, end or 0) > open_age:
        raise DataError(
            "out_of_range", f"The population ends at {open_age}+, so no group can start or end later.", field
        )
    return Group(given.from_age, end, None if given.sex == "total" else SEXES.index(given.sex))


def _event(given: wire.Event, spec: wire.ScenarioSpec) -> Event:
    measure = f"measures.{given.measure}" if given.measure in spec.measures else given.measure
    return Event(
        measure, -np.inf if given.above is None else given.above, np.inf if given.below is None else given.below
    )
