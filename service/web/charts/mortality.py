"""The charts of the mortality kinds."""

from functools import partial

import numpy as np

from service.web.charts.forms import (
    COLOURS,
    Chart,
    Headline,
    Json,
    Shown,
    bars,
    cells,
    coloured,
    course,
    curves,
    figure,
    grouped,
    heat,
    last,
    line,
    lines,
    row,
    words,
)

_RATE, _PACE = "Deaths per person-year", "Yearly decline of the log rate"
_SPREAD = ("interquartile_range", "standard_deviation")
_CURVATURE = ("sharpest_corner", "quickest_plateau")


def life_table(spec: Json, result: Json, diagnostics: Json) -> Shown:
    lives = result["ex"]
    yield from course(row(lives, lives["ages"][0]), f"Life expectancy at {lives['ages'][0]}", ".1f")
    for age in [age for age in (0, 65) if age in lives["ages"]] or lives["ages"][:1]:
        yield from last(row(lives, age), f"Life expectancy at {age} in {{}}")
        yield Chart(
            f"life-expectancy-{age}",
            f"Life expectancy at {age}",
            partial(lines, {"Observed": row(lives, age)}, "Years"),
        )
    yield Chart("rates", "Death rates", partial(curves, result["mx"], _RATE, log=True))
    yield Chart("survival", "Survival curves", partial(curves, result["lx"], "Survivors"))
    yield from _rectangularization("", "", result)


def projection(spec: Json, result: Json, diagnostics: Json) -> Shown:
    """Of any kind. Each part is drawn if the result has it."""
    futures = result.get("populations") or {"": result}
    for name, future in list(futures.items())[:2]:
        lives, past = future["life_expectancy"], future["observed_life_expectancy"]
        for age in lives["ages"][:1]:
            subject = f"Life expectancy at {age}" + f" for {words(name).lower()}" * (len(futures) > 1)
            yield from course(row(lives, age), subject, ".1f", row(past, age) if age in past["ages"] else None)
    for n, age in enumerate(next(iter(futures.values()))["life_expectancy"]["ages"][:4]):
        for name, future in futures.items() if n < 2 else ():
            yield from last(row(future["life_expectancy"], age), f"Life expectancy at {age} in {{}}" + _of(name))
        yield Chart(f"life-expectancy-{age}", f"Life expectancy at {age}", partial(_life_expectancy, futures, age))
    if "common" in result:
        yield from _terms("-common", ", common factor", result["common"])
    for name, future in futures.items():
        key, of, judged = (
            f"-{name}" * bool(name),
            _of(name),
            diagnostics.get("populations", {}).get(name, diagnostics),
        )
        yield Chart(f"rates{key}", f"Projected death rates{of}", partial(curves, future["rates"], _RATE, log=True))
        if len(future["rates"]["years"]) > 1:
            yield Chart(f"improvement{key}", f"Projected improvement{of}", partial(_improvement, future["rates"]))
        yield Chart(f"survival{key}", f"Projected survival curves{of}", partial(_survival, future["probabilities"]))
        yield from _rectangularization(key, of, future)
        yield from _terms(key, of, future)
        if future.get("cohorts"):
            lives = future["cohorts"]["life_expectancy"]
            by_age = {f"At {age}": row(lives, age) for age in lives["ages"][:4]}
            yield Chart(f"cohort-life-expectancy{key}", f"Cohort life expectancy{of}", partial(lines, by_age, "Years"))
        if "first_decade" in judged:
            yield Chart(f"paces{key}", f"Past and forecast improvement{of}", partial(_paces, judged))
        else:
            yield Chart(
                f"residuals{key}", f"Residuals{of}", partial(heat, judged["residuals"], "ln observed - ln fitted")
            )
    for n, term in result.get("periods", {}).items():
        yield from _terms(f"-{n}", f", term {n}", term)
    if result.get("cohort"):
        yield Chart(
            "g", "The cohort term g(c)", partial(_with_forecast, result["cohort"], "gc", "Effect on the predictor")
        )
    if "age_map" in result:
        yield Chart("age-map", "Iso-transformed-age map", partial(_age_map, result["age_map"]))
        yield Chart("shift", "The shift S(t)", partial(_with_forecast, result, "shift", "Age (years)"))
        yield Chart(
            "slope", "The slope beta(t)", partial(_with_forecast, result, "slope", "Rise of the logit per year of age")
        )
    if "young_response" in result:
        yield Chart("shift", "The shift k(t)", partial(_with_forecast, result, "shift", "Years of age"))
    if "age_response" in result:
        yield Chart(
            "age-response",
            "How the curve moves with k",
            partial(lines, {"tau": result["age_response"]}, "Years of age per unit of k"),
        )


