"""Monthly fertility without its seasons, and its turning points."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from compute.caller import unlikely
from compute.fertility.observed.data import numbered_orders
from compute.problems import DataError, Note, Notes, listed
from compute.screens.humans import LIKELY_TFR
from compute.tables import Floats

FEWEST_MONTHS = 36
PROVISIONAL_MONTHS = 6

_SEARCH = 3
_OUTLIER = 0.2


class Month(NamedTuple):
    """One order's TFR in one month, at a yearly rate, and its mothers' mean age."""

    order: str
    year: int
    month: int
    tfr: float | None
    mean_age: float | None = None

    @property
    def number(self) -> int:
        """Counted from January of the year 0."""
        return self.year * 12 + self.month - 1


@dataclass(frozen=True)
class MonthlySeries:
    """`start` counts months from January of the year 0."""

    start: int
    values: Floats

    def date(self, position: int) -> tuple[int, int]:
        year, month = divmod(self.start + position, 12)
        return year, month + 1


class Adjustment(NamedTuple):
    adjusted: Floats
    trend: Floats


Adjuster = Callable[[MonthlySeries], Adjustment]


@dataclass(frozen=True)
class TurningPoint:
    position: int
    kind: Literal["peak", "trough"]


@dataclass(frozen=True)
class AdjustedSeries:
    """`revision` is how far the trend's last months moved when the final year of data arrived. NaN if too short."""

    series: MonthlySeries
    adjusted: Floats
    trend: Floats
    turning_points: list[TurningPoint]
    revision: float


def monthly_series(rows: Sequence[Month]) -> tuple[dict[str, MonthlySeries], Notes]:
    """An unbroken series for each order, and `all` as their sum if it is not given. Nulls may lead and trail."""
    by_order: dict[str, dict[int, float]] = {}
    for i, row in enumerate(rows):
        months, at = by_order.setdefault(row.order, {}), row.number
        if at in months:
            raise DataError("row_repeated", f"Order {row.order} has {month_name(at)} twice.", f"months/{i}")
        if row.tfr is not None and not 1e-6 <= row.tfr <= 15:
            message = (
                f"Order {row.order} has a TFR of {row.tfr:g} in {month_name(at)}. "
                "Give positive rates per woman and year, and pool a rare order into an open one."
            )
            raise DataError("implausible_rates", message, f"months/{i}/tfr")
        months[at] = np.nan if row.tfr is None else row.tfr
    found = {order: _unbroken(order, months) for order, months in by_order.items()}

    for order in sorted({"all", "1"} & set(found)):
        if (typical := float(np.median(found[order].values))) < LIKELY_TFR[0] / (1 + (order == "1")):
            message = (
                f"Order {order} has a TFR of about {typical:.2g}, which is too low. If each is its month's share of "
                "the year's, divide it by that month's share of the year's days."
            )
            return _with_total(found, by_order, (unlikely("unlikely_rates", message),))
    return _with_total(found, by_order, ())


def _with_total(
    found: dict[str, MonthlySeries], by_order: Mapping[str, Mapping[int, float]], notes: Notes
) -> tuple[dict[str, MonthlySeries], Notes]:
    numbered = [order for order in found if order[0].isdigit()]
    if "all" in found:
        given = by_order["all"]
        over = [at for at in sorted(given) if sum(by_order[o].get(at, 0) for o in numbered) > given[at] * 1.02 + 0.02]
        message = f"The orders add up to more than `all` in {listed(map(month_name, over))}."
        return found, (*notes, Note("parity_inconsistent", message)) if over else notes
    if len(numbered) < 2:
        return found, notes
    in_turn = numbered_orders(found)
    if not are_all_births(in_turn) or len({(found[order].start, len(found[order].values)) for order in numbered}) > 1:
        message = f"There is no total, because the orders {listed(in_turn)} are not all births over the same months."
        return found, (*notes, Note("orders_incomplete", message))
    total = MonthlySeries(found[numbered[0]].start, np.sum([found[order].values for order in numbered], axis=0))
    return {"all": total} | found, notes


