"""The charts of scenarios, areas and groups, of migration, and of split ages."""

from functools import partial
from itertools import pairwise

import numpy as np

from service.web.charts.forms import (
    Chart,
    Headline,
    Json,
    Sentence,
    Shown,
    bars,
    cells,
    course,
    curves,
    heat,
    last,
    lines,
    row,
    words,
)
from service.web.charts.pyramids import pyramid

_MOST_LINES, _MOST_SPLITS, _RANKED = 16, 4, 12
_ASSUMED = ("fertility", "mortality", "migration")
_COURSES = {
    "total": ("Total population", "People"),
    "support_ratio": ("Support ratio", "Working ages per pensioner"),
    "median_age": ("Median age", "Age (years)"),
    "tfr": ("Total fertility rate", "Children per woman"),
}


def scenario(spec: Json, result: Json, diagnostics: Json) -> Shown:
    projections = result["projections"]
    name = result["compared_with"] if result["compared_with"] in projections else next(iter(projections))
    main, titles = projections[name], _in_words(list(projections))
    own = titles[name] or "Projected"
    yield from course(main["total"], "The population", ",.0f")
    yield from [Sentence(f"That is with {titles[name].lower()}.")] * bool(titles[name])
    yield from last(main["total"], "Population in {}", ",.0f")
    yield from last(main["support_ratio"], "Support ratio in {}")
    peak, years = main["peak"]["year"], main["total"]["years"]
    beyond = {years[0]: f"{peak} or earlier", years[-1]: f"{peak} or later"}
    yield Headline("Year of the largest population", beyond.get(peak, str(peak)))
    others = [other for other in projections if other != name][: _MOST_LINES - 1]
    for key, (title, y) in _COURSES.items():
        named = {own: main[key]} | {titles[other]: projections[other][key] | {"bands": None} for other in others}
        yield Chart(key.replace("_", "-"), title, partial(lines, named, y))
        if key == "total":
            yield Chart("pyramid", "Population pyramid", partial(pyramid, main["population"]))
    ages = main["age_groups"]["ages"]
    groups = dict(zip([*(f"{a}-{b - 1}" for a, b in pairwise(ages)), f"{ages[-1]}+"], ages, strict=True))
    yield Chart(
        "age-groups",
        "Age groups",
        partial(lines, {label: row(main["age_groups"], age) for label, age in groups.items()}, "People"),
    )
    events = {words(key): main[key] for key in ("births", "deaths", "net_migration")}
    yield Chart("events", "Births, deaths and migration", partial(lines, events, "People a year"))
    for key, measure in main.get("measures", {}).items():
        yield Chart(f"measure-{key}", words(key), partial(lines, {own: measure}, words(key)))
    if chances := {words(key): each["by_year"] for key, each in main.get("chances", {}).items()}:
        yield from (headline for key, by in chances.items() for headline in last(by, f"Chance of {key} by {{}}", ".0%"))
        yield Chart("chances", "The chance that each event has happened", partial(lines, chances, "Probability"))
    for key, parts in result.get("doubt", {}).items():
        shares = {words(part): share for part, share in parts.items()}
        title = f"Where the doubt about the {words(key).lower()} comes from"
        yield Chart(f"doubt-{key.replace('_', '-')}", title, partial(lines, shares, "Share of the variance"))
    for other, parts in list(result["differences"].items())[:_MOST_SPLITS]:
        split = {words(key): part for key, part in parts.items() if key == "total" or cells(part).any()}
        yield Chart(
            f"difference-{other}",
            f"Where the difference comes from: {titles.get(other, other).lower()}",
            partial(lines, split, "People"),
        )


def _in_words(combinations: list[str]) -> dict[str, str]:
    """Each by those of its assumptions in which they differ: `High fertility, no migration`."""
    parts = {name: dict(zip(_ASSUMED, name.split("-"), strict=True)) for name in combinations}
    varying = [of for of in _ASSUMED if len({own[of] for own in parts.values()}) > 1]
    return {
        name: words(", ".join(f"{'no' if own[of] == 'none' else own[of]} {of}" for of in varying))
        for name, own in parts.items()
    }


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
            yield Chart(f"surface-{sex}", f"Net migration, {words(sex).lower()}", partial(heat, table, "People a year"))


