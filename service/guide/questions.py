"""The spec that answers each question, by the recommended methods."""

from collections.abc import Callable
from contextlib import suppress

from schemas.proposals import Proposal, Question
from service.guide import parts
from service.guide.interview import NONE, Interview, OpenError
from service.guide.parts import SEXES, Json, People
from service.guide.pensions import pensions

_PATHS = 1000
_MIGRATION_YEARS, _WIDEST_GAP = 25, 12
_MIGRANTS = ("persons_a_year", "thousands_a_year", "thousands_a_period", "per_1000", "per_person")


def proposal(question: Question, ask: Interview) -> Proposal:
    spec = None
    with suppress(OpenError):
        if ask.tables:
            found = _SPECS[question](ask)
            ask.require_answers()
            spec = found
    return Proposal(asked=list(ask.asked.values()), notes=ask.notes, spec=spec, area=ask.area)


def _life(ask: Interview) -> Json:
    ask.narrow_to_one_place()
    return {"kind": "mortality-forecast", **parts.mortality(ask).fields, "horizon": ask.number("horizon", 50)}


def _births(ask: Interview) -> Json:
    ask.narrow_to_one_place()
    return {"kind": "fertility-forecast", **parts.fertility(ask).fields, "horizon": ask.number("horizon", 30)}


def _town(ask: Interview) -> Json:
    areas, names = parts.areas(ask)
    if len(names) > 1:
        choices = {"*": ask.words("all_areas")} | {name: name for name in names}
        ask.area = area if (area := ask.choice("town", choices, None)) != "*" else None
    return {"kind": "regional", "areas": areas, "horizon": ask.number("horizon", 25)}


def _best(ask: Interview) -> Json:
    has = {"of_life": parts.OF_DYING, "of_births": parts.OF_BEARING}
    likely = [subject for subject, sorts in has.items() if parts.of_sort(ask, sorts)] or ["of_areas"]
    subject = ask.one_of("subject", [*has, "of_areas"], likely[0] if len(likely) == 1 else None)
    ask.require_answers()
    if subject == "of_areas":
        return {
            "kind": "backtest",
            "regional": {"areas": parts.areas(ask)[0]},
            "methods": {"ours": {"kind": "regional"}},
        }
    ask.narrow_to_one_place()
    if subject == "of_births":
        data, kinds = {"fertility": parts.fertility(ask).fields}, ["fertility-forecast"]
    else:
        data = parts.mortality(ask).fields
        kinds = ["mortality-forecast", "lee-carter", *["li-lee"] * (len(data["populations"]) > 1)]
    return {"kind": "backtest", **data, "methods": {kind.replace("-", "_"): {"kind": kind} for kind in kinds}}


def _country(ask: Interview) -> Json:
    ask.narrow_to_one_place()
    people = parts.people(ask)
    last = people.years[-1]
    years = {str(year): str(year) for year in reversed(people.years)}
    base = int(ask.choice("base_year", years, str(last) if last <= ask.this_year else None, "more") or last)
    try:
        deaths = parts.mortality(ask, SEXES, base - 1)
    finally:  # so that all that is lacking is said at once
        births = parts.fertility(ask, base - 1)
    end = base + int(horizon := ask.number("horizon", 30)) + 2
    dying = {"kind": "mortality-forecast", **deaths.fields, "horizon": deaths.horizon_to(end)}
    fertility = {"spec": {"kind": "fertility-forecast", **births.fields, "horizon": births.horizon_to(end)}}
    sources = {"fertility": fertility, "mortality": {sex: {"spec": dying} for sex in SEXES}}
    known = max(deaths.first, births.first), min(deaths.last, births.last)
    if migration := _migration(ask, people, sources, known, base):
        sources["migration"] = {"spec": {"kind": "migration-forecast", **migration[0], "horizon": end - migration[1]}}
    return {
        "kind": "scenario",
        "base_year": base,
        "horizon": horizon,
        "simulations": _PATHS,
        "population": people.counts,
        **{name: {"medium": source} for name, source in sources.items()},
        "pension_age": ask.number("pension_age", 65, "more"),
    }


def _migration(
    ask: Interview, people: People, sources: Json, known: tuple[int, int], base: int
) -> tuple[Json, int] | None:
    """The data of a forecast, and a year that they reach: from a table, or else from what the counts imply."""
    series = [each for each in ask.tables if each.span("years") and not each.span("ages")]
    if table := ask.table("migration", [each for each in series if each.sort == "migration"], series, optional=True):
        unit, last = ask.one_of("migration_unit", _MIGRANTS, None), min(table.last_year, base - 1)
        period = table.entry.get("period") or 1
        per = {"thousands_a_year": 0.001, "thousands_a_period": 0.001 * period, "per_1000": 1000}.get(unit or "")
        data: Json = {"rate": table.reference(per=per)}
        if unit not in ("per_1000", "per_person"):
            data = {"migrants": {"total": data["rate"]}, "population": {"years": people.years, "values": people.totals}}
        first = table.span("years")[0]
        return data | {"select": {"years": [first, max(last - period + 1, first)]}}, last - period
    if by_age := _migrants_by_age(ask, people, base):
        return by_age
    counted = [year for year in people.years if max(known[0], base - _MIGRATION_YEARS) <= year <= min(known[1], base)]
    can_imply = len(counted) > 1 and counted[-1] - counted[-2] <= _WIDEST_GAP
    if can_imply and ask.one_of("migration_from", ("the_counts", NONE), "the_counts") == "the_counts":
        implied = {"kind": "implied-migration", "population": people.counts, **sources}
        return {"spec": implied | {"select": {"years": [counted[0], counted[-1]]}}}, counted[-1] - 2
    ask.note("closed")
    return None


def _migrants_by_age(ask: Interview, people: People, base: int) -> tuple[Json, int] | None:
    """From one table for each sex: of net migrants, or of those who came and of those who went."""
    tables = parts.of_sort(ask, ["migration"])
    for flows in (["inflows", "outflows"], ["migrants"]):
        likely = {(flow, sex): [t for t in tables if (t.flow, t.sex) == (flow, sex)] for flow in flows for sex in SEXES}
        if any(len(own) != 1 or (own[0].entry.get("period") or 1) > 1 for own in likely.values()):
            continue
        chosen = {key: ask.table(".".join(key), own, tables, optional=True) for key, own in likely.items()}
        if len(used := {key: table for key, table in chosen.items() if table}) < len(chosen):
            return None
        scaled = any(table.may_be_scaled for table in used.values())
        unit = ask.one_of("migration_unit", _MIGRANTS[:2], None if scaled else "persons_a_year", "more")
        per = 0.001 if unit == "thousands_a_year" else None
        data: Json = {flow: {sex: used[flow, sex].reference(per=per) for sex in SEXES} for flow in flows}
        first = max(table.span("years")[0] for table in used.values())
        last = max(first, min(base - 1, *(table.last_year for table in used.values())))
        data["population"] = {"years": people.years, "values": people.totals}
        return data | {"select": {"years": [first, last]}}, last - 1
    if tables:
        ask.note("migrants_unused")
    return None


_SPECS: dict[Question, Callable[[Interview], Json]] = {
    "country": _country,
    "town": _town,
    "life": _life,
    "births": _births,
    "pensions": pensions,
    "best": _best,
}
