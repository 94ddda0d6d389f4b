"""What makes a back-test's ranking other than it seems."""

from collections.abc import Iterator, Mapping
from typing import Any

from compute.backtest.outcomes import COHORT_AGES, Outcomes
from compute.backtest.scores import BASELINE, Trials
from compute.problems import Note, listed, spans
from compute.tables import Range
from schemas.kinds.backtest.backtest import BacktestSpec

_LEARNED = "uses constants that were learned from many populations, up to about 2020"
_SET_ON_JAPAN = "has defaults that were chosen to suit Japan's data to 2019, and its official projections"
_HINDSIGHT = {
    "mortality-forecast": _LEARNED,
    "fertility-forecast": _LEARNED,
    "migration-forecast": _LEARNED,
    "regional": "has constants that were chosen on the areas of Japan, New Zealand and Sweden, up to 2020",
    "tvf": _SET_ON_JAPAN,
    "age-shift": _SET_ON_JAPAN,
    "cohort-fertility": "has constants that were chosen on eight populations' data to about 2010",
}
_OF_THE_FUTURE = ("target_life_expectancy", "age_map")


def of_methods(spec: BacktestSpec) -> Iterator[Note]:
    for name, method in spec.methods.items():
        if (reason := _HINDSIGHT.get(method["kind"])) and method.get("method") != "hamilton-perry":
            yield Note(
                "constants_saw_the_future",
                f"`{name}` is `{method['kind']}`, which {reason}. If those include these data or data like them, its "
                "scores flatter it. The manual has some without hindsight.",
            )
        if told := list(_targets(method)):
            yield Note(
                "method_told_the_future",
                f"`{name}` is given a target for years after the origins, in {listed(told)}. Unless that was set "
                "before the first origin, it was told the outcome, and its rank means nothing. Leave that out.",
            )


def _targets(method: Mapping[str, Any]) -> Iterator[str]:
    yield from (f"`{option}`" for option in _OF_THE_FUTURE if method.get(option))
    if any(value is not None for variant in method.get("variants", {}).values() for value in variant.values()):
        yield "`variants`"


def of_measures(spec: BacktestSpec, trials: Trials, mothers: Range | None) -> Iterator[Note]:
    """`mothers` are the ages of data in which cohorts can be followed."""
    wanted = ["log_rates", *(f"e{age}" for age in spec.report_ages)]
    if spec.fertility:
        wanted = ["rates", "tfr", *["completed"] * bool(mothers)]
    if spec.migration:
        wanted = ["rate", "mean_rate"]
    if spec.regional:
        wanted = ["total", "cells"]
    for measure in dict.fromkeys(wanted):
        known = [_cells(case[BASELINE], measure) for case in trials.values()]
        if not all(known):
            message = f"`{measure}` could not be scored in {known.count(set())} of {len(known)} cases. "
            yield Note("measure_not_scored", message + _why_not(measure, mothers, spec.horizon))
        yield from _narrowed(trials, measure)


def _why_not(measure: str, mothers: Range | None, horizon: int) -> str:
    if measure != "completed" or not mothers:
        return "The data have no such value at the origin and after it. Change `report_ages` or `origins`."
    before, after = COHORT_AGES[1] - mothers[0], mothers[1] - COHORT_AGES[1]
    way = f"Set `horizon` to {after} or more" if horizon < after else "Name `origins` that have both"
    return (
        f"Cohorts are followed from age {mothers[0]} to {mothers[1]}. Those aged {COHORT_AGES[1]} need {before} years "
        f"of data before the origin and {after} after it. {way}, or keep fewer ages with `select`, such as 15-44."
    )


def _narrowed(trials: Trials, measure: str) -> Iterator[Note]:
    """Methods are compared on the cells that all of them forecast."""
    lost: dict[str, set[int]] = {}
    absent, kept = set(), set()
    for case in trials.values():
        possible = _cells(case[BASELINE], measure)
        own = {name: _cells(outcomes, measure) for name, outcomes in case.items()}
        absent |= {name for name, cells in own.items() if possible and not cells}
        for name in (name for name, cells in own.items() if cells and possible - cells):
            lost.setdefault(name, set()).update(age for age, _ in possible - own[name])
        kept |= {age for age, _ in possible.intersection(*filter(None, own.values()))}
    if lost:
        yield Note(
            "cells_narrowed",
            f"{listed(f'`{name}`' for name in lost)} gave no `{measure}` at the ages "
            f"{spans(sorted(set().union(*lost.values())))}, so every method is scored only at "
            f"{spans(sorted(kept)) or 'no age'}. To score the others in full, test those apart.",
        )
    if absent:
        yield Note(
            "measure_not_scored",
            f"{listed(f'`{name}`' for name in sorted(absent))} gave no `{measure}`, and is ranked in that measure as "
            "if it had frozen the rates. Set `report_ages` to those that all methods have.",
        )


def _cells(outcomes: Mapping[str, Outcomes], measure: str) -> set[tuple[int, int]]:
    own = outcomes.get(measure)
    return set(zip(own.ages.tolist(), own.horizons.tolist(), strict=True)) if own else set()
