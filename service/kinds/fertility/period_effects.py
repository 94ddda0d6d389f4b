from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from compute.fertility.tempo.period_effects import PeriodEffectOptions, PeriodEffects, period_effects, prepare
from compute.tables import Floats, Progress, Series, Surface
from schemas.kinds.fertility import period_effects as wire
from service.kinds.convert import matrix, read_matrix, series, warnings
from service.kinds.fertility.shared import read_completion, read_fertility
from service.kinds.kind import Kind


def check(spec: wire.PeriodEffectsSpec) -> None:
    prepare(read_fertility(spec), _options(spec))


def compute(
    spec: wire.PeriodEffectsSpec, progress: Progress
) -> tuple[wire.PeriodEffectsResult, wire.PeriodEffectsDiagnostics]:
    found = period_effects(read_fertility(spec), _options(spec))
    models = list(found.model_rates.values())
    outstanding = np.flatnonzero(np.abs(found.effects.sum(axis=(0, 1))) > max(spec.threshold, 1e-12))

    def fields(effects: Floats, model: Surface) -> dict[str, Any]:
        by_age = Surface(found.groups, found.years, effects, last_age="open")
        effect = Series(found.years, effects.sum(axis=0))
        return {"effect": series(effect), "by_age": matrix(by_age), "model_rates": matrix(model)}

    by_order = zip(found.orders, found.effects, models, strict=True)
    result = wire.PeriodEffectsResult(
        **fields(found.effects.sum(axis=0), replace(models[0], values=np.sum([m.values for m in models], axis=0))),
        orders={order: wire.Effects(**fields(effects, model)) for order, effects, model in by_order},
        shares=[share for column in outstanding for share in _shares(found, int(column))],
        observed_tfr=series(found.observed_tfr),
        model_tfr=series(found.model_tfr),
    )
    return result, wire.PeriodEffectsDiagnostics(
        warnings=warnings(found.notes),
        outstanding_years=found.years[outstanding].tolist(),
        provisional_years=found.provisional_years.tolist(),
    )


def _options(spec: wire.PeriodEffectsSpec) -> PeriodEffectOptions:
    model = {order: read_matrix(table) for order, table in spec.model_rates.items()} if spec.model_rates else None
    return PeriodEffectOptions(model, spec.fit_until, read_completion(spec.completion))


def _shares(found: PeriodEffects, column: int) -> Iterator[wire.EffectShare]:
    effects, year = found.effects[:, :, column], int(found.years[column])
    entries = [(age, None, effect) for age, effect in zip(found.groups.tolist(), effects.sum(axis=0), strict=True)]
    for age, order, effect in (
        *entries,
        *((None, *pair) for pair in zip(found.orders, effects.sum(axis=1), strict=True)),
    ):
        yield wire.EffectShare(year=year, age=age, order=order, effect=effect, percent=100 * effect / effects.sum())


KIND = Kind(wire.PeriodEffectsSpec, wire.PeriodEffectsResult, wire.PeriodEffectsDiagnostics, check, compute)
