from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.population.areas.change import Assumed, Change, among
from compute.population.areas.counts import AreaCounts, area_counts, quoted, screened
from compute.population.areas.hierarchy import Total, without_parents
from compute.population.areas.projection import Counted, RegionalOptions, project_areas
from compute.population.areas.spacing import require_history
from compute.population.assumptions.courses import yearly
from compute.problems import DataError, Note, inside, listed
from compute.screens.population import sex_ratio_advice
from compute.sources import Source
from compute.tables import Band, Ints, Progress, Range, Surface, ratio
from schemas.kinds.population import regional as wire
from schemas.kinds.population.by_sex import MatricesBySex
from service.kinds.convert import matrix, number, read_course, read_levels, read_matrix, read_range, series, warnings
from service.kinds.kind import Kind

_OLD_AGE, _USUAL_OPEN_AGE = 65, 100
_MOTHERS = {"ipss": (20, 44), "hamilton-perry": (15, 49), "pooled": (15, 49)}


class Plan(NamedTuple):
    counts: AreaCounts
    options: RegionalOptions


def read_areas(given: wire.AreaData, parents: Container[str] = ()) -> AreaCounts:
    found = area_counts({name: _by_sex(own) for name, own in given.areas.items()}, given.step, given.mergers, parents)
    found = found.between(*given.select.years) if given.select.years else found
    unstated = [table.ages[-1] for own in given.areas.values() for _, table in own if table.last_age is None]
    if (last := min(unstated, default=_USUAL_OPEN_AGE)) < _USUAL_OPEN_AGE:
        message = f"The last age was taken to mean {last} and over. Set `last_age` to confirm it."
        found = replace(found, notes=(*found.notes, Note("open_age_assumed", message)))
    if len(days := {table.date: name for name, own in given.areas.items() for _, table in own}) > 1:
        which = listed(f"`{name[:60]}` {f'on {day}' if day else 'on no stated day'}" for day, name in days.items())
        message = f"The areas are counted on different days: {which}. They are projected and added up as if on one."
        found = replace(found, notes=(*found.notes, Note("dates_differ", message)))
    return screened(found)


def prepare(spec: wire.RegionalSpec) -> Plan:
    counts, parents = without_parents(
        read_areas(spec, spec.parents), {name: each.members for name, each in spec.parents.items()}
    )
    if spec.horizon % counts.step:
        raise DataError(
            "invalid_value", f"With steps of {counts.step} years, it must be a multiple of that.", "horizon"
        )
    dates = counts.years[-1] + np.arange(0, spec.horizon + 1, counts.step)
    given = {f"parents/{name}/totals": (each.totals, parents[name]) for name, each in spec.parents.items()}
    given["totals"] = spec.totals, np.ones(len(counts.names), bool)
    totals = [Total.of(_by_sex(own), at, members, counts, dates[1:]) for at, (own, members) in given.items() if own]
    mothers = read_range(spec.mothers) or _MOTHERS[spec.method]
    if not among(counts.ages[1:-1], mothers).any():
        raise DataError("empty_selection", "No closed age group starts within `mothers`.", "mothers")
    if not spec.assumptions:
        require_history(counts)
    method = _assumed(spec.assumptions, counts, dates[:-1], mothers) if spec.assumptions is not None else spec.method
    return Plan(counts, RegionalOptions(len(dates) - 1, method, mothers, parents, totals, read_levels(spec.levels)))


def compute(
    spec: wire.RegionalSpec, plan: Plan, progress: Progress
) -> tuple[wire.RegionalResult, wire.RegionalDiagnostics]:
    found, day = project_areas(*plan), next(iter(spec.areas.values())).female.date
    areas, sums = (_rounded(each) for each in (found.areas, found.sums))

    def written(counted: Counted, n: int) -> wire.AreaProjection:
        female, male = (matrix(each, date=None if day == "12-31" else day) for each in counted.by_sex(n).values())
        return wire.AreaProjection(female=female, male=male, total=series(counted.total(n)))

    result = wire.RegionalResult(
        **vars(written(sums, -1)),
        areas={name: written(areas, n) for n, name in enumerate(plan.counts.names)},
        parents={name: written(sums, n) for n, name in enumerate(spec.parents)},
        summary=_summary(plan.counts.names, areas),
    )
    model = found.model
    return result, wire.RegionalDiagnostics(
        warnings=warnings(found.notes),
        step=plan.counts.step,
        memory=model.memory if model else None,
        weight_of_kind=float(model.weights[0]) if model else None,
        weight_of_own=float(model.weights[1]) if model else None,
        band_width=found.width,
    )


def _by_sex(given: MatricesBySex) -> dict[str, Surface]:
    return {sex: read_matrix(table) for sex, table in given}


def _assumed(given: dict[str, wire.AreaAssumptions], counts: AreaCounts, starts: Ints, mothers: Range) -> list[Change]:
    if odd := sorted(set(given) ^ set(counts.names)):
        message = f"Each area needs assumptions, and nothing else has any. That is not so of {quoted(odd)}."
        raise DataError("population_not_found", message, "assumptions")
    ratios, children = [], []
    for name in counts.names:
        own = given[name]
        with inside(f"assumptions/{name}", f"`{name}`"):
            assumed = Assumed(
                survival={sex: Source(table) for sex, table in _by_sex(own.survival).items()},
                migration={sex: Source(table) for sex, table in _by_sex(own.migration).items()},
                child_woman_ratio=yearly(read_course(own.child_woman_ratio), starts, "child_woman_ratio", (0, 3)),
                sex_ratio=yearly(read_course(own.sex_ratio), starts, "sex_ratio", (0.7, 2), advice=sex_ratio_advice),
            )
            ratios.append(assumed.ratios(counts.ages, starts))
        children.append(assumed.children)
    steps = zip(np.stack(ratios, axis=1), np.stack(children, axis=1), strict=True)
    return [Change(of_cohorts, of_women, among(counts.ages, mothers)) for of_cohorts, of_women in steps]


def _rounded(counted: Counted) -> Counted:
    """Bands are most of a result's size. Rounded outward, they still hold their centre."""
    ends = {
        level: Band(np.floor(10 * low) / 10, np.ceil(10 * high) / 10) for level, (low, high) in counted.bands.items()
    }
    return counted._replace(bands=ends)


def _summary(names: tuple[str, ...], areas: Counted) -> list[wire.AreaSummary]:
    by_age = areas.people[[0, -1]].sum(axis=2)
    sizes, old = by_age.sum(axis=2), by_age[..., areas.ages >= _OLD_AGE].sum(axis=2)
    growth, shares = ratio(sizes[1], sizes[0]) - 1, ratio(old if areas.ages[-1] >= _OLD_AGE else old * np.nan, sizes)
    return [
        wire.AreaSummary(
            area=names[n],
            people=float(sizes[0, n]),
            projected=float(sizes[1, n]),
            growth=number(growth[n]),
            share_old=number(shares[0, n]),
            projected_share_old=number(shares[1, n]),
        )
        for n in np.argsort(-growth, kind="stable")
    ]


KIND = Kind(wire.RegionalSpec, wire.RegionalResult, wire.RegionalDiagnostics, prepare, compute)
