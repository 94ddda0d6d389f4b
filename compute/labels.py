"""Tables whose labels mean something else than the models take them for, turned into those that they take.

The models take completed ages, a last group as wide as the one before, people counted on 1 January, and no one
without an age. Values are (ages, columns). The methods are ours.
"""

from dataclasses import replace

import numpy as np

from compute.problems import DataError, Note, Notes, spans
from compute.splitting import members, split_means
from compute.tables import Floats, Ints, Surface, widths

END_GROUP = 5
"""The years that an open-ended group of mothers stands for, by the convention of the UN and of most offices."""

_AGEING, _ADULT = 0.1, 30
_MOTHERS_FROM = 10
_UNSHAREABLE = 0.5


def shared_out(table: Surface, unknown: Floats) -> tuple[Surface, Notes]:
    """Those of unknown age go to the others in proportion."""
    unknown, known = np.nan_to_num(unknown), np.nansum(np.abs(table.values), axis=0)
    if (hopeless := (unknown != 0) & (known == 0)).any():
        message = f"In {spans(table.times[hopeless])} all are of unknown age. Set `unknown_age` to 0 there."
        raise DataError("missing_cells", message, "unknown_age")
    share = np.abs(unknown) / np.maximum(known + np.abs(unknown), 1e-300)
    message = f"Those of unknown age, up to {share.max():.1%} of a year's, were shared out in proportion."
    if share.max() > _UNSHAREABLE:
        message += " So many leave the ages in doubt."
    values = table.values + np.abs(table.values) * unknown / np.maximum(known, 1e-300)
    return replace(table, values=values), (Note("unknown_age_shared", message),) * bool(unknown.any())


def half_a_year_younger(table: Surface, per_year_of_age: bool = False, level: bool = False) -> Surface:
    """An age reached in the year, or a nearest one, starts half a year before the completed age of the same number.

    So each group hands its first half year to the one before, and the total is kept. That half year is told from the
    slope through the neighbours, or is taken to be `level`.
    """
    width = widths(table.ages)[:, None]
    counts = table.values * width if per_year_of_age else table.values
    density = np.nan_to_num(counts / width)
    if len(density) < 2:
        return table
    if table.last_age != "closed" and not per_year_of_age:  # an open group is wider than it looks
        density[-1] = np.sign(density[-1]) * np.minimum(np.abs(density[-1]), np.abs(density[-2]))
    slope = np.gradient(density, table.ages + width[:, 0] / 2, axis=0) * (not level)
    handed = (density - np.clip(slope * (width / 2 - 0.25), -np.abs(density) / 2, np.abs(density) / 2)) / 2
    handed[0] = 0
    moved = counts - handed + np.roll(handed, -1, axis=0)
    return replace(table, values=moved / width if per_year_of_age else moved)


def rates_half_a_year_older(table: Surface) -> Surface:
    """Death rates at completed ages lie between those of two ages reached, on the logarithmic scale."""
    m, step = table.values, 0.5 / widths(table.ages)[:, None]
    if len(m) < 2:
        return table
    with np.errstate(all="ignore"):
        between = m * np.vstack([(m[1:] / m[:-1]) ** step[:-1], np.ones(m.shape[1])])
        if len(m) > 2:  # the last rate may be that of a whole open group
            between[-2:] = m[-2:] * (m[-2] / m[-3]) ** step[-2:]
    straight = m + step * (np.vstack([m[1:], m[-1]]) - m)
    between = np.where(np.isfinite(between) & (between > 0) & (table.ages > 0)[:, None], between, straight)
    return replace(table, values=np.where(np.isnan(between), m, between))


def probabilities_half_a_year_older(table: Surface) -> Surface:
    """By age reached, the first q runs from birth to the end of the year, which is half a year."""
    with np.errstate(all="ignore"):
        exposure = widths(table.ages)[:, None] - 0.5 * (table.ages == 0)[:, None]
        rates = rates_half_a_year_older(replace(table, values=-np.log1p(-table.values) / exposure)).values
        q = -np.expm1(-rates * widths(table.ages)[:, None])
    return replace(table, values=np.where((table.values < 1) & (q < 1), q, table.values))


