from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compute.fertility.tempo import period_effects
from compute.fertility.tempo.period_effects import PeriodEffectOptions, PeriodEffects, effects_in
from compute.tables import Floats, Progress, Series, Surface
from schemas import shapes
from schemas.kinds.fertility import period_effects as wire
from service.kinds.convert import (
    matrix,
    read_matrix,
    series,
    warnings,
)
from service.kinds.fertility.shared import read_completion, read_fertility
from service.kinds.kind import Fitting, Kind


def prepare(spec: wire.PeriodEffectsSpec) -> Fitting[PeriodEffects]:
    model = {order: read_matrix(table) for order, table in spec.model_rates.items()} if spec.model_rates else None
    options = PeriodEffectOptions(
        model_rates=model, fit_until=spec.fit_until, after=read_completion(spec.completion), threshold=spec.threshold
    )
    lexis = period_effects.prepare(read_fertility(spec), options)
    return lambda _: effects_in(lexis, options)


def compute(
    spec: wire.PeriodEffectsSpec, fit: Fitting[PeriodEffects], progress: Progress
) -> tuple[wire.PeriodEffectsResult, wire.PeriodEffectsDiagnostics]:
    found = fit(progress)
    models = list(found.model_rates.values())
    outstanding = np.flatnonzero(np.abs(found.effects.sum(axis=(0, 1))) > max(spec.threshold, 1e-12))

    def tables(orders: slice) -> wire.Effects:
        assert found.split
        parts, effects = found.split, found.effects[orders].sum(axis=0)

        def by_year(values: Floats) -> shapes.Series:
            return series(Series(found.years, values.sum(axis=0) + 0 * effects.sum(axis=0)))

        return wire.Effects(
            effect=by_year(effects),
            by_age=matrix(Surface(found.groups, found.years, effects, last_age="open")),
            model_rates=matrix(replace(models[0], values=np.sum([each.values for each in models[orders]], axis=0))),
            made_up=by_year(parts.made_up[orders]),
            lasting=by_year(parts.lasting[orders]),
            undetermined=by_year(parts.undetermined[orders]),
            completed_change=series(Series(parts.cohorts, parts.change[orders].sum(axis=0), "cohorts")),
        )

    result = wire.PeriodEffectsResult(
        **vars(tables(slice(None))),
        orders={order: tables(slice(n, n + 1)) for n, order in enumerate(found.orders)},
        shares=[share for column in outstanding for share in _shares(found, int(column))],
        observed_tfr=series(found.observed_tfr),
        model_tfr=series(found.model_tfr),
    )
    return result, wire.PeriodEffectsDiagnostics(
        warnings=warnings(found.notes),
        outstanding_years=found.years[outstanding].tolist(),
        provisional_years=found.provisional_years.tolist(),
    )


def _shares(found: PeriodEffects, column: int) -> Iterator[wire.EffectShare]:
    effects, year = found.effects[:, :, column], int(found.years[column])
    entries = [(age, None, effect) for age, effect in zip(found.groups.tolist(), effects.sum(axis=0), strict=True)]
    for age, order, effect in (
        *entries,
        *((None, *pair) for pair in zip(found.orders, effects.sum(axis=1), strict=True)),
    ):
        yield wire.EffectShare(year=year, age=age, order=order, effect=effect, percent=100 * effect / effects.sum())


KIND = Kind(wire.PeriodEffectsSpec, wire.PeriodEffectsResult, wire.PeriodEffectsDiagnostics, prepare, compute)
