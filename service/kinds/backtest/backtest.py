from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from compute.backtest.outcomes import (
    Outcomes,
    fertility_outcomes,
    frozen_mortality,
    migration_outcomes,
    mortality_outcomes,
    naive_fertility,
    naive_migration,
)
from compute.backtest.scores import BASELINE, Score, Trials, pool, ranking
from compute.fertility.observed.source import period_total
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.populations import require_one_grid
from compute.population.areas.counts import AreaCounts
from compute.population.areas.spacing import a_step_apart
from compute.problems import DataError, Note, Notes, about, inside, listed, spans
from compute.tables import Ints, Progress, Series, Surface, widths
from schemas.kinds.backtest import backtest as wire
from service.kinds.backtest.fairness import of_measures, of_methods
from service.kinds.backtest.rolling import Trial, areas_trial, fertility_trial, migration_trial, mortality_trials
from service.kinds.convert import number, read_pair, warnings
from service.kinds.fertility.shared import read_fertility
from service.kinds.kind import Kind
from service.kinds.mortality.shared import ALONE, read_mortality, read_populations
from service.kinds.population.migration_forecast import read_history
from service.kinds.population.regional import read_areas

Actual = Mapping[str, MortalityData] | Surface | Series | AreaCounts

_LEE_MILLER = {"kind": "lee-carter", "adjust": "e0", "jump_off": "observed"}
_USUAL_ORIGINS, _ORIGINS_APART, _LEAST_PAST = 5, 5, 15
_FEWEST_COLUMNS = 3
_LEE_MILLER_FROM = 1950


class Test(NamedTuple):
    actual: Actual
    origins: list[int]
    notes: Notes


def prepare(spec: wire.BacktestSpec) -> Test:
    if spec.regional:
        with inside("regional"):
            counts = read_areas(spec.regional)
        return Test(counts, _origins_of_areas(spec, counts), counts.notes)
    if spec.migration:
        with inside("migration"):
            past = read_history(spec.migration)
        notes = tuple(note for note in past.notes if note.code != "standard_ages")
        return Test(past.rate, _origins(spec, past.observed.labels, past.observed.period), notes)
    if spec.fertility:
        with inside("fertility"):
            rates, notes = period_total(read_fertility(spec.fertility))
        if not _has_cohorts(rates):
            message = "Cohorts are followed by single ages and years, so completed fertility is not scored."
            notes += (Note("no_cohort_measures", message),)
        return Test(rates, _origins(spec, rates.times[np.isnan(rates.values).mean(axis=0) < 0.5], rates.period), notes)
    populations = read_populations(spec.populations or {}, read_mortality)
    require_one_grid(populations)
    if len(populations) < 2 and (lone := [name for name, method in spec.methods.items() if method["kind"] == "li-lee"]):
        raise DataError("invalid_value", "`li-lee` needs two populations or more.", f"methods/{lone[0]}")
    first = next(iter(populations.values()))
    notes = tuple(note for name, data in populations.items() for note in about(f"`{name}`", data.notes))
    return Test(populations, _origins(spec, first.observed_years, first.period), notes)


def compute(
    spec: wire.BacktestSpec, test: Test, progress: Progress
) -> tuple[wire.BacktestResult, wire.BacktestDiagnostics]:
    actual, origins, notes = test
    trials: dict[Hashable, dict[str, Mapping[str, Outcomes]]] = defaultdict(dict)
    failures, warned, methods = [], defaultdict(set), {}
    for n, origin in enumerate(origins):
        for name, trial in trials_at(spec, actual, origin):
            methods[name] = True
            if isinstance(trial.outcomes, DataError):
                where, code, detail = trial.population or None, trial.outcomes.code, trial.outcomes.message
                failures.append(wire.Failure(method=name, population=where, origin=origin, code=code, detail=detail))
            else:
                trials[trial.population, origin][name] = trial.outcomes
            for note in trial.notes:
                warned[name, note.code].add(origin)
        progress((n + 1) / len(origins))
    if failures:
        failing = listed(dict.fromkeys(f"`{each.method}`" for each in failures))
        notes += (Note("methods_failed", f"These gave no forecast in some cases: {failing}. See `failures`."),)
    mothers = read_pair(actual.ages[[0, -1]].tolist()) if isinstance(actual, Surface) and _has_cohorts(actual) else None
    return _scored(trials, list(methods), failures), wire.BacktestDiagnostics(
        warnings=warnings((*notes, *of_methods(spec), *of_measures(spec, trials, mothers))),
        origins=origins,
        failures=failures,
        method_warnings=[
            wire.MethodWarning(method=m, code=code, origins=sorted(at)) for (m, code), at in warned.items()
        ],
    )


