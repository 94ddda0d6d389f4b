"""Screens of birth rates and their counts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from compute.caller import impossible, unlikely
from compute.evidence import Evidence
from compute.problems import Note, Notes, spans
from compute.screens import counts, humans
from compute.tables import Floats, Mask, Series, Surface, widths

_MAIN_AGES = (20, 35)
_LEAST_FALL = 0.25
_ENOUGH_WOMEN = 100
_UNITS = 10.0 ** np.arange(1, 7)


def screen(rates: Mapping[str, Surface], exposures: Floats | None, source: str) -> Notes:
    """`exposures` are yearly ones. Births are judged together, if first births are among them."""
    births = [order for order in rates if order[0].isdigit()]
    together = {"all": ["all"]} if "all" in rates else {"1": births} if "1" in rates else {}
    found: Notes = ()
    for name, orders in (together | ({"marriage": ["marriage"]} if "marriage" in rates else {})).items():
        table = replace(rates[name], values=np.sum([rates[order].values for order in orders], axis=0))
        once = orders in (["1"], ["marriage"])
        found += tuple(of_level(table, exposures, f"{source}/{name}", once)) or _of_years(table, exposures)
    if exposures is not None and not found:
        order = max(rates, key=lambda each: float(np.nansum(rates[each].values)))
        table, lived = rates[order], rates[order].period * exposures
        found = tuple(counts.of_counts(replace(table, values=table.values * lived), lived, source))
    return found


def of_level(table: Surface, exposures: Floats | None, field: str, once: bool = False) -> Iterator[Note]:
    """In the columns that have the main ages. Events that happen `once` to a woman have lower limits."""
    main = (table.ages >= _MAIN_AGES[0]) & (table.ages < _MAIN_AGES[1])
    seen = ~np.isnan(table.values[main]).any(axis=0) & (np.nansum(table.values, axis=0) > 0)
    if widths(table.ages)[main].sum() < 10 or not seen.any():
        return
    if exposures is not None and np.nansum(exposures[main][:, seen]) < _ENOUGH_WOMEN:
        return
    totals = np.where(seen, widths(table.ages) @ np.nan_to_num(table.values), np.nan)
    typical, peak = float(np.nanmedian(totals)), float(np.nanmax(np.median(table.values[main][:, seen], axis=1)))
    low, high = (humans.LIKELY_TFR[0] / 2, humans.HIGHEST_ORDER_TOTAL) if once else humans.LIKELY_TFR

    def told(columns: Mask) -> str:
        where = "in" if table.axis == "years" else "for cohort"
        return f"The rates add up to {totals[columns][-1]:.3g} a woman {where} {table.times[columns][-1]}"

    if typical < low:
        message = f"{told(seen)}, which is too few. {_for_too_few(typical, exposures is not None)}"
        sure = typical < humans.POSSIBLE_TFR[0]
        yield impossible("implausible_rates", message, field) if sure else unlikely("unlikely_rates", message)
    elif typical > high or peak > humans.HIGHEST_BIRTH_RATE:
        message = f"{told(seen)}, with {peak:.2g} a year at one age, which is too many. "
        message += _for_too_many(table, seen, exposures is not None)
        sure = typical > humans.POSSIBLE_TFR[1] and not once
        yield impossible("implausible_rates", message, field) if sure else unlikely("unlikely_rates", message)
    elif not once and seen.sum() > 1 and np.allclose(np.nansum(table.values[:, seen], axis=0), 1, atol=2e-3):
        message = f"{told(seen)}, and each column's cells to 1. If they are shares of the TFR, multiply them by it."
        yield unlikely("unlikely_rates", message)
    elif (odd := np.abs(np.log(totals / typical)) > np.log(20)).any():
        message = f"{told(odd)}, and to {typical:.3g} in most others. Give {spans(table.times[odd])} in the same unit."
        yield unlikely("unlikely_rates", message)


def of_assumed_tfr(tfr: Series) -> Notes:
    """0 is an exercise, and no slip."""
    if not (
        odd := (tfr.values > 0) & ((tfr.values < humans.LIKELY_TFR[0]) | (tfr.values > humans.LIKELY_TFR[1]))
    ).any():
        return ()
    message = f"`tfr` is {tfr.values[odd][0]:g} in {tfr.labels[odd][0]}, as no population's is. It is births per woman."
    return (unlikely("unlikely_rates", message),)


def suppression_notes(rates: Mapping[str, Surface], exposures: Floats) -> Notes:
    """For the methods that take a null for unobserved."""
    for order, table in rates.items():
        lived = table.period * exposures
        if table.axis == "years" and (found := Evidence.of((table.values * lived).round(9), lived)).suppressed.any():
            message = (
                f"The births of order `{order}` are null at {table.cells(found.suppressed)}, and never below "
                f"{found.hidden[-1] + 1:g}. If small counts were withheld, the cells that are left are the high ones. "
                "Give your own estimate in those cells. `fertility-forecast` makes one itself."
            )
            return (unlikely("cells_suppressed", message),)
    return ()


def unit_advice(table: Surface, counted: bool) -> str:
    """For rates above 1."""
    seen = np.asarray(~np.isnan(table.values).all(axis=0))
    if _cumulated(table, seen):
        return _for_too_many(table, seen)
    high = table.values > 1
    if high.any(axis=0).mean() < 0.5 and np.median(np.nanmax(table.values[:, seen], axis=0)) < 0.6:
        return "Give all years in one unit."
    if high.any(axis=1).sum() == 1 and len(table.ages) > 4:
        return "If that row is the TFR, leave it out."
    if np.allclose(np.nansum(table.values[:, seen], axis=0), 100, atol=0.2):
        return "Each column adds up to 100. If these are percentages of the TFR, turn them into rates."
    peak = float(np.median(np.nanmax(table.values[:, seen], axis=0)))
    if peak < 2.2:
        return _for_too_many(table, seen, counted)
    unit = 1000.0 if 12 < peak < 450 else _nearest_unit(peak / 0.12)
    if counted:
        return f"If `exposures` is in units of {unit:,.0f}, {counts.give_per(1 / unit)}. Check that it is not swapped."
    if 450 <= peak < 2200 and (width := widths(table.ages).max()) > 1:
        return f"If each is the sum of {width:g} years of age, per 1,000, {counts.give_per(1000 * width)}."
    return f"If the table is per {unit:,.0f}, {counts.give_per(unit)}."


def _for_too_few(total: float, counted: bool) -> str:
    unit = _nearest_unit(2.2 / total)
    if counted:
        return f"If `births` is in units of {unit:,.0f}, take each of its tables and {counts.give_per(1 / unit)}."
    return f"They seem to have been divided by {unit:,.0f} once too often. Check `per`."


def _for_too_many(table: Surface, seen: Mask, counted: bool = False) -> str:
    if _cumulated(table, seen):
        return "They never fall with age. If they are cumulated, give their differences."
    if counted and table.period > 1:
        return f"If `births` has the sums of {table.period} years, take each table and {counts.give_per(table.period)}."
    if counted:
        return "Check that `exposures` are all women's, in the same years."
    if (width := widths(table.ages).max()) > 1:
        return f"If each is the sum of {width:g} years of age, {counts.give_per(width)}."
    return "Check `per`, and that they are per woman of any parity or marital status."


def _cumulated(table: Surface, seen: Mask) -> bool:
    return table.ages[-1] >= 40 and not (np.diff(table.values[:, seen], axis=0) < 0).any()


def _nearest_unit(times: float) -> float:
    return float(_UNITS[np.abs(np.log(_UNITS / max(times, 1e-9))).argmin()])


def _of_years(table: Surface, exposures: Floats | None) -> Notes:
    if table.axis != "years":
        return ()
    weights = widths(table.ages)[:, None] + 0 * table.values if exposures is None else table.period * exposures
    return counts.partly_registered(table, weights, exposures is not None, "births", _LEAST_FALL)
