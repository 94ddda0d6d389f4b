"""Finds the data of mortality, of fertility and of people among the tables, as parts of a spec."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.guide.interview import Interview, OpenError
from service.guide.sorts import Candidate

Json = dict[str, Any]
_Places = dict[str, dict[str, Candidate]]
"""Tables by place, and then by sex."""

SEXES = ("female", "male")
OF_DYING = ("deaths", "rates", "probabilities", "mortality")
OF_BEARING = ("birth_rates", "shares", "births")
_OPEN_AGES = (100, 95, 90, 85, 80)
_PER = {"per_person": None, "per_1000": 1000, "per_100000": 100_000}


@dataclass(frozen=True)
class Data:
    """Fields of a spec, and the first and the last year of which they hold observations."""

    fields: Json
    first: int
    last: int

    def horizon_to(self, year: int) -> int:
        return max(year - self.last, 1)


def of_sort(ask: Interview, sorts: Sequence[str], sex: str | None = None) -> list[Candidate]:
    """Those of the first sort that has any."""
    found = ([t for t in by_years(ask) if t.sort == sort and (sex is None or t.sex == sex)] for sort in sorts)
    return next(filter(None, found), [])


def by_years(ask: Interview) -> list[Candidate]:
    """Tables by ages and years. A stray year that has other age groups is passed over."""
    found = [each for each in ask.tables if each.span("ages") and each.span("years")]
    names = {each.key for each in found}
    return [t for t in found if not (t.key.rpartition(".")[0] in names and t.name.endswith(f".{t.span('years')[0]}"))]


def mortality(ask: Interview, sexes: Sequence[str] = (), until: int | None = None) -> Data:
    """As `populations`: of those `sexes`, or else of whichever there are."""
    wanted: Sequence[str | None] = sexes or [sex for sex in SEXES if of_sort(ask, OF_DYING, sex)] or [None]
    found = {sex: _of_dying(ask, sex) for sex in wanted}
    if None in found:
        (table, _) = found[None]
        found = {ask.one_of("sex", (*SEXES, "total"), table.sex if table else None): found[None]}
    ask.require_answers()
    first, last, select = _observed(ask, [table for table, _ in found.values() if table], until)
    return Data({"populations": {sex: {"sex": sex} | own | select for sex, (_, own) in found.items()}}, first, last)


def _of_dying(ask: Interview, sex: str | None) -> tuple[Candidate | None, Json]:
    whose, tables = f".{sex}" if sex else "", by_years(ask)
    if not tables:
        raise ask.lack("needs_mortality")
    at_risk = of_sort(ask, ["exposures", "population"], sex)
    has_pairs = any(d.entry["spans"] == e.entry["spans"] for d in of_sort(ask, ["deaths"], sex) for e in at_risk)
    likely = of_sort(ask, OF_DYING if has_pairs else (*OF_DYING[1:], "deaths"), sex)
    if not likely:
        ask.note("needs_mortality")
    if (table := ask.table(f"mortality{whose}", likely, tables)) is None:
        return None, {}
    holds = ask.one_of(f"holds{whose}", OF_DYING[:3], table.sort if table.sort in OF_DYING[:3] else None, "more")
    if holds != "deaths":
        per = ask.one_of(f"rate_unit{whose}", list(_PER), "per_person" if table.cells.max() <= 10 else None, "more")
        return table, {holds or "": table.reference(per=_PER.get(per or ""))}
    fitting = [each for each in at_risk if each.entry["spans"] == table.entry["spans"]]
    if (exposures := ask.table(f"exposures{whose}", fitting, tables)) is None:
        ask.note("needs_exposures")
        return None, {}
    counts = {"deaths": table.reference(), "exposures": exposures.reference()}
    if age := _age_to_pool_from(table, exposures):
        ask.note("pooled")
        return table, counts | {"open_age": int(ask.number(f"open_age{whose}", age, "more"))}
    return table, counts


def _age_to_pool_from(deaths: Candidate, exposures: Candidate) -> int | None:
    """A small population's count may have nobody at an old age at which somebody died in that year."""
    if any(deaths.table[axis] != exposures.table[axis] for axis in ("ages", "years")):
        return None
    ages = np.array(deaths.table["ages"])

    def is_sound(age: int) -> bool:
        dead, at_risk = (
            np.vstack([t.cells[ages < age], t.cells[ages >= age].sum(axis=0)]) for t in (deaths, exposures)
        )
        return not ((dead > 0) & (at_risk == 0)).any()

    usual, *lower = _OPEN_AGES
    return None if is_sound(usual) else next((age for age in lower if age in ages and is_sound(age)), None)


def fertility(ask: Interview, until: int | None = None) -> Data:
    """Of all birth orders together."""
    likely = of_sort(ask, OF_BEARING)
    likely = [each for each in likely if each.name.split(".")[-1] in ("all", "total")] or likely
    possible = [each for each in by_years(ask) if each.span("ages")[1] < 70]
    if not possible:
        raise ask.lack("needs_fertility")
    table = ask.table("fertility", likely, possible)
    ask.require_answers()
    assert table
    sorts = ("birth_rates", "fertility_per_1000", "shares", "births")
    holds = ask.one_of("holds.1", sorts, table.sort if table.sort in sorts else None, "more")
    fields: Json = {"rates": {"all": table.reference(per=1000 if holds == "fertility_per_1000" else None)}}
    used = [table]
    if holds == "shares":
        series = [each for each in ask.tables if not each.span("ages") and each.span("years")]
        if tfr := ask.table("tfr", [each for each in series if each.sort == "tfr"], series):
            fields, used = fields | {"scale_to_tfr": tfr.reference()}, [table, tfr]
    elif holds == "births" and (women := ask.table("women", of_sort(ask, ["women"]), possible)):
        fields, used = {"births": fields["rates"], "exposures": women.reference()}, [table, women]
    if holds in ("shares", "births") and len(used) == 1:
        ask.note("needs_fertility")
    ask.require_answers()
    first, last, select = _observed(ask, used, until)
    return Data(fields | select, first, last)


