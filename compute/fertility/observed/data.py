"""Observed fertility by birth order, by years or by cohorts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from compute.caller import ways_out
from compute.problems import DataError, Note, Notes, listed, spans
from compute.screens import fertility as screens
from compute.screens.counts import total_as_last_row
from compute.splitting import members, split_means
from compute.tables import Floats, Mask, Range, Series, Surface, covered, ratio, require_same_grid, widths, within

_NOTABLE_RATE, _FEW_BIRTHS = 0.005, 4
_YOUNGEST_AGE, _OLDEST_AGE = 5, 80


def happens_once(order: str) -> bool:
    """A woman has at most one birth of a single order, and one first marriage. `4+` and `all` can pass 1."""
    return order != "all" and not order.endswith("+")


def numbered_orders(orders: Iterable[str]) -> list[str]:
    """Those such as `2` and `4+`, in turn."""
    return sorted((order for order in orders if order[0].isdigit()), key=lambda order: int(order.rstrip("+")))


@dataclass(frozen=True)
class FertilityData:
    """Rates per woman and year of age, on one grid for all orders. `source` names their argument, for messages."""

    rates: Mapping[str, Surface]
    exposures: Surface | None = None
    source: str = "rates"
    notes: Notes = ()

    @property
    def grid(self) -> Surface:
        """Any one of the tables, for the labels that they share."""
        return next(iter(self.rates.values()))

    @property
    def total(self) -> Floats:
        """The sum of the tables, which is fertility after `births_in_order`."""
        return np.asarray(np.sum([table.values for table in self.rates.values()], axis=0))

    def in_columns(self, keep: Mask) -> "FertilityData":
        def cut(table: Surface) -> Surface:
            return replace(table, times=table.times[keep], values=table.values[:, keep])

        rates = {order: cut(table) for order, table in self.rates.items()}
        return replace(self, rates=rates, exposures=self.exposures and cut(self.exposures))

    def births_in_order(self) -> "FertilityData":
        """The tables that add up to fertility: `all` alone, or 1, 2, ... with perhaps an open order last."""
        numbered = numbered_orders(self.rates)
        closed = not numbered or happens_once(numbered[-1])
        orders = ["all"] if "all" in self.rates and closed else numbered
        in_turn = [str(n) for n in range(1, len(numbered) + 1)]
        if not orders or (orders != ["all"] and [*orders[:-1], orders[-1].rstrip("+")] != in_turn):
            message = (
                f"The orders {listed(self.rates)} do not add up to fertility. "
                "Give `all`, or `1`, `2`, ... without a gap, and with an open order such as `4+` last."
            )
            raise DataError("orders_do_not_add_up", message, self.source)
        notes = []
        if unused := [order for order in self.rates if order not in orders]:
            notes.append(
                Note("orders_unused", f"Fertility is the sum of {listed(orders)}, so {listed(unused)} is not used.")
            )
        if orders != ["all"] and closed:
            message = f"There is no open order, so totals leave out births after order {orders[-1]}."
            notes.append(Note("orders_incomplete", message))
        return replace(
            self, rates={order: self.rates[order] for order in orders}, notes=self.notes + tuple(notes)
        )._whole_ages()

    def _whole_ages(self) -> "FertilityData":
        """Drops ages at either end that have no data at all, and notes where the table cuts through childbearing."""
        seen = np.all([~np.isnan(table.values).all(axis=1) for table in self.rates.values()], axis=0)
        ages = self.grid.ages[seen]
        if not len(ages) or (inner := ~seen & (self.grid.ages > ages[0]) & (self.grid.ages < ages[-1])).any():
            message = f"Some order has no data at all at age {spans(self.grid.ages[inner if len(ages) else ~seen])}."
            raise DataError("missing_cells", message, self.source)
        rates = {order: table.cut_ages((ages[0], ages[-1])) for order, table in self.rates.items()}
        highest = np.nanmax(np.nansum([table.values for table in rates.values()], axis=0), axis=1)
        end = ages[-1] + widths(ages)[-1]
        if seen.all() and not (
            (ages[0] > 15 and highest[0] > _NOTABLE_RATE) or (end < 45 and highest[-1] > _NOTABLE_RATE)
        ):
            return self
        message = f"There are data for the ages {ages[0]}-{end - 1:g} only, so every total leaves out the other ages."
        exposures = self.exposures and self.exposures.cut_ages((ages[0], ages[-1]))
        return replace(self, rates=rates, exposures=exposures, notes=(*self.notes, Note("ages_cut", message)))

    def by_year(self) -> "FertilityData":
        """The same data with year = cohort + age."""
        return self if self.grid.axis == "years" else self._turned()

    def by_cohort(self) -> "FertilityData":
        """The same data with cohort = year - age. Cells outside the observed years are NaN."""
        return self if self.grid.axis == "cohorts" else self._without_periods()._turned()

    def in_single_years(self) -> "FertilityData":
        """Periods split into years that run smoothly, and keep each period's mean."""
        if self.grid.period == 1:
            return self
        message = (
            f"Each period of {self.grid.period} years was split into years that run smoothly and keep its mean. "
            "What is said of a single year or cohort is no finer than the periods."
        )
        rates = {order: _split_periods(table) for order, table in self.rates.items()}
        notes = (*self.notes, Note("periods_split", message))
        return FertilityData(rates, self.exposures and self.exposures.by_year(), self.source, notes)

    def _without_periods(self) -> "FertilityData":
        """Single ages get single years. Wider groups are seen in the middle year of each period."""
        if self.grid.period == 1 or widths(self.grid.ages).max() == 1:
            return self.in_single_years()

        def in_the_middle(table: Surface) -> Surface:
            return replace(table, times=table.times + table.period // 2, period=1)

        rates = {order: in_the_middle(table) for order, table in self.rates.items()}
        return replace(self, rates=rates, exposures=self.exposures and in_the_middle(self.exposures))

    def _turned(self) -> "FertilityData":
        to_cohorts = self.grid.axis == "years"
        width = widths(self.grid.ages)
        if np.ptp(width):
            message = (
                f"Cohorts cannot be followed through age groups of unequal widths ({spans(self.grid.ages)}). "
                f"Give groups of one width, or tables by `{'cohorts' if to_cohorts else 'years'}`."
            )
            raise DataError("unequal_age_groups", message, self.source)
        message = f"With ages in groups of {width[0]:g} years, cohort c stands for those born in up to {width[0]:g} "
        notes = (Note("cohorts_grouped", message + "years to c."),) if width[0] > 1 else ()
        seen = np.any([~np.isnan(table.values) for table in self.rates.values()], axis=0)
        labels = (self.grid.times + self.grid.ages[:, None] * (-1 if to_cohorts else 1))[seen]
        if labels.min() < 0:
            raise DataError("out_of_range", "Years must be calendar years, so that year - age is one too.", self.source)
        times, columns = np.unique(labels, return_inverse=True)

        def turned(table: Surface) -> Surface:
            values = np.full((len(table.ages), len(times)), np.nan)
            values[np.nonzero(seen)[0], columns] = table.values[seen]
            return Surface(table.ages, times, values, "cohorts" if to_cohorts else "years", table.last_age)

        rates = {order: turned(table) for order, table in self.rates.items()}
        return FertilityData(rates, self.exposures and turned(self.exposures), self.source, self.notes + notes)


def _split_periods(table: Surface) -> Surface:
    """An age that lacks a period keeps its steps."""
    steps, whole = table.by_year(), ~np.isnan(table.values).any(axis=1)
    years = np.arange(steps.times[0], steps.times[-1] + 1)
    belongs = members(table.times, np.full(len(table.times), float(table.period)), years)
    values = steps.values.copy()
    values[whole] = split_means(table.values[whole].T, belongs)[steps.times - years[0]].T
    return replace(steps, values=values)


@dataclass(frozen=True)
class Cut:
    """The ranges to keep, both ends included. Years and cohorts apply whichever way the tables run."""

    ages: Range | None = None
    years: Range | None = None
    cohorts: Range | None = None

    def apply(self, table: Surface) -> Surface:
        by_years = table.axis == "years"
        table = table.cut_ages(self.ages).cut_times(self.years if by_years else self.cohorts)
        if (across := self.cohorts if by_years else self.years) is None:
            return table
        other = table.times + table.period // 2 + table.ages[:, None] * (-1 if by_years else 1)
        labels = np.unique(other)
        keep = np.isin(other, labels[within(labels, across, "cohorts" if by_years else "years")])
        columns = keep.any(axis=0)
        return replace(table, times=table.times[columns], values=np.where(keep, table.values, np.nan)[:, columns])


WHOLE = Cut()


def from_rates(rates: Mapping[str, Surface], cut: Cut = WHOLE) -> FertilityData:
    tables = _checked({f"rates/{order}": table for order, table in rates.items()}, cut)
    return _plausible(FertilityData(dict(zip(rates, tables, strict=True))))


def from_births(births: Mapping[str, Surface], exposures: Surface, cut: Cut = WHOLE) -> FertilityData:
    """`exposures` are the person-years of all women, whatever their parity."""
    named = {"exposures": exposures} | {f"births/{order}": table for order, table in births.items()}
    exposures, *tables = _checked(named, cut)
    totals = total_as_last_row(exposures, "`exposures`", "exposures")
    exposed = np.where(exposures.values > 0, exposures.values, np.nan)
    rates = {}
    for order, table in zip(births, tables, strict=True):
        message = "There are births but no exposure at {cells}. Correct the counts, or set both to null."
        table.refuse((table.values > 0) & np.isnan(exposed), "births_without_exposure", message, f"births/{order}")
        with np.errstate(over="ignore"):
            rates[order] = replace(table, values=table.values / exposed)
    return _plausible(FertilityData(rates, replace(exposures, values=exposed), "births", totals))


def scaled_to(shares: Surface, tfr: Series) -> Surface:
    """Rates with the shape of `shares`, in those of its years or periods that the `tfr` covers."""
    by_year = tfr.by_year().at(covered(shares.times, shares.period))
    totals = by_year.reshape(len(shares.times), -1).mean(axis=1)
    if shares.axis != "years" or np.isnan(totals).all():
        message = f"The TFR has the years {spans(tfr.labels)}, and the rates the {shares.axis} {spans(shares.times)}."
        raise DataError("grids_differ", f"{message} They need some years in common.", "scale_to_tfr")
    shares = replace(shares, times=shares.times[~np.isnan(totals)], values=shares.values[:, ~np.isnan(totals)])
    shares.refuse(shares.values < 0, "negative_value", "The share is negative at {cells}.", "rates/all")
    return replace(shares, values=shares.values * ratio(totals[~np.isnan(totals)], widths(shares.ages) @ shares.values))


def _checked(tables: Mapping[str, Surface], cut: Cut) -> list[Surface]:
    tables = {name: cut.apply(table) for name, table in tables.items()}
    require_same_grid(tables)
    for name, table in tables.items():
        message = f"`{name}` is negative at {{cells}} (the first is {{value}}). Use null for an unobserved cell."
        table.refuse(table.values < 0, "negative_value", message, name)
        if table.ages[0] < _YOUNGEST_AGE or table.ages[-1] > _OLDEST_AGE:
            message = f"`{name}` has the ages {spans(table.ages)}. " + ways_out(
                "keep the ages of childbearing only", select="cut it to the ages of childbearing with `select`"
            )
            raise DataError("implausible_ages", message, f"{name}/ages")
    return list(tables.values())


def _plausible(data: FertilityData) -> FertilityData:
    exposures, notes = data.exposures.values if data.exposures else None, data.notes
    for order, table in data.rates.items():
        name = f"{data.source}/{order}"
        if np.isnan(table.values).all():
            raise DataError("no_data", f"`{name}` has no observed cell.", name)
        by_chance = exposures is not None and table.values * exposures <= _FEW_BIRTHS
        if (high := (table.values > 1) & np.logical_not(by_chance)).any():
            message = "The rate is above 1 per woman and year at {cells} (the first is {value}). "
            table.refuse(high, "implausible_rates", message + screens.unit_advice(table, bool(data.exposures)), name)
    return replace(data, notes=notes + screens.screen(data.rates, exposures, data.source))
