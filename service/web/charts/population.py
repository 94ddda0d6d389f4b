"""The charts of scenarios, of migration, and of split ages."""

from functools import partial
from itertools import pairwise

import numpy as np

from service.web.charts.forms import (
    COLOURS,
    Chart,
    Headline,
    Json,
    Shown,
    cells,
    curves,
    figure,
    heat,
    last,
    lines,
    row,
    words,
)

_MOST_LINES, _MOST_SPLITS = 16, 4
_COURSES = {
    "total": ("Total population", "People"),
    "support_ratio": ("Support ratio", "Working ages per pensioner"),
    "median_age": ("Median age", "Age (years)"),
    "tfr": ("Total fertility rate", "Children per woman"),
}


def scenario(spec: Json, result: Json, diagnostics: Json) -> Shown:
    projections = result["projections"]
    name = result["compared_with"] if result["compared_with"] in projections else next(iter(projections))
    main = projections[name]
    yield from last(main["total"], f"Population in {{}}, {name}", ",.0f")
    yield from last(main["support_ratio"], "Support ratio in {}")
    yield Headline("Year of the largest population", str(main["peak"]["year"]))
    others = [other for other in projections if other != name][: _MOST_LINES - 1]
    for key, (title, y) in _COURSES.items():
        named = {name: main[key]} | {other: projections[other][key] | {"bands": None} for other in others}
        yield Chart(key.replace("_", "-"), title, partial(lines, named, y))
    yield Chart("pyramid", f"Population pyramid, {name}", partial(_pyramid, main["population"]))
    ages = main["age_groups"]["ages"]
    groups = dict(zip([*(f"{a}-{b - 1}" for a, b in pairwise(ages)), f"{ages[-1]}+"], ages, strict=True))
    yield Chart(
        "age-groups",
        f"Age groups, {name}",
        partial(lines, {label: row(main["age_groups"], age) for label, age in groups.items()}, "People"),
    )
    events = {words(key): main[key] for key in ("births", "deaths", "net_migration")}
    yield Chart("events", f"Births, deaths and migration, {name}", partial(lines, events, "People a year"))
    for key, own in main.get("measures", {}).items():
        yield Chart(f"measure-{key}", words(key), partial(lines, {name: own}, words(key)))
    if chances := {words(key): each["by_year"] for key, each in main.get("chances", {}).items()}:
        yield from (headline for key, by in chances.items() for headline in last(by, f"Chance of {key} by {{}}", ".0%"))
        yield Chart("chances", "The chance that each event has happened", partial(lines, chances, "Probability"))
    for key, parts in result.get("doubt", {}).items():
        shares = {words(part): share for part, share in parts.items()}
        title = f"Where the doubt about the {words(key).lower()} comes from"
        yield Chart(f"doubt-{key.replace('_', '-')}", title, partial(lines, shares, "Share of the variance"))
    for other, parts in list(result["differences"].items())[:_MOST_SPLITS]:
        split = {words(key): part for key, part in parts.items() if key == "total" or cells(part).any()}
        yield Chart(f"difference-{other}", f"The difference that {other} makes", partial(lines, split, "People"))


