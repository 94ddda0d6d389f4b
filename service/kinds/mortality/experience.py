from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compute.grids.regridding import mortality_by_single_ages, split_note
from compute.grids.single_ages import is_grouped, split_counts
from compute.mortality.projection.source import MortalitySource
from compute.mortality.standards.experience import Experience, Ratios, adjusted, expected_deaths
from compute.problems import DataError, Note, Notes, about, spans
from compute.screens.counts import total_as_last_row
from compute.tables import Floats, Ints, Progress, Series, Surface, ratio, require_same_grid
from schemas.kinds.mortality import experience as wire
from schemas.shapes import Estimate, Matrix
from service.kinds.convert import estimate, matrix, read_levels, read_matrix, read_range, series, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.standard import Use, read_standard
from service.kinds.nesting import Deferred, Nested, Pending, within

_BAND, _SHOWN_YEARS = 5, 120


class _Compared(NamedTuple):
    standard: MortalitySource
    by_lives: Experience
    weighted: Experience
    bands: Ints
    notes: Notes


def prepare(spec: wire.ExperienceSpec) -> Deferred[_Compared]:
    return Deferred(_compared(spec, Nested(), Use(actuarial=True, grouped=True)).resolve)


def compute(
    spec: wire.ExperienceSpec, found: _Compared, progress: Progress
) -> tuple[wire.ExperienceResult, wire.ExperienceDiagnostics]:
    levels, own, grid = read_levels(spec.levels), found.weighted, found.weighted.actual
    whole, by_age, by_year = own.summed(), own.summed(found.bands), own.summed(by_year=True)
    table = _adjusted(spec, found)
    rates = table.source.rates.cut_times(
        (min(grid.times[0], table.source.rates.times[-1]), grid.times[-1] + _SHOWN_YEARS)
    )
    q = replace(rates, values=table.yearly(rates.values), last_age=None)

    def overall(ratios: Ratios) -> Estimate:
        return estimate(ratios.values, ratios.bands(levels))

    factor, doubt = own.factor(spec.full_credibility)
    return wire.ExperienceResult(
        ratio=overall(whole),
        ratio_by_lives=overall(found.by_lives.summed()),
        actual=float(whole.actual[0]),
        expected=float(whole.expected[0]),
        by_age=series(Series(grid.ages[found.bands], by_age.values, "ages", by_age.bands(levels))),
        by_year=series(Series(grid.times, by_year.values, bands=by_year.bands(levels), period=grid.period)),
        credibility=own.credibility(spec.full_credibility),
        factor=factor,
        probabilities=matrix(q),
    ), wire.ExperienceDiagnostics(warnings=warnings(table.notes), doubt=doubt)


def as_source(spec: wire.ExperienceSpec, nested: Nested, use: Use) -> Pending[MortalitySource]:
    found = _compared(spec, nested, replace(use, first_age=0, grouped=True))
    return found.then(lambda each: _adjusted(spec, each))


def _adjusted(spec: wire.ExperienceSpec, found: _Compared) -> MortalitySource:
    name = f"experience {spec.sex} {found.by_lives.actual.values.sum()}"
    return adjusted(found.standard, *found.weighted.factor(spec.full_credibility), name).noting(found.notes)


def _compared(spec: wire.ExperienceSpec, nested: Nested, use: Use) -> Pending[_Compared]:
    """A standard that is yet to be fitted has no values to screen the ratio by."""
    if spec.standard.select_probabilities:
        raise DataError("invalid_value", "Deaths by age alone have no select period.", "standard/select_probabilities")
    tables, notes = _tables(spec)
    deaths, exposures = tables["deaths"], tables["exposures"]
    single = (
        split_counts(exposures, _oldest(exposures)) if _oldest(exposures) or is_grouped(exposures.ages) else exposures
    )
    notes += (split_note("`exposures`"),) * is_grouped(exposures.ages)
    starts = spec.age_bands or deaths.ages[np.unique(deaths.ages // _BAND, return_index=True)[1]]
    if len(unknown := np.setdiff1d(starts, deaths.ages)):
        raise DataError("out_of_range", f"No age group of the data starts at {spans(unknown)}.", "age_bands")
    bands = np.searchsorted(deaths.ages, np.union1d(starts, deaths.ages[:1]))
    standard = within("standard", "", lambda: read_standard(spec.standard, spec.sex, nested, use))
    standard = standard.then(mortality_by_single_ages)

    def compared(table: MortalitySource) -> _Compared:
        expected = expected_deaths(table, single, deaths.ages, spec.exposure_type == "initial")
        if not expected.any():
            raise DataError("no_data", "No deaths are expected. Check `exposures` and `standard`.", "exposures")
        weighted = lives = Experience.by_lives(deaths, expected)
        if spec.amounts:
            means = np.nan_to_num(ratio(tables["amounts/exposures"].values, exposures.values))
            weighted = lives.by_amounts(tables["amounts/deaths"], means, spec.amounts.spread)
            if not weighted.expected.any():
                raise DataError("no_data", "No amounts are at risk.", "amounts/exposures")
        found = notes
        if not (standard.work and table is standard.outline):
            found += (*lives.size_notes(), *about("By amounts", weighted.size_notes() * bool(spec.amounts)))
            found += tuple(weighted.shape_notes(bands))
        return _Compared(table, lives, weighted, bands, found)

    return standard.then(compared)


def _oldest(exposures: Surface) -> int | None:
    return max(110, int(exposures.ages[-1])) if exposures.last_age == "open" else None


def _tables(spec: wire.ExperienceSpec) -> tuple[dict[str, Surface], Notes]:
    """A cell that is null in any is left out of all."""
    given: dict[str, Matrix] = {"deaths": spec.deaths, "exposures": spec.exposures}
    given |= {f"amounts/{name}": getattr(spec.amounts, name) for name in given if spec.amounts}
    last_age = spec.exposures.last_age or spec.deaths.last_age
    tables = {
        name: replace(read_matrix(own), last_age=last_age)
        .cut_times(read_range(spec.select.years))
        .cut_ages(read_range(spec.select.ages))
        for name, own in given.items()
    }
    require_same_grid(tables)
    if (grid := tables["exposures"]).axis != "years":
        raise DataError("years_needed", "Deaths go by `years`, and not by cohorts.", "deaths")
    for name, table in tables.items():
        table.refuse(table.values < 0, "negative_value", "The value is negative at {cells}.", name)
        at_risk: Floats = tables[name.replace("deaths", "exposures")].values
        message = "There are deaths but no exposure at {cells}."
        table.refuse((table.values > 0) & (at_risk == 0), "deaths_without_exposure", message, name)
    gaps = np.isnan([table.values for table in tables.values()]).any(axis=0)
    notes = total_as_last_row(grid, "`exposures`", "exposures")
    if (lost := gaps & (np.nansum([table.values for table in tables.values()], axis=0) > 0)).any():
        message = (
            f"Some table is null at {grid.cells(lost)}, and those cells were left out. If nobody died there, give 0."
        )
        notes += (Note("missing_cells", f"{message} Otherwise the ratio is too high."),)
    return {name: replace(table, values=np.where(gaps, 0, table.values)) for name, table in tables.items()}, notes


KIND = Kind(wire.ExperienceSpec, wire.ExperienceResult, wire.ExperienceDiagnostics, prepare, compute)
