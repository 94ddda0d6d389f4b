from typing import Literal

import numpy as np

from compute.fertility.translation import models
from compute.fertility.translation.models import Translation, TranslationModel, translate_surface
from compute.fertility.translation.surface import Indices
from compute.tables import Ints, Progress, Series
from schemas.kinds.fertility import translation as wire
from service.kinds.convert import (
    matrix,
    maybe,
    number,
    read_series,
    series,
    warnings,
)
from service.kinds.fertility.shared import Rates, RatesKind
from service.kinds.kind import Fitting


def prepare(spec: wire.TranslationSpec) -> Fitting[Translation]:
    model = TranslationModel(
        name=spec.model,
        perspective=spec.perspective,
        schedule=read_series(spec.schedule),
        origin=spec.origin,
        horizon=spec.horizon,
        tempo_change=spec.tempo_change or 0.0,
        quantum_change=spec.quantum_change or 0.0,
        slope=maybe(read_series, spec.slope),
    )
    surface = models.prepare(model)
    return lambda _: translate_surface(surface, model)


def compute(
    spec: wire.TranslationSpec, fit: Fitting[Translation], progress: Progress
) -> tuple[wire.TranslationResult, wire.TranslationDiagnostics]:
    found = fit(progress)
    axis: Literal["cohorts", "years"] = "cohorts" if spec.perspective == "cohort" else "years"
    result = wire.TranslationResult(
        **vars(_indices(found.labels, found.indices)),
        rates=matrix(found.period_rates),
        cohort_rates=matrix(found.cohort_rates),
        closed_form=_indices(found.labels, found.closed_forms),
        ryder=wire.RyderTranslation(
            formula=series(Series(found.labels, found.by_ryders_formula, axis)),
            surface=series(Series(found.labels, found.at_lag, axis)),
        ),
    )
    formulas = vars(found.closed_forms)
    gaps = {name: number(np.abs(values - formulas[name]).max()) for name, values in vars(found.indices).items()}
    return result, wire.TranslationDiagnostics(warnings=warnings(found.notes), largest_differences=gaps)


def _indices(labels: Ints, indices: Indices) -> wire.TranslationIndices:
    return wire.TranslationIndices(
        tfr=series(Series(labels, indices.tfr)),
        period_mean_age=series(Series(labels, indices.period_mean_age)),
        period_mean_age_change=series(Series(labels, indices.period_mean_age_change)),
        completed=series(Series(labels, indices.completed, "cohorts")),
        cohort_mean_age=series(Series(labels, indices.cohort_mean_age, "cohorts")),
        cohort_mean_age_change=series(Series(labels, indices.cohort_mean_age_change, "cohorts")),
        timing_index=series(Series(labels, indices.timing_index)),
        average_cohort_fertility=series(Series(labels, indices.average_cohort_fertility)),
        adjusted_tfr=series(Series(labels, indices.adjusted_tfr)),
    )


KIND = RatesKind(
    wire.TranslationSpec,
    wire.TranslationResult,
    wire.TranslationDiagnostics,
    prepare,
    compute,
    lambda found, _: Rates({"all": found.period_rates}, found.notes),
)