def a_year_younger(table: Surface) -> Surface:
    """On 1 January everybody has yet to reach the age of that year, and nobody is of the age 0."""
    first = int(table.ages[0] == 0)
    if (widths(table.ages) > 1).any() or (first and np.nan_to_num(table.values[0]).any()):
        message = (
            "On 1 January, ages reached in the year are single ones from 1 on. If the count is of the year's end, "
            'set `date` to "12-31".'
        )
        raise DataError("invalid_value", message, "age_basis")
    return replace(table, ages=table.ages[first:] - 1, values=table.values[first:])


def at_mid_year(table: Surface, elapsed: float) -> Surface:
    """Counts on one day as person-years: on a straight line to the next count or the one before, where there is one."""
    other = np.searchsorted(table.times, table.times + (step := 1 if elapsed < 0.5 else -1)).clip(
        max=len(table.times) - 1
    )
    change = np.where(table.times[other] == table.times + step, table.values[:, other] - table.values, 0)
    return replace(table, values=table.values + abs(0.5 - elapsed) * np.nan_to_num(change))


def of_childbearing(table: Surface) -> Surface:
    """ "Under 20" is labelled 0, but counts as one more group like the next, and as five years at most."""
    if len(table.ages) < 3 or table.ages[0] > 0 or table.ages[1] < _MOTHERS_FROM:
        return table
    first = table.ages[1] - min(table.ages[2] - table.ages[1], END_GROUP)
    return replace(table, ages=np.append(first, table.ages[1:]))


def women_of_end_groups(women: Surface, first: bool, last: bool) -> Surface:
    """An end group that holds all girls, or all older women, gives way to as many a year of age as its neighbour."""
    values, width = women.values.copy(), widths(women.ages)
    for end, beside, is_open in ((0, 1, first), (-1, -2, last)):
        if is_open and len(values) > 1:
            like = values[beside] * width[end] / width[beside]
            values[end] = np.where(np.nansum(values[end]) > 2 * np.nansum(like), like, values[end])
    return replace(women, values=values)


def pieces(ages: Ints, last_width: int) -> Ints:
    """Where equal parts of the last group start: as wide as the group before it if that fits, and two at least."""
    usual = int(widths(ages)[-1])
    if last_width == 1:
        message = "A last group of one year cannot follow wider ones. Join it to the one before."
        raise DataError("unequal_age_groups", message, "last_width")
    step = usual if last_width % usual == 0 else max(n for n in range(1, min(last_width, 6)) if last_width % n == 0)
    return np.arange(ages[-1], ages[-1] + last_width, step)


def smooth_shares(table: Surface, last_width: int, per_year_of_age: bool) -> Floats:
    """(pieces, columns): how the last group falls to its pieces, if it goes on smoothly from those before."""
    starts, ages = pieces(table.ages, last_width), table.ages[-3:]
    width = np.append(np.diff(ages), last_width).astype(float)
    single = np.arange(ages[0], ages[-1] + last_width)
    means = np.abs(np.nan_to_num(table.values[-3:])) / (1 if per_year_of_age else width[:, None]) + 1e-12
    split = split_means(means, members(ages, width, single)) if len(ages) > 1 else np.ones((last_width, means.shape[1]))
    parts = members(starts, widths(starts), single) @ split
    return np.asarray(parts / parts.sum(axis=0))


def ageing_shares(ages: Ints, last_width: int, rate: Floats) -> tuple[Floats, Floats]:
    """(pieces, columns): the shares of the last group's deaths and of its years lived, as the rate rises with age."""
    starts = pieces(ages, last_width)
    step, rate = last_width / len(starts), np.clip(np.nan_to_num(rate), 1e-9, 5)
    rising = np.exp(_AGEING * np.maximum(starts - _ADULT, 0))[:, None]
    m = rate * rising / rising.mean()
    for _ in range(30):
        dying = np.exp(step * (m - np.cumsum(m, axis=0))) * -np.expm1(-step * m)
        deaths, lived = dying / dying.sum(axis=0), dying / m / (dying / m).sum(axis=0)
        m = m * rate / (m * lived).sum(axis=0)
    return deaths, lived


def in_pieces(table: Surface, last_width: int, last: Floats) -> Surface:
    """With the values of the pieces in place of the last group."""
    ages = np.append(table.ages[:-1], pieces(table.ages, last_width))
    return replace(table, ages=ages, values=np.vstack([table.values[:-1], last]), last_age="closed")


def elapsed_by(day: str) -> float:
    """The share of a year that has passed by a day such as "10-01", in months of equal length."""
    month, of_month = map(int, day.split("-"))
    return 1.0 if day == "12-31" else (month - 1 + (of_month - 1) / 31) / 12
