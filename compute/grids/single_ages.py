"""Tables by age groups as tables by single ages. Each group keeps its total."""

from dataclasses import replace

import numpy as np

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.intervals import InfantRule, rates_from_probabilities
from compute.mortality.life_tables.life_table import life_expectancy
from compute.optimize import find_roots
from compute.problems import DataError
from compute.splitting import members, split_signed, split_totals
from compute.tables import Floats, Ints, Surface, widths

_OLDEST = 115
_FADING_AT, _FADING_OVER = 92, 8
_INFANT_WEIGHT, _INFANT_PEAK = 16.0, 2.0
_FIRST_OLD_AGE = 55
_PLATEAU, _AGEING = 1.0, (0.06, 0.14)


def is_grouped(ages: Ints) -> bool:
    return bool((np.diff(ages) > 1).any())


def groups_of(table: Surface, open_age: int | None = None) -> tuple[Ints, Floats]:
    """The single ages, and which group has each. An open group reaches `open_age`, and by default stays whole."""
    starts, spans = table.ages, widths(table.ages)
    if table.last_age == "open":
        spans[-1] = max(open_age or 0, starts[-1]) - starts[-1] + 1
    ages = np.arange(starts[0], starts[-1] + int(spans[-1]))
    return ages, members(starts, spans, ages)


def split_counts(table: Surface, open_age: int | None = None) -> Surface:
    """An open group is followed to the end of life, as survivors fade, and what lies from `open_age` on is pooled."""
    is_open, last = table.last_age == "open", max(open_age or 0, int(table.ages[-1]))
    ages, belongs = groups_of(table, max(_OLDEST, last + 5))
    fading = np.exp(-np.exp((np.minimum(ages, _OLDEST + 5) - _FADING_AT) / _FADING_OVER)) if is_open else 1.0 + 0 * ages
    usual = fading[:, None] * _infancy(table, table.values / widths(table.ages)[:, None], ages)
    if (table.values < 0).any():
        values = split_signed(table.values, belongs, usual)
    else:
        values = _infants_apart(table.values, belongs, usual, table.ages)
    if is_open:
        values, ages = np.vstack([values[ages < last], values[ages >= last].sum(axis=0)]), ages[ages <= last]
    return replace(table, ages=ages, values=values, bands={})


def split_rates(table: Surface, exposures: Floats | None = None, open_age: int | None = None) -> Surface:
    """A group's rate is the mean of its ages' rates, weighted by `exposures` on the single ages if there are any.

    An open group of the old is continued by a logistic rise that keeps its life expectancy. Any other counts as closed.
    """
    if not _ends_in_old_age(table):
        table = replace(table, last_age=table.last_age and "closed")
    rows = len(table.ages) - (table.last_age == "open")
    ages, belongs = groups_of(table, open_age)
    inside = belongs[:rows].any(axis=0)
    weights = np.ones((len(ages), 1)) if exposures is None else np.maximum(exposures, 1e-9 * np.nanmax(exposures))
    closed, belongs, own = table.values[:rows], belongs[:rows, inside], weights[inside]
    usual, events = own * _infancy(table, table.values, ages[inside]), closed * (belongs @ own)
    split = (
        split_signed(events, belongs, usual)
        if (closed < 0).any()
        else _infants_apart(events, belongs, usual, table.ages)
    )
    values = split / own
    if table.last_age == "open":
        values = np.vstack([values, _old_ages(table, ages[~inside], None if exposures is None else weights[~inside])])
    return replace(table, ages=ages, values=values, bands={})


def split_death_rates(grid: AgeGrid, rates: Floats) -> Floats:
    """On an open grid, whose last rate stays. Each closed group keeps its probability of dying."""
    hazards = -np.log1p(-np.minimum(grid.probabilities(rates)[:-1], 1 - 1e-12))
    table = Surface(grid.ages, np.arange(rates.shape[1]), rates, last_age="open")
    ages, belongs = groups_of(table)
    usual = _infancy(table, rates, ages[:-1])
    single = _infants_apart(hazards, belongs[:-1, :-1], usual, grid.ages)
    q = np.vstack([-np.expm1(-single), np.zeros(rates.shape[1])])
    return np.vstack([rates_from_probabilities(ages, q, grid.rule)[:-1], rates[-1:]])


def in_groups(ages: Ints, counts: Floats, starts: Ints) -> Floats:
    """Sums along the first axis. Every one of `starts` must be among `ages`, and the last takes all that follow."""
    return np.add.reduceat(counts, np.searchsorted(ages, starts), axis=0)


def require_not_negative(table: Surface, field: str) -> None:
    message = "The value is negative at {cells}." + " For net migrants, set `signed`." * (field != "exposures")
    table.refuse(table.values < 0, "negative_value", message, field)
    if len(table.ages) < 2:
        raise DataError("too_few_ages", "Splitting needs two age groups or more.", field)


def _infants_apart(totals: Floats, belongs: Floats, usual: Floats, starts: Ints) -> Floats:
    """Age 0 by itself is like no other, so it does not bend those after it."""
    if len(totals) < 3 or starts[:2].tolist() != [0, 1]:
        return split_totals(totals, belongs, usual)
    return np.vstack([totals[:1], split_totals(totals[1:], belongs[1:, 1:], usual[1:])])


def _infancy(table: Surface, per_year: Floats, ages: Ints) -> Floats:
    """(ages, columns). A first group that towers over the next is one of deaths, most of which are infants'."""
    peaked = np.zeros(per_year.shape[1], bool)
    if len(table.ages) > 2 and table.ages[0] == 0 and table.ages[1] > 1:
        peaked = (per_year[0] > _INFANT_PEAK * per_year[1]) & (per_year[-1] > per_year[1]) & (per_year[1] > 0)
    return np.where((ages == 0)[:, None] & peaked, _INFANT_WEIGHT / 2, 1.0)


def _ends_in_old_age(table: Surface) -> bool:
    rising = len(table.ages) > 2 and np.nansum(table.values[-1]) > np.nansum(table.values[-3]) > 0
    return table.last_age == "open" and table.ages[-1] >= _FIRST_OLD_AGE and bool(rising)


def _old_ages(table: Surface, ages: Ints, exposures: Floats | None) -> Floats:
    """The last of `ages` is open. The slope is that of the last two closed groups, within what humans have."""
    wanted = table.values[-1]
    if len(ages) == 1:
        return table.values[-1:]
    with np.errstate(all="ignore"):
        slope = np.log(table.values[-2] / table.values[-3]) / ((table.ages[-1] - table.ages[-3]) / 2)
    rise = np.outer(ages - ages[0], np.clip(np.nan_to_num(slope, nan=0.1), *_AGEING))
    ceiling = np.maximum(_PLATEAU, 2 * np.nan_to_num(wanted))

    def rates(level: Floats) -> Floats:
        return np.asarray(ceiling / (1 + np.exp(-(level + rise).clip(-60, 60))))

    def excess(level: Floats) -> Floats:
        if exposures is None:
            mean = 1 / life_expectancy(ages, rates(level), InfantRule("total"))[0]
        else:
            mean = (rates(level) * exposures).sum(axis=0) / exposures.sum(axis=0)
        return np.asarray(np.log(mean / np.where(wanted > 0, wanted, 0.1)))

    level, _ = find_roots(excess, np.full(len(wanted), -2.0), 0.5)
    return np.where(wanted > 0, rates(level), wanted)
