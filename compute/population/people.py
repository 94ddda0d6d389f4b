"""Observed populations, checked and put on one grid of ages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from compute.grids.regridding import split_note
from compute.grids.single_ages import in_groups, is_grouped, split_counts
from compute.mortality.life_tables.kannisto import HIGHEST_AGE
from compute.population.step import SEXES
from compute.problems import DataError, Note, Notes, spans
from compute.screens.counts import total_as_last_row
from compute.screens.population import of_people
from compute.tables import Floats, Ints, Surface

_LOWEST_OPEN_AGE = 60
_USUAL_OPEN_AGE = 100


@dataclass(frozen=True)
class People:
    """`counts` is (sexes, ages, years), on 1 January. The ages run from 0 to an open one."""

    years: Ints
    counts: Floats
    notes: Notes
    step: int = 1

    @property
    def ages(self) -> Ints:
        return self.step * np.arange(self.counts.shape[1])


def people(tables: Mapping[str, Surface], step: int = 1) -> People:
    """In groups of `step` years. Sexes that end at different ages are pooled from the lower."""
    notes = [note for sex in SEXES for note in _checked(tables[sex], f"population/{sex}")]
    female, male = (tables[sex] for sex in SEXES)
    if not np.array_equal(female.times, male.times):
        message = f"Women are counted in {spans(female.times)}, and men in {spans(male.times)}. Give the same years."
        raise DataError("grids_differ", message, "population/male")
    if not all(np.isin(np.arange(0, each.ages[-1], step), each.ages).all() for each in (female, male)):
        notes.append(split_note("the population"))
    female, male = (
        split_counts(replace(each, last_age="open")) if is_grouped(each.ages) else each for each in (female, male)
    )
    last = min(len(female.ages), len(male.ages), HIGHEST_AGE + 1) - 1
    if max(len(female.ages), len(male.ages)) > last + 1:
        notes.append(Note("ages_aligned", f"The population was pooled from age {last}, so that both sexes end there."))
    counts = [np.vstack([each.values[:last], each.values[last:].sum(axis=0)]) for each in (female, male)]
    grouped = [in_groups(np.arange(last + 1), each, np.arange(0, last + 1, step)) for each in counts]
    return People(female.times, np.array(grouped), (*notes, *of_people(np.array(counts), female.times)), step)


def require_all_ages(table: Surface, field: str) -> None:
    if table.axis != "years":
        raise DataError("years_needed", "A population goes by `years`, and not by cohorts.", field)
    table.require_single_years("A population", field, "Give the count of one day, labelled by its year.")
    if table.ages[0] != 0 or table.ages[-1] < _LOWEST_OPEN_AGE or table.last_age == "closed":
        message = (
            f"A population needs all ages: from 0 to an open group that starts at {_LOWEST_OPEN_AGE} or above. "
            f"This one has {spans(table.ages)}{', and its last age is closed' * (table.last_age == 'closed')}."
        )
        raise DataError("too_few_ages", message, field)


def _checked(table: Surface, field: str) -> Notes:
    require_all_ages(table, field)
    table.refuse(np.isnan(table.values), "missing_cells", "Nobody is counted at {cells}. Give 0 for none.", field)
    table.refuse(table.values < 0, "negative_value", "The population is negative at {cells}.", field)
    if notes := total_as_last_row(table, "the population", field):
        return notes
    if table.last_age is None and table.ages[-1] < _USUAL_OPEN_AGE:
        message = (
            f"The population's last age was taken to mean {table.ages[-1]} and over. Set `last_age` to confirm it."
        )
        return (Note("open_age_assumed", message),)
    return ()
