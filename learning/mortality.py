"""python -m learning.mortality FOLDER, where each population has a folder with Deaths_1x1.txt and Exposures_1x1.txt."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from compute.mortality import observations
from compute.mortality.data import MortalityData
from compute.mortality.forecast import course, errors
from compute.mortality.forecast.history import History, history
from compute.mortality.intervals import InfantRule
from compute.population.step import SEXES
from compute.tables import Floats, Surface
from learning.writing import write
from service.files.reading.reader import read

FIRST_YEAR, LAST_YEAR = 1950, 2019
"""The pandemic is left out, since the forecast treats such years apart."""

_X = course.PATTERN_AGES
_ORIGINS = range(1969, LAST_YEAR, 5)
_LONGEST = 25
_FEWEST_YEARLY_DEATHS = 10_000
_IMPORTANCE = np.interp(_X, (0, 30, 60, 90, 100), (0.1, 0.2, 1, 1, 0.3))
_OLD = (_X > 60) & (_X < 90)


@dataclass(frozen=True)
class Case:
    """One sex of one population at one origin, and how far its log rates then fell: (ages, years ahead)."""

    population: str
    origin: int
    past: History
    terms: Floats
    decline: Floats

    def known_in(self, year: int) -> "Case":
        return replace(self, terms=self.terms[:, : year - self.origin], decline=self.decline[:, : year - self.origin])


def load(folder: Path) -> dict[str, dict[str, MortalityData]]:
    """By population and sex."""
    found: dict[str, dict[str, MortalityData]] = {}
    for path in sorted(folder.glob("*/Deaths_1x1.txt")):
        files = [read(each.read_bytes())[0] for each in (path, path.with_name("Exposures_1x1.txt"))]
        cut = observations.Cut(open_age=100, years=(FIRST_YEAR, LAST_YEAR))
        found[path.parent.name] = {}
        for sex in SEXES:
            deaths, exposures = (
                Surface(np.array(f[sex]["ages"]), np.array(f[sex]["years"]), f[sex]["values"]) for f in files
            )
            found[path.parent.name][str(sex)] = observations.from_counts(deaths, exposures, InfantRule(sex), cut)
    return found


def cases(populations: Mapping[str, Mapping[str, MortalityData]]) -> list[Case]:
    """Small populations are left out: their errors are mostly chance."""
    found = []
    for name, sexes in populations.items():
        first = next(iter(sexes.values()))
        if (
            first.counts is None
            or np.nansum(first.counts.deaths[:, -1]) < _FEWEST_YEARLY_DEATHS
            or np.diff(first.years).max() > 1
        ):
            continue
        for origin in (year for year in _ORIGINS if first.years[0] + 19 <= year < first.years[-1]):
            group = [history(data.in_years(data.years <= origin)) for data in sexes.values()]
            for past, data in zip(group, sexes.values(), strict=True):
                deaths, exposures = np.nan_to_num(data.in_years(data.years > origin).require_counts("Learning", ""))[
                    ..., :_LONGEST
                ]
                decline = past.level[:, None] - np.log(np.maximum(deaths, 0.5) / np.maximum(exposures, 0.5))
                found.append(
                    Case(name, origin, past, course.terms(_X, past, group, np.arange(1, deaths.shape[1] + 1)), decline)
                )
    return found


def learn(lessons: Sequence[Case]) -> course.Constants:
    """The errors are those of each population when it was left out of the learning."""
    names = {case.population for case in lessons}
    without = {name: _central([case for case in lessons if case.population != name]) for name in names}
    constants = replace(_central(lessons), usual_roughness=float(np.median([case.past.roughness for case in lessons])))
    squares = np.full((len(lessons), len(_X), _LONGEST), np.nan)
    for own, case in zip(squares, lessons, strict=True):
        miss = _excess(case, without[case.population].lasting) - case.terms @ without[case.population].weights
        own[:, : miss.shape[1]] = (miss**2 - case.past.scatter[:, None] - case.past.yearly) / errors.width(
            case.past.roughness, constants
        ) ** 2
    squares = squares[..., : max(case.decline.shape[1] for case in lessons)]

    steps = np.arange(1, squares.shape[2] + 1)
    by_step = np.nanmean(squares[:, _OLD], axis=(0, 1))
    units = np.column_stack([np.diag(each) for each in errors.covariances(steps)])
    walk, slope = np.sqrt(nnls(units / by_step[:, None], np.ones(len(steps)))[0])
    by_age = np.sqrt(
        gaussian_filter1d(np.nanmean(squares, axis=(0, 2)) / np.nanmean(squares[:, _OLD]), 6, mode="nearest").clip(0.1)
    )
    return replace(constants, walk=float(walk), slope=float(slope), by_age=by_age.tolist())


def _central(lessons: Sequence[Case]) -> course.Constants:
    """The lasting pace is the mean of the long ones. The weights are by least squares; near years count most."""
    lasting = (
        gaussian_filter1d(np.mean([case.past.long_pace for case in lessons], axis=0), 5, mode="nearest")
        .clip(0)
        .tolist()
    )
    roots = [np.sqrt(_IMPORTANCE[:, None] / (np.arange(case.decline.shape[1]) + 4)) for case in lessons]
    design = np.concatenate(
        [(case.terms * root[..., None]).reshape(root.size, -1) for case, root in zip(lessons, roots, strict=True)]
    )
    target = np.concatenate(
        [(_excess(case, lasting) * root).ravel() for case, root in zip(lessons, roots, strict=True)]
    )
    weights = np.linalg.solve(design.T @ design + 1e-9 * np.eye(design.shape[1]), design.T @ target)
    return course.Constants("", lasting, weights.tolist(), np.nan, np.nan, np.nan, ())


def _excess(case: Case, lasting: Sequence[float]) -> Floats:
    return case.decline - course.lasting_decline(_X, np.arange(1, case.decline.shape[1] + 1), lasting)


if __name__ == "__main__":
    taught = cases(load(Path(sys.argv[1])))
    used = ", ".join(sorted({case.population for case in taught}))
    write("mortality", learn(taught), f"Learned from the Human Mortality Database, {FIRST_YEAR}-{LAST_YEAR}: {used}.")