def adjust_months(
    series: Mapping[str, MonthlySeries], adjuster: Adjuster, least_swing: float
) -> dict[str, AdjustedSeries]:
    adjusted = {}
    for order, each in series.items():
        now, revision = adjuster(each), np.nan
        if len(each.values) >= FEWEST_MONTHS + 12:
            then = adjuster(MonthlySeries(each.start, each.values[:-12])).trend
            revision = np.abs(then - now.trend[:-12])[-PROVISIONAL_MONTHS:].max()
        adjusted[order] = AdjustedSeries(each, *now, turning_points(now, least_swing), float(revision))
    return adjusted


def outlier_notes(adjusted: Mapping[str, AdjustedSeries]) -> Notes:
    odd = [
        f"order {order} in {month_name(each.series.start + int(i))}"
        for order, each in adjusted.items()
        for i in np.flatnonzero(np.abs(np.log(each.adjusted / each.trend)) > _OUTLIER)
    ]
    message = f"These months lie far from the trend, and may make false turns. Check them: {listed(odd)}."
    return (Note("outlying_months", message),) if odd else ()


def end_note(adjusted: Mapping[str, AdjustedSeries]) -> Note:
    order = "all" if "all" in adjusted else next(iter(adjusted))
    series, revision = adjusted[order].series, adjusted[order].revision
    since = month_name(series.start + len(series.values) - PROVISIONAL_MONTHS)
    message = f"The months from {since} will change as data arrive, so a turn among them is not yet a finding."
    if not np.isnan(revision):
        message += f" A year ago, the trend of order {order} ended up to {revision:.3f} from where it now stands."
    return Note("provisional_months", message)


def stl(series: MonthlySeries) -> Adjustment:
    """Cleveland's robust STL on logs, with windows that resemble X-11's, for where that program is not to be had."""
    from statsmodels.nonparametric.smoothers_lowess import lowess
    from statsmodels.tsa.seasonal import STL  # takes a second, which other runs should not pay

    parts = STL(np.log(series.values), period=12, seasonal=7, trend=13, robust=True).fit()
    adjusted = np.log(series.values) - parts.seasonal
    # The robust trend would pass over a real fall in the last months as so many outliers.
    return Adjustment(
        np.exp(adjusted), np.exp(lowess(adjusted, np.arange(len(adjusted)), 13 / len(adjusted), it=0)[:, 1])
    )


def turning_points(adjustment: Adjustment, least_swing: float) -> list[TurningPoint]:
    """Peaks and troughs of the trend, by turns, each `least_swing` (a share) or more from its neighbours (ours).

    A trend rounds a sharp turn off and can move it, so each is dated by the adjusted series within three months.
    """
    level = np.log(adjustment.trend)
    turns, direction, low, high = [], 0, 0, 0
    for i, value in enumerate(level):
        low, high = (i if value < level[low] else low), (i if value > level[high] else high)
        if direction <= 0 and value - level[low] >= least_swing:
            turns += [(low, -1)] * (direction < 0)
            direction, high = 1, i
        elif direction >= 0 and level[high] - value >= least_swing:
            turns += [(high, 1)] * (direction > 0)
            direction, low = -1, i
    points, earliest = [], 0
    for at, sign in turns:
        first = min(max(at - _SEARCH, earliest), at + _SEARCH, len(level) - 1)
        position = first + int((sign * adjustment.adjusted[first : at + _SEARCH + 1]).argmax())
        points.append(TurningPoint(position, "peak" if sign > 0 else "trough"))
        earliest = position + 1
    return points


def _unbroken(order: str, months: Mapping[int, float]) -> MonthlySeries:
    seen = sorted(at for at, value in months.items() if not np.isnan(value))
    if len(seen) < FEWEST_MONTHS:
        message = f"Seasons can be told from {FEWEST_MONTHS} months or more, and order {order} has {len(seen)}."
        raise DataError("too_few_years", message, "months")
    if gaps := sorted(set(range(seen[0], seen[-1])) - set(seen)):
        message = (
            f"Order {order} lacks {listed(map(month_name, gaps))}. Fill the gap, or give the months on one side of it."
        )
        raise DataError("missing_cells", message, "months")
    return MonthlySeries(seen[0], np.array([months[at] for at in seen]))


def month_name(number: int) -> str:
    return f"{number // 12}-{number % 12 + 1:02}"


def are_all_births(orders: Sequence[str]) -> bool:
    """Whether they run 1, 2, ... and end with an open order."""
    return list(orders) == [*map(str, range(1, len(orders))), f"{len(orders)}+"]