def migration_forecast(spec: Json, result: Json, diagnostics: Json) -> Shown:
    yield from last(result["mean_rate"], "Mean net migration to {}", ".2%")
    rates = {"Forecast": result["rate"], "Observed": result["observed_rate"]}
    yield Chart("rate", "Net migration rate", partial(lines, rates, "Net migrants per person"))
    yield Chart(
        "mean-rate", "Its mean so far", partial(lines, {"Forecast": result["mean_rate"]}, "Net migrants per person")
    )
    ages = {
        f"{words(flow)}, {words(sex).lower()}": own
        for flow in ("arriving", "leaving")
        for sex, own in result[flow].items()
    }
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


def multistate(spec: Json, result: Json, diagnostics: Json) -> Shown:
    groups = result["groups"]
    yield from course(result["total"], "The population", ",.0f")
    yield from last(result["total"], "Population in {}", ",.0f")
    for name, own in list(groups.items())[:_MOST_SPLITS]:
        yield from last(own["share"], f"Share of {name} in {{}}", ".1%")

    def each(key: str) -> Json:
        return {name: own[key] for name, own in list(groups.items())[:_MOST_LINES]}

    yield Chart("total", "Total population", partial(lines, {"All": result["total"]} | each("total"), "People"))
    yield Chart("shares", "The groups' shares", partial(lines, each("share"), "Share"))
    first = next(iter(groups))
    tfr = {"All residents": result["tfr"]} | each("tfr") | {f"{first}, official": groups[first]["official_tfr"]}
    yield Chart("tfr", "Total fertility rate", partial(lines, tfr, "Children per woman"))
    yield Chart("pyramid", "Population pyramid", partial(pyramid, result["population"]))
    for name, own in groups.items():
        events = {words(key): own[key] for key in ("births", "deaths", "net_migration", "moved_in", "moved_out")}
        yield Chart(f"pyramid-{name}", f"Population pyramid, {name}", partial(pyramid, own["population"]), name)
        yield Chart(f"events-{name}", f"What changes {name}", partial(lines, events, "People a year"), name)


def regional(spec: Json, result: Json, diagnostics: Json) -> Shown:
    ranked = [each for each in result["summary"] if each["growth"] is not None]
    yield from course(result["total"], "The population", ",.0f")
    yield from last(result["total"], "Population in {}", ",.0f")
    yield Headline("Areas that shrink", f"{sum(each['growth'] < 0 for each in ranked):,} of {len(ranked):,}")
    yield Chart("total", "Total population", partial(lines, {"All": result["total"]}, "People"))
    if len(ranked) > 1:
        yield Chart("growth", "The areas that grow most and least", partial(_ranking, ranked, "growth", "Growth (%)"))
    if len(ageing := [each for each in ranked if each["projected_share_old"] is not None]) > 1:
        draw = partial(_ranking, ageing, "projected_share_old", "Aged 65+ (%)")
        yield Chart("ageing", "The oldest and the youngest areas", draw)
    yield Chart("pyramid", "Population pyramid", partial(pyramid, result))
    for name, own in (result["parents"] | result["areas"]).items():
        yield from (Sentence(each.text, name) for each in course(own["total"], f"The population of {name}", ",.0f"))
        yield Chart(f"total-{name}", f"Total population, {name}", partial(lines, {name: own["total"]}, "People"), name)
        yield Chart(f"pyramid-{name}", f"Population pyramid, {name}", partial(pyramid, own), name)


def _ranking(areas: list[Json], by: str, unit: str) -> Json:
    ordered = sorted(areas, key=lambda each: -each[by])
    ends = ordered if len(ordered) <= 2 * _RANKED else ordered[:_RANKED] + ordered[-_RANKED:]
    drawn = bars([each["area"] for each in ends], {unit: [100 * each[by] for each in ends]}, "Area", unit)
    drawn["layout"]["xaxis"]["type"] = "category"  # codes are no numbers
    return drawn