def decline_or_shift(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield Headline("Verdict", words(result["verdict"]))
    yield Headline("Error of a decline over that of a shift", f"{result['error_ratio']:.2f}")
    names, errors = ([model[key] for model in result["models"]] for key in ("model", "root_mean_square_error"))
    yield Chart(
        "models",
        "The five models",
        partial(bars, list(map(words, names)), {"Error": errors}, "Model", "RMS error of log rates"),
    )
    yield Chart("improvement", "The rate of improvement", partial(heat, result["rate_of_improvement"], _PACE))
    yield Chart(
        "age-increase",
        "The force of age increase",
        partial(heat, result["force_of_age_increase"], "Years of age a year"),
    )
    yield Chart(
        "inverse-surface", "The age at which a death rate is reached", partial(_levels, result["inverse_surface"])
    )
    for name in ("lee_carter", "horizontal_lee_carter"):
        table = diagnostics["residuals"][name]
        yield Chart(f"residuals-{name}", f"Residuals: {words(name)}", partial(heat, table, "ln graduated - ln fitted"))


def _of(population: str) -> str:
    return f", {words(population).lower() if population in ('female', 'male') else population}" * bool(population)


def _life_expectancy(futures: dict[str, Json], age: int) -> Json:
    traces = []
    for name, colour in coloured(futures):
        future = futures[name]
        if age in future["observed_life_expectancy"]["ages"]:
            past = row(future["observed_life_expectancy"], age)
            traces += line(past, f"Observed{_of(name)}", colour, dots=True, showlegend=not name)
        traces += line(row(future["life_expectancy"], age), words(name) or "Projected", colour)
        for variant, dash in {"low": "dash", "high": "dot"}.items() if len(futures) < 3 else ():
            lives = row(future["variants"][variant]["life_expectancy"], age)
            traces += line(lives, f"{words(variant)} mortality", colour, dash, showlegend=colour == COLOURS[0])
    return figure(traces, "years", "Years")


def _terms(key: str, of: str, terms: Json) -> Shown:
    if terms.get("ax"):
        yield Chart(f"a{key}", f"The baseline a(x){of}", partial(lines, {"a": terms["ax"]}, "Log rate"))
    if terms.get("bx"):
        if np.abs(np.diff(cells(terms["bx"]), 3)).max(initial=0) > 1e-9:  # not one that the model lays down
            yield Chart(f"b{key}", f"The response b(x){of}", partial(lines, {"b": terms["bx"]}, "Change per unit of k"))
        yield Chart(f"k{key}", f"The index k(t){of}", partial(_with_forecast, terms, "kt", "k"))


def _with_forecast(terms: Json, name: str, y: str) -> Json:
    return lines({"Fitted": terms[name], "Projected": terms.get(f"{name}_forecast")}, y)


def _rectangularization(key: str, of: str, future: Json) -> Shown:
    if measures := future.get("rectangularization"):
        spread, bends = ({words(name): measures[name] for name in names} for names in (_SPREAD, _CURVATURE))
        yield Chart(
            f"rectangularization{key}", f"Rectangularization: the spread of deaths{of}", partial(lines, spread, "Years")
        )
        if "ex" in future:
            yield Chart(
                "curvature",
                "Rectangularization: the two corners",
                partial(lines, bends, "Curvature of l(x), per year²"),
            )


def _improvement(rates: Json) -> Json:
    return heat(rates | {"years": rates["years"][1:], "values": -np.diff(np.log(cells(rates)))}, _PACE, signed=False)


def _survival(probabilities: Json) -> Json:
    alive = np.cumprod(np.vstack([np.ones(len(probabilities["years"])), 1 - cells(probabilities)[:-1]]), axis=0)
    return curves(probabilities | {"values": alive}, "Share alive")


def _paces(makeup: Json) -> Json:
    coming = makeup["long_pace"] | {"values": sum(cells(part) for part in makeup["first_decade"].values())}
    return lines(
        {"Next ten years": coming, "Recent past": makeup["recent_pace"], "Longer past": makeup["long_pace"]}, _PACE
    )


def _age_map(ages: Json) -> Json:
    traces = (
        each
        for age in ages["ages"]
        if age % 10 == 0
        for each in line(row(ages, age), f"Age {age} in the base year", showlegend=False)
    )
    return figure(traces, "years", "ages")


def _levels(points: list[Json]) -> Json:
    levels = sorted({point["log_rate"] for point in points})
    chosen = levels[:: max(len(levels) // 5, 1)][: len(COLOURS)]
    lines_at = [{"rate": f"m = {np.exp(p['log_rate']):.2g}", **p} for p in points if p["log_rate"] in chosen]
    return figure(grouped(lines_at, "rate", "year", "age"), "years", "ages")
