from typing import Any, Literal

import numpy as np

from compute.fertility.translation.models import TranslationModel, prepare, translate
from compute.fertility.translation.surface import Indices
from compute.tables import Ints, Progress, Series
from schemas.kinds.fertility import translation as wire
from service.kinds.convert import matrix, number, read_series, series, warnings
from service.kinds.kind import Kind


def check(spec: wire.TranslationSpec) -> None:
    prepare(_model(spec))


def compute(
    spec: wire.TranslationSpec, progress: Progress
) -> tuple[wire.TranslationResult, wire.TranslationDiagnostics]:
    found = translate(_model(spec))
    axis: Literal["cohorts", "years"] = "cohorts" if spec.perspective == "cohort" else "years"
    result = wire.TranslationResult(
        **_fields(found.labels, found.indices),
        rates=matrix(found.period_rates),
        cohort_rates=matrix(found.cohort_rates),
        closed_form=wire.TranslationIndices(**_fields(found.labels, found.closed_forms)),
        ryder=wire.RyderTranslation(
            formula=series(Series(found.labels, found.by_ryders_formula, axis)),
            surface=series(Series(found.labels, found.at_lag, axis)),
        ),
    )
    formulas = vars(found.closed_forms)
    gaps = {name: number(np.abs(values - formulas[name]).max()) for name, values in vars(found.indices).items()}
    return result, wire.TranslationDiagnostics(warnings=warnings(found.notes), largest_differences=gaps)


def _model(spec: wire.TranslationSpec) -> TranslationModel:
    return TranslationModel(
        spec.model,
        spec.perspective,
        read_series(spec.schedule),
        spec.origin,
        spec.horizon,
        tempo_change=spec.tempo_change or 0.0,
        quantum_change=spec.quantum_change or 0.0,
        slope=read_series(spec.slope) if spec.slope else None,
    )


def _fields(labels: Ints, indices: Indices) -> dict[str, Any]:
    return {
        name: series(Series(labels, values, "cohorts" if name.startswith(("cohort", "completed")) else "years"))
        for name, values in vars(indices).items()
    }


KIND = Kind(wire.TranslationSpec, wire.TranslationResult, wire.TranslationDiagnostics, check, compute)
