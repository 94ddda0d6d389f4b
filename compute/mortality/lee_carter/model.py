"""The Lee-Carter model: ln m(x,t) = a(x) + b(x) k(t), with k carried forward by a trend."""

from dataclasses import dataclass, replace

import numpy as np

from compute.mortality.lee_carter.adjustment import adjusted_index
from compute.mortality.lee_carter.estimators import Parameters, fit_poisson, fit_svd
from compute.mortality.lee_carter.index_model import (
    Estimate,
    IndexModel,
    IndexOptions,
    Prepared,
    check_outlook,
    prepare,
    project_index,
    set_out,
)
from compute.mortality.lee_carter.rotation import check_rotation, rotated
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.window import unobserved_jump_off_notes
from compute.mortality.projection.options import ProjectionOptions
from compute.tables import Progress, ignore_progress


@dataclass(frozen=True)
class LeeCarterOptions(IndexOptions):
    rotation: bool = False


def check(data: MortalityData, outlook: ProjectionOptions, options: LeeCarterOptions) -> Prepared:
    """Everything that can be refused without fitting."""
    prepared = prepare(data, options)
    check_outlook(data, data.grid, outlook, options)
    if options.rotation:
        check_rotation(data.ages)
    return prepared


def lee_carter(
    data: MortalityData,
    outlook: ProjectionOptions,
    options: LeeCarterOptions | None = None,
    progress: Progress = ignore_progress,
) -> IndexModel:
    options = options or LeeCarterOptions()
    return fit_lee_carter(check(data, outlook, options), data, options, outlook, progress)


def fit_lee_carter(
    prepared: Prepared, data: MortalityData, options: LeeCarterOptions, outlook: ProjectionOptions, progress: Progress
) -> IndexModel:
    """`prepared` is what `check` gave."""

    def estimate(each: Prepared) -> Estimate:
        plain, ahead = estimate_prepared(each, options)
        return replace(plain, rates=rotated(data.grid, ahead, plain.origin.value)) if options.rotation else plain

    return project_index(
        data, estimate(prepared), lambda each: estimate(prepare(each, options)), outlook, options, progress
    )


def estimate_lee_carter(data: MortalityData, options: IndexOptions) -> tuple[Estimate, Parameters]:
    """The estimate, and the parameters behind its future rates."""
    return estimate_prepared(prepare(data, options), options)


def estimate_prepared(prepared: Prepared, options: IndexOptions) -> tuple[Estimate, Parameters]:
    sample, fitted = prepared.sample, prepared.sample.fitted
    log_rates = prepared.log_rates[:, sample.in_fit]
    if options.estimator == "poisson" and fitted.counts:
        model = fit_poisson(fitted.counts, options.baseline_years, options.max_iterations)
    else:
        model = fit_svd(log_rates, options.baseline_years)
    k, notes = adjusted_index(fitted, model.rates, model.kt, options.adjust)

    jump_off = prepared.log_rates[:, sample.jump_off_column]
    if options.jump_off == "observed":
        notes += unobserved_jump_off_notes(sample, np.isnan(jump_off))
    ahead, origin = set_out(replace(model, kt=k), sample, jump_off, options)
    found = Estimate(
        prepared, log_rates, model, k, model.rates(k), origin, fitted.grid, lambda k, _: ahead.rates(k), notes
    )
    return found, ahead
