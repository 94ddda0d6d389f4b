"""The charts of the pension kinds."""

from functools import partial

from service.web.charts.forms import Chart, Json, Shown, cells, last, lines, row


def annuity(spec: Json, result: Json, diagnostics: Json) -> Shown:
    factors, unit = result["factors"], "Present value of 1 a year"
    for age in factors["ages"][:4]:
        yield from last(row(factors, age), f"Factor at age {age} in {{}}", ".3f")
    bands = {
        level: {end: [each[0] for each in values] for end, values in band.items()}
        for level, band in factors.get("bands", {}).items()
    }
    by_age = {"ages": factors["ages"], "values": cells(factors)[:, 0], "bands": bands}
    yield Chart("factors", f"Annuity factors in {factors['years'][0]}", partial(lines, {"Factor": by_age}, unit))
    if len(factors["years"]) > 1:
        by_year = {f"Age {age}": row(factors, age) for age in factors["ages"][:6]}
        yield Chart("factors-by-year", "Annuity factors by year of valuation", partial(lines, by_year, unit))