@dataclass(frozen=True)
class People:
    """`counts` are References by sex, and `years` those in which both have a count."""

    counts: Json
    years: list[int]
    totals: list[float]


def people(ask: Interview) -> People:
    if not (tables := [each for each in ask.tables if each.span("ages")]):
        raise ask.lack("needs_population")
    likely = {sex: [t for t in tables if t.sort == "population" and t.sex == sex] for sex in SEXES}
    likely = {sex: of_sort(ask, ["population"], sex) or own for sex, own in likely.items()}
    if not all(likely.values()):
        ask.note("needs_population")
    women, men = (ask.table(f"population.{sex}", likely[sex], tables) for sex in SEXES)
    if not (women and men):
        raise OpenError
    per = _unit_of_counts(ask, women.may_be_scaled)
    day = women.entry.get("date") or ask.one_of("day", ("01-01", "07-01", "10-01", "12-31"), "01-01")
    year = None if women.span("years") else int(ask.number("count_year", None))
    facts = {"per": per, "date": day if day != "01-01" else None, "year": year}
    sums = [dict(zip(t.table.get("years", [year]), t.cells.sum(axis=0), strict=True)) for t in (women, men)]
    years = [each for each in sums[0] if sums[0][each] and sums[1].get(each)]
    if not years:
        raise ask.lack("needs_population")
    totals = [float(sums[0][each] + sums[1][each]) * (1000 if per else 1) for each in years]
    return People({"female": women.reference(**facts), "male": men.reference(**facts)}, years, totals)


def areas(ask: Interview) -> tuple[Json, list[str]]:
    """The field `areas`, and their names."""
    by_file: dict[str, _Places] = {}
    for each in by_years(ask):
        if each.sex in SEXES and each.span("years")[0] < each.span("years")[1] and each.sort == "population":
            by_file.setdefault(str(each.dataset["id"]), {}).setdefault(each.place, {})[each.sex] = each
    paired = {file: both for file, places in by_file.items() if (both := _with_both_sexes(places))}
    if not paired:
        if len(by_file) < 2:
            raise ask.lack("needs_areas")
        return _areas_of_two_files(ask, list(by_file.values()))
    files = {str(each.dataset["id"]): each.dataset for each in ask.tables}
    texts = {file: files[file]["name"] or file for file in paired}
    file = ask.choice("areas", texts, next(iter(paired)) if len(paired) == 1 else None, "table")
    ask.require_answers()
    assert file
    places = paired[file]
    per = _unit_of_counts(ask, any(each["code"] == "unit_stated" for each in files[file]["warnings"]))
    named = {t["name"] for t in files[file]["tables"] if set(SEXES) & set(t["name"].split("."))}
    if named == {f"{place}.{sex}" for place in places for sex in SEXES}:  # one Reference then stands for them all
        return {"dataset": file} | ({"per": per} if per else {}), list(places)
    return _references(places, per), list(places)


def _areas_of_two_files(ask: Interview, files: Sequence[_Places]) -> tuple[Json, list[str]]:
    """A file for each sex: of the areas that both name, or else of one area."""
    places = _with_both_sexes({place: own | files[1][place] for place, own in files[0].items() if place in files[1]})
    if len(files) > 2 or len(places) < 2:
        return {"area": people(ask).counts}, ["area"]
    per = _unit_of_counts(ask, next(iter(places.values()))["female"].may_be_scaled)
    return _references(places, per), list(places)


def _with_both_sexes(places: _Places) -> _Places:
    """Under names that an area may have."""
    return {place.replace(".", "_") or "area": own for place, own in places.items() if len(own) == len(SEXES)}


def _references(places: _Places, per: float | None) -> Json:
    return {place: {sex: table.reference(per=per) for sex, table in own.items()} for place, own in places.items()}


def _unit_of_counts(ask: Interview, may_be_scaled: bool) -> float | None:
    """Their `per`. Persons are proposed only where nothing speaks against it."""
    unit = ask.one_of("count_unit", ("persons", "thousands"), None if may_be_scaled else "persons", "more")
    return 0.001 if unit == "thousands" else None


def _observed(ask: Interview, tables: Sequence[Candidate], until: int | None) -> tuple[int, int, Json]:
    """The years that they share, and the `select` that keeps those. Some files go on into a projection."""
    first, last = max(each.span("years")[0] for each in tables), min(each.last_year for each in tables)
    if last >= ask.this_year:
        last = int(ask.number("last_observed", until))
        ask.require_answers()
    if all(each.span("years")[0] == first and each.last_year == last for each in tables):
        return first, last, {}
    period = tables[0].entry.get("period") or 1
    label = max((year for year in tables[0].table["years"] if year + period - 1 <= last), default=first)
    return first, label + period - 1, {"select": {"years": [first, max(label, first)]}}
