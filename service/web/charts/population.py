"""The charts of scenarios and of implied migration."""

from functools import partial
from itertools import pairwise

import numpy as np

from service.web.charts.forms import COLOURS, Chart, Headline, Json, Shown, cells, figure, heat, last, lines, row, words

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


def _pyramid(population: Json) -> Json:
    """Men are drawn to the left, on an axis that shows no sign."""
    ages, years = population["female"]["ages"], population["female"]["years"]
    sides = {"Men": -cells(population["male"]), "Women": cells(population["female"])}
    reach = max(float(np.abs(list(sides.values())).max()), 1e-9) * 1.05

    def bars(t: int) -> list[Json]:
        return [
            {"type": "bar", "x": people[:, t].tolist(), "customdata": np.abs(people[:, t]).tolist()}
            for people in sides.values()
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
        "People of each age",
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
