"""Bongaarts and Feeney's adjustment by months. Kaneko reads the monthly mean ages beside the TFR; the rest is ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compute.fertility.observed.data import numbered_orders
from compute.fertility.tempo.measures import FASTEST_SHIFT
from compute.fertility.tempo.monthly import (
    FEWEST_MONTHS,
    AdjustedSeries,
    Adjuster,
    Month,
    MonthlySeries,
    are_all_births,
    month_name,
)
from compute.problems import DataError, Note, Notes, listed
from compute.tables import Floats

_YEAR = 12


@dataclass(frozen=True)
class MonthlyTempo:
    """In the months of the order's TFR, NaN where the mean age is unknown. `pace` is in years of age a year."""

    mean_age: Floats
    adjusted_mean_age: Floats
    pace: Floats
    tempo_adjusted: Floats


def mean_age_series(rows: Sequence[Month]) -> dict[str, MonthlySeries]:
    """Those of the orders that have any. They may begin later or end sooner than the TFR."""
    found = {}
    for order in dict.fromkeys(row.order for row in rows if row.mean_age is not None):
        own = {row.number: row.mean_age for row in rows if row.order == order and row.mean_age}
        months = range(min(own), max(own) + 1)
        if len(own) < max(len(months), FEWEST_MONTHS):
            gaps = listed(month_name(at) for at in months if at not in own)
            message = f"Order {order} needs `mean_age` in {FEWEST_MONTHS} months in a row, and "
            raise DataError("missing_cells", message + (f"lacks {gaps}." if gaps else f"has {len(own)}."), "months")
        found[order] = MonthlySeries(months[0], np.array([own[at] for at in months]))
    return found


def monthly_tempo(
    adjusted: Mapping[str, AdjustedSeries], mean_ages: Mapping[str, MonthlySeries], adjuster: Adjuster
) -> tuple[dict[str, MonthlyTempo], Notes]:
    """TFR / (1 - r), without the season. `all` is the sum of the orders wherever they make it up."""
    found = {order: _of_order(adjusted[order], ages, adjuster) for order, ages in mean_ages.items()}
    notes: Notes = ()
    if fast := [order for order, each in found.items() if (np.abs(each.pace) >= FASTEST_SHIFT).any()]:
        message = (
            f"In some months the mean age of order {listed(fast)} moves by {FASTEST_SHIFT} years a year or more, too "
            "fast for the adjustment. It is null there."
        )
        notes += (Note("tempo_too_fast", message),)
    orders = numbered_orders(adjusted)
    whole = are_all_births(orders) and set(orders) <= set(found)
    if whole and "all" in adjusted:
        found["all"] = _of_all(adjusted, found, orders)
    elif "all" in found:
        message = (
            "Without every order's mean age, a change of family size moves that of `all`, and biases its adjustment."
        )
        notes += (Note("orders_not_separated", message),)
    return found, notes


def _of_order(births: AdjustedSeries, ages: MonthlySeries, adjuster: Adjuster) -> MonthlyTempo:
    """r is the change of the mean age's trend over the year around a month, or the nearest whole year at the ends."""
    level, trend = adjuster(ages)
    change = trend[_YEAR:] - trend[:-_YEAR]
    own = (ages.values, level, np.pad(change, _YEAR // 2, mode="edge"))
    observed, level, pace = (_in_months(values, ages.start, births.series) for values in own)
    return MonthlyTempo(
        observed, level, pace, births.adjusted / np.where(np.abs(pace) < FASTEST_SHIFT, 1 - pace, np.nan)
    )


def _of_all(
    adjusted: Mapping[str, AdjustedSeries], found: Mapping[str, MonthlyTempo], orders: Sequence[str]
) -> MonthlyTempo:
    whole = adjusted["all"]

    def total(values: Mapping[str, Floats]) -> Floats:
        return np.asarray(sum(_in_months(values[n], adjusted[n].series.start, whole.series) for n in orders))

    raw, plain = total({n: adjusted[n].series.values for n in orders}), total({n: adjusted[n].adjusted for n in orders})
    pace = 1 - plain / total({n: found[n].tempo_adjusted for n in orders})
    mean_age = total({n: adjusted[n].series.values * found[n].mean_age for n in orders}) / raw
    level = total({n: adjusted[n].adjusted * found[n].adjusted_mean_age for n in orders}) / plain
    if own := found.get("all"):
        mean_age, level = own.mean_age, own.adjusted_mean_age
    return MonthlyTempo(mean_age, level, pace, whole.adjusted / (1 - pace))


def _in_months(values: Floats, start: int, like: MonthlySeries) -> Floats:
    at = like.start - start + np.arange(len(like.values))
    return np.where((at >= 0) & (at < len(values)), values[at.clip(0, len(values) - 1)], np.nan)
