"""Honours what a table's labels mean, for every kind at once: a spec's tables are made plain before any is read.

A table's place says what it holds. Where no rule is known for a place, a label that would change it is refused.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel

from compute import labels
from compute.problems import DataError, Note, Notes, about, inside, listed
from compute.tables import Floats, Surface, widths
from schemas.kinds import sources
from schemas.kinds.fertility.shared import FertilityData
from schemas.kinds.mortality.experience import Amounts, ExperienceSpec
from schemas.kinds.mortality.shared import MortalityData
from schemas.kinds.mortality.standard import StandardSource
from schemas.kinds.pensions.liability import Members
from schemas.kinds.population.migration_forecast import MigrationData
from schemas.kinds.population.regional import AreaData, Parent
from schemas.kinds.population.split_ages import SplitAgesSpec
from schemas.shapes import Matrix, Series, Table

M = TypeVar("M", bound=BaseModel)

Holds = Literal[
    "deaths", "exposures", "m", "q", "births", "women", "fertility", "people", "migrants", "migration", "counts"
]

_OF_MORTALITY: dict[str, Holds] = {"deaths": "deaths", "exposures": "exposures", "rates": "m", "probabilities": "q"}
_OF_MORTALITY["select_probabilities"] = "q"
_OF_FERTILITY: dict[str, Holds] = {"births": "births", "exposures": "women", "rates": "fertility"}
_FERTILITY_BY_AGE = ("pattern", "schedule", "model_rates", "first_marriages")
_COUNTS = ("deaths", "exposures", "births", "women", "people", "migrants", "counts")
_MOST_OF_A_CODE = 8
_SAID = dict.fromkeys(("last_width", "age_basis", "date", "unknown_age", "warnings"))


def plain(spec: M) -> tuple[M, Notes]:
    """The same spec with plain tables, and what was done to them or doubted in their files."""
    notes: dict[Note, list[str]] = {}

    def walk(node: Any, path: tuple[str, ...], holds: Holds | None, owner: Any) -> Any:
        if isinstance(node, Matrix | Series):
            with inside("/".join(path), f"`{'.'.join(path)}`"):
                table, said = _plain_table(node, holds, owner)
            for note in said:
                notes.setdefault(note, []).append(".".join(path))
            return table
        if isinstance(node, dict):
            changed = {key: walk(child, (*path, key), holds, owner) for key, child in node.items()}
            return node if all(changed[key] is child for key, child in node.items()) else changed
        if isinstance(node, list) and node and isinstance(node[0], BaseModel):
            return [walk(child, (*path, str(n)), holds, owner) for n, child in enumerate(node)]
        if not isinstance(node, BaseModel):
            return node
        parts = {
            name: new
            for name, child in vars(node).items()
            if isinstance(child, BaseModel | dict | list)
            and (new := walk(child, (*path, name), _held(node, name, holds), node)) is not child
        }
        return node.model_copy(update=parts) if parts else node

    found = walk(spec, (), None, None)
    return found, tuple(_told(notes))


def _told(notes: Mapping[Note, list[str]]) -> Iterator[Note]:
    """Thousands of areas may each have their own figure. The first few are given, and then only the places."""
    by_code: dict[str, list[Note]] = {}
    for note in notes:
        by_code.setdefault(note.code, []).append(note)
    for code, own in by_code.items():
        for note in own[:_MOST_OF_A_CODE]:
            yield from about(
                ", ".join(f"`{at}`" for at in notes[note][:4]) + " and more" * (len(notes[note]) > 4), [note]
            )
        if rest := [f"`{at}`" for note in own[_MOST_OF_A_CODE:] for at in notes[note]]:
            yield Note(code, f"The like holds for {listed(rest, 30)}.")


def _held(model: BaseModel, field: str, outer: Holds | None) -> Holds | None:
    if isinstance(model, MortalityData | StandardSource | ExperienceSpec | Amounts):
        return _OF_MORTALITY.get(field)
    if isinstance(model, Members):
        return "counts" if field == "amounts" else None
    if isinstance(model, SplitAgesSpec):
        return "migration" if field == "rates" else "counts"
    if isinstance(model, MigrationData):
        return "migrants" if field in ("migrants", "inflows", "outflows", "pattern") else None
    if isinstance(model, AreaData | Parent):
        return "people" if field in ("areas", "totals") else None
    if outer in ("people", "migrants", "migration") and field != "spec":
        return "migration" if field == "rates" else outer
    if isinstance(model, FertilityData | sources.FertilitySource) and field in _OF_FERTILITY:
        return _OF_FERTILITY[field]
    by_name: dict[str, Holds] = {"population": "people", "migration": "migrants", "shares": "migration"}
    return "fertility" if field in _FERTILITY_BY_AGE else by_name.get(field)


def _plain_table(table: Matrix | Series, holds: Holds | None, owner: Any) -> tuple[Matrix | Series, Notes]:
    notes = tuple(Note(each.code, each.message) for each in table.warnings or ())
    of_mothers = holds in ("births", "women", "fertility")
    stated = any(getattr(table, name) for name in _SAID) or _partners_width(holds, owner, table)
    if not table.ages or not (stated or (of_mothers and _has_open_end(table))):
        return table, notes
    surface = _surface(table)
    for step in (_unknown, _mothers if of_mothers else _as_it_is, _last_group, _ages, _day):
        surface, said = step(surface, table, holds, owner)
        notes += said
    labelled: dict[str, Any] = {"ages": surface.ages.tolist(), "last_age": surface.last_age, "bands": None} | _SAID
    labelled["date"] = table.date if holds in ("people", "counts") else None  # for the kind to align its years to
    if isinstance(table, Matrix):
        labelled |= {surface.axis: surface.times.tolist()}
    values = surface.values if isinstance(table, Matrix) else surface.values[:, 0]
    return table.model_copy(update=labelled | {"values": values * (table.per or 1)}), notes


def _surface(table: Matrix | Series) -> Surface:
    values = table.values.reshape(len(table.values), -1) / (table.per or 1)
    times = np.array(table.years or table.cohorts or [0])
    return Surface(np.array(table.ages), times, values, "cohorts" if table.cohorts else "years", table.last_age)


def _has_open_end(table: Matrix | Series) -> bool:
    ages = table.ages or []
    return len(ages) > 2 and ((ages[0] == 0 and ages[1] > 5) or (table.last_age == "open" and ages[-1] - ages[-2] > 1))


def _as_it_is(surface: Surface, table: Table, holds: Holds | None, owner: Any) -> tuple[Surface, Notes]:
    return surface, ()


def _unknown(surface: Surface, table: Table, holds: Holds | None, owner: Any) -> tuple[Surface, Notes]:
    if not any(table.unknown_age or ()):
        return surface, ()
    if holds in _COUNTS:
        return labels.shared_out(surface, np.array(table.unknown_age, dtype=float) / (table.per or 1))
    return surface, (Note("unknown_age_unused", "`unknown_age` was not used, since these are no counts to share out."),)


def _mothers(surface: Surface, table: Table, holds: Holds | None, owner: Any) -> tuple[Surface, Notes]:
    found = labels.of_childbearing(surface)
    width = widths(found.ages)
    first, last = found is not surface, surface.last_age == "open" and width[-1] > 1
    if last and width[-1] > labels.END_GROUP and holds != "women":
        message = 'Say how many years the last group stands for, with `last_width` and a "closed" `last_age`.'
        raise DataError("unequal_age_groups", message, "last_age")
    if holds == "women":
        kept, found = found, labels.women_of_end_groups(found, first, last)
        message = "An end group held women far from the ages of childbearing. It was given as many as its neighbour."
        return found, (Note("end_groups", message),) * (not np.array_equal(kept.values, found.values, equal_nan=True))
    groups = [f"under {found.ages[1]} counts as {found.ages[0]}-{found.ages[1] - 1}"] if first else []
    groups += [f"{found.ages[-1]} and over counts as {found.ages[-1]}-{found.ages[-1] + width[-1] - 1:g}"] * bool(last)
    message = f"Of the mothers' ages, {', and '.join(groups)}. Check that the rates' women are of those ages."
    return found, (Note("end_groups", message),) * bool(groups)


def _last_group(surface: Surface, table: Table, holds: Holds | None, owner: Any) -> tuple[Surface, Notes]:
    width = table.last_width or _partners_width(holds, owner, table)
    if not width or width == widths(surface.ages)[-1]:
        return replace(surface, last_age="closed") if width else surface, ()
    last, n = surface.values[-1], len(labels.pieces(surface.ages, width))
    if holds in ("deaths", "exposures", "m"):
        deaths, lived = labels.ageing_shares(surface.ages, width, _last_rate(surface, holds, owner))
        parts = last * {"deaths": deaths, "exposures": lived, "m": deaths / np.maximum(lived, 1e-300)}[holds]
    elif holds == "q":
        with np.errstate(all="ignore"):
            deaths, lived = labels.ageing_shares(surface.ages, width, np.zeros_like(last))
            parts = np.where(last < 1, -np.expm1(np.log1p(-last) * deaths), last)
    elif holds == "women":
        parts = np.tile(last / n, (n, 1))
    elif holds not in (None, "people"):
        as_rates = holds in ("fertility", "migration")
        parts = last * labels.smooth_shares(surface, width, as_rates) * (n if as_rates else 1)
    else:
        raise DataError("invalid_value", "This table takes no last group of another width.", "last_width")
    first = surface.ages[-1]
    message = f"The last group, {first}-{first + width - 1}, was split into {n} that keep its total."
    return labels.in_pieces(surface, width, parts), (Note("last_group_split", message),)


def _partners(holds: Holds | None, owner: Any) -> Iterator[Matrix]:
    """The counts that share a grid."""
    if holds in ("deaths", "exposures"):
        yield from (owner.deaths, owner.exposures)
    elif holds in ("births", "women"):
        yield from (*owner.births.values(), owner.exposures)


def _partners_width(holds: Holds | None, owner: Any, table: Any) -> int | None:
    """A table that does not say where it ends goes by one on the same grid that does."""
    alike = (each for each in _partners(holds, owner) if each.ages[-1] == table.ages[-1] and table.last_age != "open")
    return next((each.last_width for each in alike if each.last_width), None)


def _last_rate(surface: Surface, holds: Holds | None, owner: Any) -> Floats:
    if holds == "m":
        return np.asarray(surface.values[-1])
    deaths, exposures = map(_surface, _partners(holds, owner))
    years, of_deaths, of_exposures = np.intersect1d(deaths.times, exposures.times, return_indices=True)
    rate = np.zeros(len(surface.times))
    with np.errstate(all="ignore"):
        rate[np.isin(surface.times, years)] = deaths.values[-1, of_deaths] / exposures.values[-1, of_exposures]
    return rate


def _ages(surface: Surface, table: Table, holds: Holds | None, owner: Any) -> tuple[Surface, Notes]:
    basis = table.age_basis
    at_the_end = holds in ("people", "exposures", "women") and basis == "reached" and table.date == "12-31"
    of_a_scale = holds is None and basis == "nearest" and isinstance(owner, StandardSource)
    if basis in (None, "completed") or at_the_end or of_a_scale or (holds == "q" and basis == "nearest"):
        return surface, ()  # an actuary's q at the nearest age x runs from the exact age x, as ours does
    if (
        holds in ("people", "exposures", "women")
        and basis == "reached"
        and (holds == "people" or table.date == "01-01")
    ):
        found = labels.a_year_younger(surface)
    elif holds == "m":
        found = labels.rates_half_a_year_older(surface)
    elif holds == "q":
        found = labels.probabilities_half_a_year_older(surface)
    elif holds is None:
        raise DataError("invalid_value", "This table takes completed ages only.", "age_basis")
    else:
        level = holds in ("exposures", "women", "people")
        found = labels.half_a_year_younger(surface, holds in ("fertility", "migration"), level)
    what = "reached in the year" if basis == "reached" else "at the nearest birthday"
    return found, (Note("ages_converted", f"Ages {what} were turned into completed ones."),)


def _day(surface: Surface, table: Table, holds: Holds | None, owner: Any) -> tuple[Surface, Notes]:
    """Events have no day, whatever the label of their year is."""
    if not table.date or holds not in ("people", "exposures", "women"):
        return surface, ()
    elapsed = labels.elapsed_by(table.date)
    if holds != "people":
        if abs(elapsed - 0.5) < 0.01 or (table.period or 1) > 1 or not table.years:
            return surface, ()
        message = (
            f"These are counts on {table.date}, and no person-years. They were moved to the middle of each year, where "
            "the table has the neighbouring count."
        )
        return labels.at_mid_year(surface, elapsed), (Note("count_dated", message),)
    if table.date == "12-31" and table.years:
        message = "A count on 31 December was taken for that of 1 January of the next year."
        return replace(surface, times=surface.times + 1), (Note("count_dated", message),)
    return surface, ()