def trials_at(spec: wire.BacktestSpec, actual: Actual, origin: int) -> Iterator[tuple[str, Trial]]:
    """Each baseline's, and each method's."""
    years = origin + np.arange(1, spec.horizon + 1)
    if isinstance(actual, AreaCounts):
        methods = {BASELINE: {"method": "hamilton-perry"}, **spec.methods}
        yield from ((name, areas_trial(spec, method, origin, actual)) for name, method in methods.items())
        return
    if isinstance(actual, Series):
        known = actual.labels <= origin
        for name, rate in naive_migration(Series(actual.labels[known], actual.values[known]), years):
            yield name, Trial(ALONE, migration_outcomes(actual, origin, rate, rate))
        yield from ((name, migration_trial(spec, method, origin, actual)) for name, method in spec.methods.items())
        return
    if isinstance(actual, Surface):
        for name, forecast in naive_fertility(actual.cut_times((0, origin)), years):
            yield name, Trial(ALONE, fertility_outcomes(actual, origin, forecast))
        yield from ((name, fertility_trial(spec, method, origin, actual)) for name, method in spec.methods.items())
        return
    for name, data in actual.items():
        frozen = frozen_mortality(data.in_years(data.years <= origin), years, np.array(spec.report_ages))
        yield BASELINE, Trial(name, mortality_outcomes(data, origin, *frozen))
    first = max(int(data.years[0]), min(_LEE_MILLER_FROM, origin - _LEAST_PAST))
    repair = (
        "half-death"
        if all(each.counts and not np.isnan(each.rates[:, each.years <= origin]).any() for each in actual.values())
        else "interpolate"
    )
    baseline = _LEE_MILLER | {"repair": repair, "select": {"years": [first, origin]}}
    for name, method in {"lee_miller": baseline, **spec.methods}.items():
        yield from ((name, trial) for trial in mortality_trials(spec, method, origin, actual))


def _has_cohorts(rates: Surface) -> bool:
    return rates.period == 1 and widths(rates.ages).max() == 1


def _origins(spec: wire.BacktestSpec, labels: Ints, period: int) -> list[int]:
    """An origin is the last year of a period, and may be named by its first."""
    years = labels + period - 1
    if spec.horizon < period:
        raise DataError("out_of_range", f"`horizon` must cover a whole `period`, of {period} years.", "horizon")
    if spec.origins is None:
        origins: list[int] = []
        for year in years[::-1].tolist():
            latest = origins[0] - _ORIGINS_APART if origins else years[-1] - spec.horizon
            if labels[0] + _LEAST_PAST - 1 <= year <= latest and len(origins) < _USUAL_ORIGINS:
                origins.insert(0, year)
        if not origins and len(years) < _FEWEST_COLUMNS:
            message = f"A back-test needs {_FEWEST_COLUMNS} years or periods, and there are {len(years)}."
            raise DataError("too_few_years", message, "origins")
        return origins or [
            int(years[min(np.searchsorted(years, labels[0] + _LEAST_PAST - 1), len(years) * 2 // 3 - 1)])
        ]
    named = [year + period - 1 if year in labels else year for year in spec.origins]
    if len(unknown := np.setdiff1d(named, years[:-1])):
        message = (
            f"An origin needs data, and a later year with data. {spans(unknown)} has not: there are {spans(years)}."
        )
        raise DataError("year_not_found", message, "origins")
    return sorted(set(named))


def _origins_of_areas(spec: wire.BacktestSpec, counts: AreaCounts) -> list[int]:
    """An origin needs a count before it, and one a step or more after it."""
    possible = [year for year in counts.years[1:].tolist() if year + counts.step <= counts.years[-1]]
    if not possible or spec.horizon < counts.step:
        message = f"It needs three counts, and a `horizon` of a whole step. The areas have {spans(counts.years)}."
        raise DataError("too_few_years", message, "regional")
    if unknown := sorted(set(spec.origins or ()) - set(possible)):
        raise DataError("year_not_found", f"{spans(unknown)} is no origin. There are {spans(possible)}.", "origins")
    apart = [year for year in possible if (possible[-1] - year) % _ORIGINS_APART == 0][-_USUAL_ORIGINS:]
    origins = sorted(set(spec.origins or apart))
    with inside("regional"):
        for origin in origins:
            a_step_apart(counts.between(0, origin))
    return origins


def _scored(trials: Trials, methods: list[str], failures: list[wire.Failure]) -> wire.BacktestResult:
    def told(score: Score) -> wire.MethodScore:
        return wire.MethodScore(
            method=score.method,
            measure=score.measure,
            cells=score.cells,
            mean_absolute_error=score.mean_absolute_error,
            bias=score.bias,
            relative_error=number(score.relative_error),
        )

    pooled = pool(trials)
    with_ages = [each for each in pooled if each.measure in ("log_rates", "rates", "completed")]
    return wire.BacktestResult(
        ranking=[
            wire.Rank(rank=n, method=name, score=score, failures=sum(each.method == name for each in failures))
            for n, (name, score) in enumerate(ranking(pooled, methods), start=1)
        ],
        scores=[told(each.score()) for each in pooled],
        by_horizon=[
            wire.HorizonScore(horizon=h, **vars(told(s)))
            for each in pooled
            for h, s in each.scores_by(each.outcomes.horizons)
        ],
        by_age=[
            wire.AgeScore(age=x, **vars(told(s))) for each in with_ages for x, s in each.scores_by(each.outcomes.ages)
        ],
        bands=[wire.BandScore(**vars(score)) for each in pooled for score in each.band_scores()],
    )


KIND = Kind(wire.BacktestSpec, wire.BacktestResult, wire.BacktestDiagnostics, prepare, compute)
