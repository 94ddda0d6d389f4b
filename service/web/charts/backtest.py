"""The charts of a back-test."""

import re
from functools import partial

from service.web.charts.forms import Chart, Headline, Json, Sentence, Shown, bars, figure, grouped, trace, words

_MEASURES = {"completed": "Completed fertility", "cells": "People by age and sex", "total": "Total population"}
_UNITS = {"log_rates": "log rate", "rates": "births per woman and year", "tfr": "children", "completed": "share"}
_UNITS |= dict.fromkeys(("rate", "mean_rate"), "net migrants per person")
_UNITS |= dict.fromkeys(("total", "cells"), "share of the area")


def backtest(spec: Json, result: Json, diagnostics: Json) -> Shown:
    names, scores = ([rank[key] for rank in result["ranking"]] for key in ("method", "score"))
    names = list(map(words, names))
    for name, score in zip(names[:1], scores, strict=False):
        yield Sentence(f"{name} did best on these data, with {score:.2f} of the error of frozen rates.")
    yield from (
        Headline(f"Rank {n}: {name}", f"{score:.2f} of frozen rates' error")
        for n, (name, score) in enumerate(zip(names[:3], scores, strict=False), 1)
    )
    yield Chart(
        "ranking",
        "Errors beside those of frozen rates",
        partial(bars, names, {"Score": scores}, "Method", "Mean relative error"),
    )
    for by, x in {"horizon": "Years after the origin", "age": "ages"}.items():
        for measure in list(dict.fromkeys(row["measure"] for row in result[f"by_{by}"]))[:5]:
            rows = [row | {"method": words(row["method"])} for row in result[f"by_{by}"] if row["measure"] == measure]
            draw = partial(
                figure,
                grouped(rows, "method", by, "mean_absolute_error"),
                x,
                f"Mean absolute error ({_UNITS.get(measure, 'years')})",
            )
            yield Chart(f"errors-{measure}-by-{by}", f"Errors by {by}: {_measure(measure)}", draw)
    for level in dict.fromkeys(row["level"] for row in result["bands"]):
        yield Chart(
            f"coverage-{level}", f"Outcomes within the {level}% bands", partial(_coverage, result["bands"], level)
        )


def _measure(name: str) -> str:
    age = re.fullmatch(r"e(\d+)|life_expectancy_(\d+)", name)
    return f"Life expectancy at {age[1] or age[2]}" if age else _MEASURES.get(name) or words(name)


def _coverage(rows: list[Json], level: int) -> Json:
    held = {
        (words(row["method"]), _measure(row["measure"])): 100 * row["coverage"] for row in rows if row["level"] == level
    }
    methods, measures = (list(dict.fromkeys(names)) for names in zip(*held, strict=True))
    named = {measure: [held.get((method, measure)) for method in methods] for measure in measures}
    return bars(
        methods,
        named,
        "Method",
        "Outcomes (%)",
        over=[trace(methods, [level] * len(methods), "As promised", "#000000", "dash")],
    )
