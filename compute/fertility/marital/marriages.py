"""Completes each cohort's schedule of first marriages."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compute.fertility.cohorts.lexis import Lexis, on_grid
from compute.fertility.cohorts.log_gamma import fit_log_gamma_cohorts
from compute.fertility.log_gamma.model import log_gamma
from compute.fertility.marital.durations import END_AGE
from compute.fertility.observed.data import FertilityData
from compute.problems import DataError, Note, Notes, inside, spans
from compute.screens.fertility import of_level, unit_advice
from compute.tables import Floats, Surface

MarriageFit = Literal["pooled", "separate"]

_FIELD = "first_marriages"
_LEAST_OLDEST_AGE = 35
_USUAL_AGES = (18, 40)


@dataclass(frozen=True)
class Marriages:
    """Observed rates where there are any, and fitted ones elsewhere, by cohorts."""

    rates: Surface
    observed: Floats
    notes: Notes


def marriage_grid(table: Surface) -> Lexis:
    if table.ages[0] < 10 or table.ages[-1] > END_AGE:
        message = f"`{_FIELD}` has the ages {spans(table.ages)}, but the model runs from 10 to {END_AGE} at most."
        raise DataError("implausible_ages", message, f"{_FIELD}/ages")
    if (outside := (table.values < 0) | (table.values > 1)).any():
        message = "A first-marriage rate is not between 0 and 1 at {cells} (the first is {value}). "
        advice = unit_advice(table, counted=False) if (table.values > 1).any() else "Use null for an unobserved cell."
        table.refuse(outside, "implausible_rates", message + advice, _FIELD)
    if not (table.values > 0).any():
        raise DataError("no_data", f"`{_FIELD}` has no marriages.", _FIELD)
    with inside(_FIELD, keep_inner=False):
        lexis = on_grid(FertilityData({"marriage": table}, notes=tuple(of_level(table, None, _FIELD, once=True))))
    if (oldest := lexis.ages[lexis.seen[0].any(axis=1)][-1]) < _LEAST_OLDEST_AGE:
        message = (
            f"Some cohort must be observed to age {_LEAST_OLDEST_AGE} to show how marriages end, not only to {oldest}."
        )
        raise DataError("too_few_ages", message, _FIELD)
    if lexis.ages[0] <= _USUAL_AGES[0] and lexis.ages[-1] >= _USUAL_AGES[1]:
        return lexis
    message = f"Only marriages at the ages {spans(lexis.ages)} count. To have others fitted, add their rows as nulls."
    return replace(lexis, notes=(*lexis.notes, Note("ages_cut", message)))


def complete_marriages(table: Surface, fit: MarriageFit) -> Marriages:
    """`separate` fits each cohort by itself, as Ogura does. `pooled` lets young cohorts borrow from their elders."""
    lexis = marriage_grid(table)
    rates, present = lexis.rates[0], lexis.seen[0].any(axis=0)
    observed, model, notes = np.nansum(rates, axis=0), rates, list(lexis.notes)
    if not lexis.seen[0][:, present].all():
        if fit == "pooled":
            model = fit_log_gamma_cohorts(lexis).rates()[0]
        else:
            separate = log_gamma(FertilityData({"marriage": lexis.surface(rates)}))
            model = separate.rates["marriage"].values[: len(rates)]
            notes += separate.notes if present.all() else [n for n in separate.notes if n.code != "cohorts_not_fitted"]
            if (failed := present & np.isnan(np.where(lexis.seen[0], rates, model)).any(axis=0)).any():
                message = (
                    f'Cohort {spans(lexis.cohorts[failed])} cannot be fitted by itself. Use "marriage_fit": "pooled".'
                )
                raise DataError("too_few_ages", message, _FIELD)
    # The fit gives chances of marrying. They apply to the women who are in fact still single.
    to_come = np.where(lexis.seen[0], 0, np.nan_to_num(model))
    single_in_fit = np.maximum(1 - np.nansum(model * lexis.seen[0], axis=0), to_come.sum(axis=0))
    whole = np.nan_to_num(rates) + to_come * np.maximum(1 - observed, 0) / np.maximum(single_in_fit, 1e-12)
    return Marriages(
        Surface(lexis.ages, lexis.cohorts[present], whole[:, present], "cohorts"), observed[present], tuple(notes)
    )
