"""The charts of the pension kinds."""

from functools import partial

from service.web.charts.forms import Chart, Json, Shown, cells, estimated, last, lines, row, stated


def annuity(spec: Json, result: Json, diagnostics: Json) -> Shown:
    factors, unit = result["factors"], "Present value of 1 a year"
    for age in factors["ages"][:4]:
        yield from last(row(factors, age), f"Factor at age {age} in {{}}", ".3f")
    if result.get("one_in_200"):
        yield from last(row(result["one_in_200"], age := factors["ages"][0]), f"One in 200 at age {age} in {{}}", ".3f")
    bands = {
        level: {end: [each[0] for each in values] for end, values in band.items()}
        for level, band in factors.get("bands", {}).items()
    }
    by_age = {"ages": factors["ages"], "values": cells(factors)[:, 0], "bands": bands}
    yield Chart("factors", f"Annuity factors in {factors['years'][0]}", partial(lines, {"Factor": by_age}, unit))
    if len(factors["years"]) > 1:
        by_year = {f"Age {age}": row(factors, age) for age in factors["ages"][:6]}
        yield Chart("factors-by-year", "Annuity factors by year of valuation", partial(lines, by_year, unit))


def liability(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from stated(result["present_value"], "The present value of the pensions", ",.0f")
    yield from estimated(result["present_value"], "Present value", ",.0f")
    yield from estimated({"value": result["one_in_200"]}, "One in 200", ",.0f")
    yield from estimated(result["duration"], "Duration (years)", ".1f")
    yield Chart("payments", "Expected payments", partial(lines, {"All": result["payments"]}, "Amount a year"))
    if len(groups := result["groups"]) > 1:
        each = {name: own["payments"] for name, own in groups.items()}
        yield Chart("payments-by-group", "Expected payments, by group", partial(lines, each, "Amount a year"))
