"""The charts of the fertility kinds."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from service.web.charts.forms import (
    COLOURS,
    Chart,
    Headline,
    Json,
    Shown,
    axis_of,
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
    some_columns,
    trace,
    words,
)

_RATE, _CHILDREN, _AGE = "Births per woman and year", "Children per woman", "Age (years)"
_SIGNS = {"tfr_level": "The TFR's level", "rate_level": "Each age's level"}
_SIGNS |= {f"change_{n}": f"Each age's {n}-year change" for n in (1, 4, 10)}
_SIGNS |= {f"tfr_change_{n}": f"The TFR's {n}-year change" for n in (1, 4)}
_FACTORS = {
    "completed": ("Completed fertility, projected", _CHILDREN),
    "tfr": ("Total fertility rate", _CHILDREN),
    "never_married": ("Never married at 50", "Share of women"),
    "expected_births": ("Couples' expected births", "Children per marriage"),
    "marital_coefficient": ("The coefficient of marital fertility", "Births over those expected"),
}


def log_gamma(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield Headline("Reliable fits", f"{diagnostics['reliable_fits']} of {diagnostics['schedules']}")
    yield Chart("lifetime", "Fitted lifetime totals C", partial(_lifetime, result["fits"]))
    for order, fitted in result["rates"].items():
        yield Chart(
            f"schedules-{order}",
            f"Observed and fitted schedules, {_order(order)}",
            partial(_schedules, spec, order, fitted),
        )
        if path := result["truncation_path"].get(order):
            yield Chart(f"truncation-{order}", f"Truncation path, {_order(order)}", partial(_truncation, path))


def cohort_fertility(spec: Json, result: Json, diagnostics: Json) -> Shown:
    variants = result["variants"]
    for name, variant in list(variants.items())[:6]:
        yield from last(variant["tfr"], f"TFR in {{}}, {name}")
    yield from _courses(variants, result["observed_tfr"])
    name = "medium" if "medium" in variants else next(iter(variants))
    yield from course(variants[name]["tfr"], "The total fertility rate", past=result["observed_tfr"])
    yield from _by_order(variants[name], f", {name}")
    yield Chart("residuals", "Residuals", partial(heat, diagnostics["residuals"], "Observed - model rate"))


def forecast(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from course(result["tfr"], "The total fertility rate", past=result["observed_tfr"])
    yield from last(result["tfr"], "TFR in {}")
    yield from last(result["completed"], "Completed fertility of cohort {}")
    yield from _courses({"forecast": result} | (result.get("variants") or {}), result["observed_tfr"])
    yield from _by_order(result, "")
    effects = {_SIGNS.get(name, words(name)): effect for name, effect in diagnostics["tfr_effects"].items()}
    yield Chart("effects", "What moves the TFR", partial(lines, effects, "Change in ln TFR"))


def tempo(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from last(result["tfr"], "TFR in {}")
    yield from last(result["adjusted_tfr"], "Bongaarts-Feeney TFR in {}")
    names = {"TFR": "tfr", "Bongaarts-Feeney": "adjusted_tfr", "Adjusted for cohort shifts": "cohort_adjusted_tfr"}
    names["Average cohort fertility"] = "average_cohort_fertility"
    yield Chart(
        "tfr",
        "The TFR and its adjustments",
        partial(lines, {name: result[key] for name, key in names.items()}, _CHILDREN),
    )
    yield Chart(
        "mean-age",
        "Mean age at birth",
        partial(lines, {"All": result["mean_age"]} | _of_orders(result, "mean_age"), _AGE),
    )
    if result["location_effect"]:
        effects = {words(name): result[f"{name}_effect"] for name in ("location", "dispersion", "shape")}
        yield Chart("effects", "The effects of timing on the TFR", partial(lines, effects, _CHILDREN))


def period_effects(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield Headline("Years that stand out", ", ".join(map(str, diagnostics["outstanding_years"][-10:])) or "none")
    ages, years = result["by_age"]["ages"], result["effect"]["years"]
    names = [
        f"Under {ages[1]}" if n == 0 and len(ages) > 1 else f"{age}+" if age == ages[-1] else f"{age}-{age + 4}"
        for n, age in enumerate(ages)
    ]
    parts = {"age": dict(zip(names, result["by_age"]["values"], strict=True))}
    parts["order"] = {name: effect["values"] for name, effect in _of_orders(result, "effect").items()}
    for by, named in parts.items():
        whole = line(result["effect"], "All", "#000000")
        yield Chart(
            f"effects-by-{by}", f"Period effects by {by}", partial(bars, years, named, "years", _CHILDREN, True, whole)
        )
    if result.get("lasting"):
        keys = {"Made up (type H)": "made_up", "Lasting (type H')": "lasting", "Not yet known": "undetermined"}
        kinds = {name: result[key]["values"] for name, key in keys.items()}
        yield Chart("lasting", "What became of them", partial(bars, years, kinds, "years", _CHILDREN, True))
    yield Chart(
        "tfr",
        "The TFR and the cohort model's",
        partial(lines, {"Observed": result["observed_tfr"], "Model": result["model_tfr"]}, _CHILDREN),
    )


def translation(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from last(result["tfr"], "TFR in {}")
    yield from last(result["completed"], "Completed fertility of cohort {}")
    totals = {"TFR": "tfr", "Completed fertility": "completed", "Bongaarts-Feeney": "adjusted_tfr"}
    yield Chart("indices", "Period and cohort totals", partial(_beside_formulas, result, totals, _CHILDREN))
    ages = {"Of the year": "period_mean_age", "Of the cohort": "cohort_mean_age"}
    yield Chart("mean-ages", "Mean ages at birth", partial(_beside_formulas, result, ages, _AGE))
    yield Chart("surface", "The fertility surface", partial(heat, result["rates"], _RATE, signed=False))


def marital(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from last(result["completed"], "Completed fertility of cohort {}")
    totals = {"As modelled": result["completed"], "With the base cohort's marriages": result["with_base_marriages"]}
    yield Chart("completed", "Completed fertility", partial(lines, totals, _CHILDREN))
    parts = {
        "Marriage": result["marriage_effect"]["values"],
        "Fertility within marriage": result["marital_effect"]["values"],
    }
    title = f"The change since cohort {diagnostics['base_cohort']}"
    yield Chart("effects", title, partial(bars, result["completed"]["cohorts"], parts, "cohorts", _CHILDREN, True))
    yield Chart("marriages", "First marriages", partial(curves, result["first_marriages"], "Per woman and year"))
    yield Chart(
        "marital-fertility",
        "Births by age at marriage",
        partial(curves, result["marital_fertility"], "Children per marriage"),
    )
    variants = {words(name): variant for name, variant in (result.get("variants") or {}).items()}
    for key, (title, y) in _FACTORS.items():
        if variants and variants["Medium"][key]:
            drawn = partial(lines, {name: variant[key] for name, variant in variants.items()}, y)
            yield Chart(f"projected-{key.replace('_', '-')}", title, drawn)


def monthly(spec: Json, result: Json, diagnostics: Json) -> Shown:
    for turn in result["turning_points"][-4:]:
        yield Headline(f"{words(turn['turn'])}, {_order(turn['order'])}", f"{turn['year']}-{turn['month']:02}")
    for order in dict.fromkeys(month["order"] for month in result["months"]):
        yield Chart(f"months-{order}", f"Monthly fertility, {_order(order)}", partial(_months, result, order))


def _order(order: str) -> str:
    return {"all": "all births", "marriage": "first marriages"}.get(order, f"order {order}")


def _of_orders(births: Json, name: str) -> dict[str, Json]:
    return {words(_order(order)): each[name] for order, each in births["orders"].items() if order != "all"}


def _courses(variants: Mapping[str, Json], observed: Json) -> Shown:
    def drawn_ahead(key: str, y: str, past: list[Json]) -> Json:
        drawn = lines({words(name): variant[key] for name, variant in variants.items()}, y)
        return figure([*drawn["data"], *past], axis_of(next(iter(variants.values()))[key]), y)

    yield Chart(
        "tfr",
        "Total fertility rate",
        partial(drawn_ahead, "tfr", _CHILDREN, line(observed, "Observed", "#000000", dots=True)),
    )
    yield Chart("completed", "Completed fertility", partial(drawn_ahead, "completed", _CHILDREN, []))
    yield Chart("mean-age", "Mean age at birth", partial(drawn_ahead, "mean_age", _AGE, []))


def _by_order(births: Json, of: str) -> Shown:
    yield Chart("rates", f"Projected rates{of}", partial(curves, births["rates"], _RATE))
    if orders := _of_orders(births, "completed"):
        yield Chart("orders", f"Completed fertility by order{of}", partial(lines, orders, _CHILDREN))


def _lifetime(fits: list[Json]) -> Json:
    traces = grouped([fit | {"order": words(_order(fit["order"]))} for fit in fits], "order", "cohort", "C")
    doubtful = [fit for fit in fits if not fit["reliable"]]
    marks = trace(
        [fit["cohort"] for fit in doubtful], [fit["C"] for fit in doubtful], "Not reliable", "#000000", dots=True
    )
    return figure(
        [*traces, *[marks | {"marker": {"symbol": "x", "color": "#000000"}}] * bool(doubtful)],
        "cohorts",
        "Events per woman",
    )


def _schedules(spec: Json, order: str, fitted: Json) -> Json:
    """The dots are the spec's own cells, with any that `select` kept from the fit."""
    given, traces = (spec["rates"] or spec["births"])[order], []
    by_years = axis_of(given) == "years"
    for cohort, values, colour in some_columns(fitted, 4):
        labels = [cohort + age * by_years for age in given["ages"]]
        observed = _cells_at(given, given["ages"], labels)
        if spec["exposures"]:
            observed = observed / np.where(
                (exposed := _cells_at(spec["exposures"], given["ages"], labels)) > 0, exposed, np.nan
            )
        traces.append(trace(fitted["ages"], values, f"Born {cohort}", colour))
        traces.append(trace(given["ages"], observed, f"Born {cohort}, observed", colour, dots=True, showlegend=False))
    return figure(traces, "ages", "Events per woman and year")


