"""The spec that values pensions: on a published table, perhaps adjusted to the scheme, or else on a forecast."""

from collections.abc import Sequence

from service.guide import parts
from service.guide.interview import Interview
from service.guide.parts import SEXES, Json
from service.guide.sorts import Candidate

_YEARS_OF_PAYMENT = 110
_FEW_YEARS = 3


def pensions(ask: Interview) -> Json:
    tables = [each for each in ask.tables if each.span("ages")]
    amounts = _amounts(ask, tables)
    standards = [each for each in tables if _is_a_standard(each)]
    year = int(ask.number("valuation_year", ask.this_year))
    interest, indexation = ask.number("interest", None) / 100, ask.number("indexation", 0) / 100
    if standards:
        deaths = {sex: _standard(ask, sex, standards, tables, len(amounts) == 1) for sex in amounts}
    else:
        ask.tables = [each for each in ask.tables if each.sort != "amounts"]
        ask.narrow_to_one_place()
        past = parts.mortality(ask, list(amounts))
        forecast = {"kind": "mortality-forecast", **past.fields, "horizon": past.horizon_to(year + _YEARS_OF_PAYMENT)}
        deaths = {sex: {"spec": forecast} for sex in amounts}
    terms: Json = {"age_basis": "last-birthday", "indexation": indexation}
    terms["payments_per_year"] = ask.number("payments_per_year", 12, "more")
    groups = {
        {"female": "women", "male": "men"}[sex]: {"sex": sex, "amounts": own.reference(), "mortality": deaths[sex]}
        | terms
        for sex, own in amounts.items()
    }
    return {"kind": "liability", "year": year, "interest": interest, "groups": groups}


def _amounts(ask: Interview, tables: Sequence[Candidate]) -> dict[str, Candidate]:
    likely = [each for each in tables if each.sort == "amounts"]
    if not likely:
        ask.note("needs_amounts")
    found: dict[str | None, Candidate | None]
    if sexes := [sex for sex in SEXES if any(each.sex == sex for each in likely)]:
        found = {sex: ask.table(f"amounts.{sex}", [t for t in likely if t.sex == sex], tables) for sex in sexes}
    else:
        found = {ask.one_of("pensioners", SEXES, None): ask.table("amounts", likely, tables)}
    ask.require_answers()
    return {sex: table for sex, table in found.items() if sex and table}


def _is_a_standard(table: Candidate) -> bool:
    years = table.span("years")
    return table.sort in ("probabilities", "mortality") and (not years or years[1] - years[0] < _FEW_YEARS)


def _standard(
    ask: Interview, sex: str, standards: Sequence[Candidate], tables: Sequence[Candidate], alone: bool
) -> Json:
    def own(among: Sequence[Candidate], sort: str | None = None, unsexed: bool = True) -> list[Candidate]:
        found = [each for each in among if sort in (None, each.sort)]
        return [t for t in found if t.sex == sex] or [t for t in found if t.sex not in SEXES and unsexed]

    source: Json = {"hold_last_year": True}
    if table := ask.table(f"standard.{sex}", own(standards), tables):
        source["probabilities"] = table.reference(year=not table.span("years") and int(ask.number("table_year", None)))
    if scale := ask.table(f"improvement.{sex}", own(tables, "improvement"), tables, optional=True):
        source["improvement"] = scale.reference()
    else:
        ask.note("no_improvement")
    counts = [each for each in tables if each.sort in ("deaths", "exposures", "population") and each.span("years")]
    deaths = ask.table(f"scheme_deaths.{sex}", own(counts, "deaths", alone), counts, optional=True)
    if deaths and (exposures := ask.table(f"exposures.{sex}", own(counts, "exposures", alone), counts)):
        lives = {"deaths": deaths.reference(), "exposures": exposures.reference()}
        return {"spec": {"kind": "experience", "sex": sex, **lives, "standard": source}}
    return source
