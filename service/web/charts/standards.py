"""The charts of a scheme's experience, and of improvement scales."""

from functools import partial

from service.web.charts.forms import Chart, Headline, Json, Shown, curves, estimated, heat, lines, stated


def experience(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from stated(result["ratio"], "The ratio of actual to expected deaths", ".1%")
    yield from estimated(result["ratio"], "Actual over expected", ".1%")
    yield Headline("Credibility", f"{result['credibility']:.0%}")
    yield Headline("Factor on the standard", f"{result['factor']:.3f}")
    for key, title in {"by_age": "Actual over expected, by age", "by_year": "Actual over expected, by year"}.items():
        level = result[key] | {"values": [result["ratio"]["value"]] * len(result[key]["values"]), "bands": None}
        yield Chart(key.replace("_", "-"), title, partial(lines, {"Observed": result[key], "All": level}, "Ratio"))


def improvement_scale(spec: Json, result: Json, diagnostics: Json) -> Shown:
    scale, unit = result["improvement"], "Yearly improvement"
    yield Headline("Base year", str(result["probabilities"]["years"][0]))
    yield Chart("improvement", "Improvement by age", partial(curves, scale, unit))
    yield Chart("surface", "Improvement by age and year", partial(heat, scale, unit))
    yield Chart("base", "The base table", partial(curves, result["probabilities"], "Probability of dying", log=True))
