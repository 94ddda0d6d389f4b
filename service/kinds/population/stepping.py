"""What `scenario` and `multistate` share: the base, the clock, the measures, and what is said of the assumptions."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from compute.labels import elapsed_by
from compute.population.assumptions.courses import yearly
from compute.population.assumptions.migrants import Migration
from compute.population.clock import Clock
from compute.population.engine import Assumptions
from compute.population.indicators import Measures
from compute.population.people import People, people
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, about, listed, spans
from compute.tables import Ints, Surface
from schemas.kinds.population.scenario import BasePopulation, Stepping
from schemas.shapes import Matrix, Series, Table
from service.kinds.convert import read_course, read_matrix, read_series
from service.kinds.population.shared import mortality_notes
from service.kinds.screening import parts_of

T = TypeVar("T")

Naming = Callable[[str, str], str]
"""From a component and the name of an assumption, to where the spec has it."""


def read_base(given: BasePopulation, spec: Stepping) -> People:
    return people({sex: _base(table, spec.base_year, f"population/{sex}") for sex, table in given}, spec.step)


def on_the_clock(spec: Stepping, day: str | None, read: Callable[[Clock, Ints, Notes], T]) -> T:
    """`read` is given the years whose rates are needed. From another day than 1 January, the last may be lacking."""
    clock = Clock(spec.base_year, spec.horizon // spec.step, spec.step, elapsed_by(day or "01-01"))
    if not day:
        return read(clock, clock.years, ())
    message = f"The count is of {day}, so each step runs from that day, and takes its share of each year's rates."
    try:
        return read(clock, clock.years, (Note("count_dated", message),))
    except DataError as error:
        if error.code != "year_not_found":
            raise
    message += f" Some source lacks {clock.years[-1]}, so the rates of the year before go on into it."
    return read(clock, clock.years[:-1], (Note("count_dated", message),))


def read_measures(spec: Stepping, open_age: int, dates: Ints) -> Measures:
    if spec.age_groups[-1] > open_age:
        message = f"The population ends at {open_age}+, so no group can start later."
        raise DataError("out_of_range", message, "age_groups")
    pension_ages = yearly(read_course(spec.pension_age), dates, "pension_age", (spec.working_age, open_age), hold=True)
    return Measures(np.array(spec.age_groups), spec.working_age, pension_ages, step=spec.step)


def notes_of(spec: Stepping, assumed: Assumptions, at: Naming) -> Iterator[Note]:
    for fertility in assumed.fertility.values():
        yield from fertility.notes
    for name, mortality in assumed.mortality.items():
        yield from mortality_notes(mortality, at("mortality", name), assumed.years)
        yield from about(f"`{at('mortality', name)}`", mortality.crossing_notes(assumed.years))
    for name, moves in assumed.migration.items():
        yield from about(f"`{at('migration', name)}`", moves.notes)
    tables = ((name, part) for name, part in parts_of(spec, into_specs=False) if isinstance(part, Table))
    if spec.step == 1 and (names := [f"`{name}`" for name, table in tables if (table.period or 1) > 1]):
        yield Note("periods_split", f"Each year takes the value of its period, in {listed(names)}.")


def without_paths(spec: Stepping, assumed: Assumptions, paths: int, at: Naming) -> tuple[list[str], Notes]:
    """The assumptions that have none, and what that means for the bands."""
    notes: Notes = ()
    for name, each in assumed.fertility.items() if paths else ():
        notes += about(f"`{at('fertility', name)}`", each.source.random.notes if each.source.random else ())
    certain = [at("fertility", name) for name, each in assumed.fertility.items() if not each.source.random]
    for name, mortality in assumed.mortality.items():
        sexes = zip(SEXES, mortality.sexes, strict=True)
        certain += [f"{at('mortality', name)}.{sex}" for sex, own in sexes if not own.source.random]
    certain += [at("migration", name) for name, each in assumed.migration.items() if isinstance(each, Migration)]
    if spec.simulations and certain:
        outcome = "the bands are too narrow" if paths else "there are no bands"
        message = f"These have no sample paths, so {outcome}: {listed(certain, 12)}. Only a central projection has any."
        notes += (Note("no_uncertainty", message),)
    return certain, notes


def _base(table: Series | Matrix, year: int, field: str) -> Surface:
    if isinstance(table, Series):
        if table.ages is None:
            raise DataError("invalid_value", "A population must run over `ages`.", field)
        counts = read_series(table)
        return Surface(counts.labels, np.array([year]), counts.values[:, None], last_age=table.last_age)
    if year not in (table.years or ()):
        message = f"The population has the years {spans(table.years or ())}, and not the base year, {year}."
        raise DataError("year_not_found", message, field)
    return read_matrix(table).cut_times((year, year))