def implied_migration(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from last(result["total"], "Net migrants in {}", ",.0f")
    means = {
        words(sex): {"ages": table["ages"], "values": cells(table).mean(axis=1)}
        for sex, table in result["migrants"].items()
    }
    yield Chart("by-age", "Mean net migration by age", partial(lines, means, "People a year"))
    if len(result["total"]["years"]) > 1:
        yield Chart("total", "Net migration", partial(lines, {"All": result["total"]}, "People a year"))
        for sex, table in result["migrants"].items():
            yield Chart(f"surface-{sex}", f"Net migration, {sex}", partial(heat, table, "People a year"))


def migration_forecast(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from last(result["mean_rate"], "Mean net migration to {}", ".2%")
    rates = {"Forecast": result["rate"], "Observed": result["observed_rate"]}
    yield Chart("rate", "Net migration rate", partial(lines, rates, "Net migrants per person"))
    yield Chart(
        "mean-rate", "Its mean so far", partial(lines, {"Forecast": result["mean_rate"]}, "Net migrants per person")
    )
    ages = {f"{words(flow)}, {sex}": own for flow in ("arriving", "leaving") for sex, own in result[flow].items()}
    yield Chart("by-age", "The ages of those who move", partial(lines, ages, "Share"))


def split_ages(spec: Json, result: Json, diagnostics: Json) -> Shown:
    name = "counts" if spec["counts"] else "rates"
    given, split = spec[name], result[name]
    yield Headline("Single ages", f"{split['ages'][0]}-{split['ages'][-1]}")
    grouped, single = (cells(table).reshape(len(table["ages"]), -1)[:, -1] for table in (given, split))
    group = np.searchsorted(given["ages"], split["ages"], side="right") - 1
    evenly = grouped[group] / (given.get("per") or 1) / (np.bincount(group)[group] if name == "counts" else 1)
    both = {key: {"ages": split["ages"], "values": own} for key, own in {"Split": single, "Groups": evenly}.items()}
    yield Chart("split", "The last column, split and in its groups", partial(lines, both, words(name)))
    if cells(split).ndim == 2 and cells(split).shape[1] > 1:
        yield Chart("columns", "Some columns", partial(curves, split, words(name)))


def _pyramid(population: Json) -> Json:
    """Men are drawn to the left, on an axis that shows no sign."""
    ages, years = population["female"]["ages"], population["female"]["years"]
    sides = {"Men": -cells(population["male"]), "Women": cells(population["female"])}
    level = max(population["female"].get("bands") or {}, key=int, default=None)
    ends = {
        name: np.array([band["lower"], band["upper"]], dtype=float)
        for name, sex in (("Men", "male"), ("Women", "female"))
        if level and (band := population[sex]["bands"][level])
    }
    reach = max(float(np.abs(list((ends or sides).values())).max()), 1e-9) * 1.05

    def whiskers(name: str, t: int) -> Json:
        if not ends:
            return {}
        inward, outward = (
            np.maximum([[-1], [1]] * (ends[name][..., t] - np.abs(sides[name][:, t])), 0).round(1).tolist()
        )
        left, right = (outward, inward) if name == "Men" else (inward, outward)
        return {"error_x": {"array": right, "arrayminus": left, "width": 0, "thickness": 1, "color": "#333333"}}

    def bars(t: int) -> list[Json]:
        return [
            {"type": "bar", "x": people[:, t].tolist(), "customdata": np.abs(people[:, t]).tolist()} | whiskers(name, t)
            for name, people in sides.items()
        ]

    look = {"y": ages, "orientation": "h", "hovertemplate": "Age %{y}: %{customdata:,.0f}"}
    traces = (
        bar | look | {"name": name, "marker": {"color": colour}}
        for bar, name, colour in zip(bars(0), sides, COLOURS, strict=False)
    )
    at_once = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}
    steps = [{"label": str(year), "method": "animate", "args": [[str(year)], at_once]} for year in years]
    slider = {"steps": steps, "currentvalue": {"prefix": "Year "}, "pad": {"t": 44}}
    drawn = figure(
        traces,
        "People of each age" + (f", with {level}% bands" if level else ""),
        "ages",
        barmode="overlay",
        bargap=0,
        sliders=[slider],
        legend={"x": 1, "xanchor": "right"},
    )
    step = float(f"{reach / 2.5:.0e}")
    ticks = [n * step for n in range(-3, 4)]
    drawn["layout"]["xaxis"] |= {
        "range": [-reach, reach],
        "tickvals": ticks,
        "ticktext": [f"{abs(x):,.10g}" for x in ticks],
    }
    return drawn | {"frames": [{"name": str(year), "data": bars(t)} for t, year in enumerate(years)]}
