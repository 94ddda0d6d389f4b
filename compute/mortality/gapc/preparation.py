"""The options of a fit, the cells that it uses, and whether they allow one."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compute.mortality.gapc.engine import Engine
from compute.mortality.gapc.family import FORMS, Form, Link, ModelName
from compute.mortality.life_tables.grid import Counts
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import FittingWindow, choose_years, require_deaths_at_every_age
from compute.mortality.projection.options import ProjectionOptions
from compute.problems import DataError, spans
from compute.tables import Ints, mid_ages, require_single_ages
from compute.timeseries.arima import Arima, Order
from compute.timeseries.drift import Drift

_FEWEST_AGES = 5


@dataclass(frozen=True)
class GapcOptions:
    """Without `cohort_trend`, Renshaw and Haberman's g has no linear trend, as Hunt and Villegas propose.

    `few_deaths` has the forecast allow for the chance in each year's k. None does so if the deaths are few.
    """

    model: ModelName = "lc"
    link: Link = "log"
    clip: int = 0
    cohort_trend: bool = True
    cohort_arima_order: Order | None = None
    jump_off: Literal["fitted", "observed"] = "fitted"
    exclude_years: tuple[int, ...] = ()
    max_iterations: int = 200
    few_deaths: bool | None = None

    @property
    def form(self) -> Form:
        form = FORMS[self.model]
        return replace(form, cohort_degree=1) if self.model == "rh" and not self.cohort_trend else form

    @property
    def cohort_arima(self) -> Arima:
        """A g that is cleared of a parabola is taken to revert. Any other wanders."""
        return Arima(self.cohort_arima_order or ((1, 0, 0) if self.form.cohort_degree == 2 else (1, 1, 0)))


@dataclass(frozen=True)
class Prepared:
    """`data` has the fitted years, with NaN in the clipped cells too."""

    sample: FittingWindow
    data: MortalityData
    cohorts: Ints
    engine: Engine


def prepare(data: MortalityData, outlook: ProjectionOptions, options: GapcOptions) -> Prepared:
    """Everything that can be refused without fitting."""
    outlook.check(data)
    data.require_counts("`gapc`", data.source)
    sample, form = choose_years(data, options.exclude_years, None, Drift().fewest_years), options.form
    fitted = sample.fitted
    if len(fitted.ages) < _FEWEST_AGES:
        raise DataError("too_few_ages", f"`gapc` needs {_FEWEST_AGES} age groups at least.", data.source)
    born = fitted.years - fitted.ages[:, None]
    if form.cohort_degree is not None or options.clip:
        way_out = 'Use the model "lc" or "cbd", with no `clip`.'
        require_single_ages(data.ages, "A cohort term or `clip`", "model", way_out)
        fitted.surface(fitted.rates).require_single_years("A cohort term or `clip`", data.source, way_out)
        if np.median(np.diff(fitted.years)) > 1:
            message = f"A cohort term needs the years to go in steps of 1, as the ages do. {way_out}"
            raise DataError("unequal_age_groups", message, "model")
    used = (born >= born.min() + options.clip) & (born <= born.max() - options.clip) & ~np.isnan(fitted.rates)
    counts = Counts(*(np.where(used, each, np.nan) for each in fitted.require_counts("`gapc`", data.source)))
    fitted = replace(fitted, rates=np.where(used, fitted.rates, np.nan), counts=counts)
    cohorts = np.unique(born[used])
    cohort_of = np.searchsorted(cohorts, born).clip(max=max(len(cohorts) - 1, 0))
    prepared = Prepared(sample, fitted, cohorts, Engine(form, mid_ages(fitted.ages), cohorts, cohort_of))
    require_a_maximum(prepared, fitted, options)
    return prepared


def require_a_maximum(prepared: Prepared, data: MortalityData, options: GapcOptions) -> None:
    """An age, year or cohort without deaths would send its parameter to minus infinity."""
    dying, form = data.rates > 0, options.form
    if (thin := dying.sum(axis=0) <= len(form.weights)).any():
        message = f"Too few ages have deaths in {spans(data.years[thin])}. Lower `clip`, or use `exclude_years`."
        raise DataError("zero_deaths", message, data.source)
    if form.has_ax:
        require_deaths_at_every_age(data)
    if options.link == "logit":
        message = "More die than were alive at {cells}, so there is no q. Cut those ages, or use the link `log`."
        data.surface(data.rates).refuse(data.rates > 2, "probability_above_one", message, "link")
    if form.cohort_degree is None:
        return
    if len(barren := np.setdiff1d(prepared.cohorts, (data.years - data.ages[:, None])[dying])):
        message = f"Cohorts {spans(barren)} have no deaths, so no cohort term fits them. Raise `clip`, or cut ages."
        raise DataError("zero_deaths", message, "clip")
    if len(prepared.cohorts) < options.cohort_arima.fewest_years or prepared.engine.parameters >= dying.sum():
        message = "There are too few cells for a cohort term. Give more years or ages, or lower `clip`."
        raise DataError("too_few_years", message, data.source)
