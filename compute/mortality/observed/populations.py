"""Several populations that are projected together."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from compute.caller import impossible
from compute.mortality.life_tables.grid import Counts
from compute.mortality.observed.data import MortalityData
from compute.problems import DataError, Notes, inside, spans
from compute.screens import mortality as screens

Populations = Mapping[str, MortalityData]
T = TypeVar("T")
U = TypeVar("U")

_SEX_OF_WORD = dict.fromkeys(("female", "females", "women"), "female") | dict.fromkeys(("male", "males", "men"), "male")


def each_population(populations: Mapping[str, T], work: Callable[[T], U]) -> dict[str, U]:
    """Any refusal points into the population that it concerns."""
    done = {}
    for name, each in populations.items():
        with inside(f"populations/{name}", f"Population `{name}`", keep=_SHARED_OPTIONS):
            done[name] = work(each)
    return done


_SHARED_OPTIONS = (
    *("horizon", "simulations", "keep_paths", "closing_age", "improvement_base_year", "cohorts"),
    *("exclude_years", "estimator", "repair", "bootstrap"),
)


def require_one_grid(populations: Populations) -> None:
    (first_name, first), *others = populations.items()
    for name, other in others:
        ours, theirs = (
            f"ages {spans(data.ages)} ({data.last_age}) in {spans(data.observed_years)}"
            + f" with a `period` of {data.period}" * (data.period > 1)
            for data in (first, other)
        )
        if ours != theirs or not (np.array_equal(first.ages, other.ages) and np.array_equal(first.years, other.years)):
            message = f"`{first_name}` has {ours}, and `{name}` has {theirs}. Cut both to the same with `select`."
            raise DataError("grids_differ", message, f"populations/{name}")


def of_sexes(populations: Populations) -> Notes:
    """Screens the names against `sex`, and women against men if there is one population of each."""
    notes: Notes = ()
    by_sex = {data.rule.sex: data for data in populations.values()}
    for name, data in populations.items():
        named = {_SEX_OF_WORD.get(word) for word in re.split("[_0-9]", name.lower())}
        if {data.rule.sex, *named} >= {"female", "male"}:
            message = f"The population `{name}` has the `sex` {data.rule.sex}. Correct that, or its name."
            notes += (impossible("wrong_table", message, f"populations/{name}/sex"),)
    if (
        len(populations) == 2
        and set(by_sex) == {"female", "male"}
        and len({d.rates.shape for d in by_sex.values()}) == 1
    ):
        notes += screens.of_sexes(by_sex["female"].screened, by_sex["male"].screened, "these data")
    return notes


def combined(populations: Populations) -> MortalityData:
    """All together: summed counts if all have them, and otherwise the geometric mean of their rates."""
    first, counts = next(iter(populations.values())), [data.counts for data in populations.values()]
    if known := [each for each in counts if each] if all(counts) else None:
        deaths, exposures = np.nansum(known, axis=0)
        total = Counts(np.where(exposures > 0, deaths, np.nan), np.where(exposures > 0, exposures, np.nan))
        return replace(first, rates=total.deaths / total.exposures, counts=total, notes=())
    with np.errstate(divide="ignore"):
        rates = np.exp(np.mean([np.log(data.rates) for data in populations.values()], axis=0))
    return replace(first, rates=rates, counts=None, notes=())