def _cells_at(table: Json, ages: list[int], labels: list[int]) -> np.typing.NDArray[np.float64]:
    rows, columns = ({label: n for n, label in enumerate(table[axis])} for axis in ("ages", axis_of(table)))
    found = [
        table["values"][rows[x]][columns[t]] if x in rows and t in columns else None
        for x, t in zip(ages, labels, strict=True)
    ]
    return np.asarray(np.array(found, dtype=float) / table.get("per", 1))


def _truncation(path: Json) -> Json:
    drawn = curves(path, "Fitted lifetime total C")
    drawn["layout"]["xaxis"]["title"]["text"] = "Last age that the fit saw (years)"
    return drawn


def _beside_formulas(result: Json, names: Mapping[str, str], y: str) -> Json:
    traces = []
    for name, colour in coloured(names):
        formula = result["closed_form"][names[name]]
        traces += line(result[names[name]], name, colour)
        traces += line(formula, f"{name}, by formula", colour, dots=True) * bool(np.isfinite(cells(formula)).any())
    return figure(traces, "Year, or year of birth", y)


def _months(result: Json, order: str) -> Json:
    def drawn(rows: list[Json], key: str, name: str, colour: str, dash: str = "solid") -> Json:
        own = [row for row in rows if row["order"] == order]
        return trace(
            [f"{row['year']:04}-{row['month']:02}" for row in own], [row[key] for row in own], name, colour, dash
        )

    months, turns = result["months"], drawn(result["turning_points"], "adjusted_tfr", "Turning point", "#000000")
    traces = [
        drawn(months, "tfr", "Observed", COLOURS[7], "dot"),
        drawn(months, "adjusted_tfr", "Seasonally adjusted", COLOURS[0]),
    ]
    traces += [
        drawn(months, "trend", "Trend", COLOURS[1]),
        turns | {"mode": "markers", "marker": {"size": 10, "color": "#000000"}},
    ]
    if any(row.get("tempo_adjusted_tfr") for row in months if row["order"] == order):
        traces.append(drawn(months, "tempo_adjusted_tfr", "Adjusted for tempo too", COLOURS[2]))
    return figure(traces, "Month", "TFR, at a yearly rate")
