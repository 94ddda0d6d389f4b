import json

import plotly.graph_objects as go
import pytest

from service.kinds import KINDS
from service.specs.execution import accept, execute
from service.web.charts.catalogue import shown
from service.web.charts.forms import course, last
from tests.support.synthetic import SMALL, from_rates, log_gamma_spec, rank_one, schedule, walk

EXAMPLES = {name: json.loads(kind.example()) for name, kind in KINDS.items()}
SMALLEST = {
    f"{name}, one year": spec | {"horizon": 1}
    for name, spec in EXAMPLES.items()
    if "horizon" in KINDS[name].spec.model_fields
}
SMALLEST["scenario, one year"] |= {"simulations": 0, "compare_with": "low-medium-none"}
SMALLEST["regional, one year"] |= {"horizon": 5}
ODD = {
    "one table": SMALL,
    "no fit": log_gamma_spec(schedule(last_age=16), schedule()),
    "old ages and cohorts": from_rates(
        "lee-carter", rank_one(walk()), select={"ages": [70, 95]}, cohorts=[1930, 1931], levels=[]
    ),
}


def figures(spec):
    accepted = accept(spec)
    done = execute(accepted.spec)
    found = shown(*map(json.loads, (accepted.spec, done.result, done.diagnostics)))
    return {name: chart.figure() for name, chart in found.charts.items()}, found.headlines, json.loads(done.result)


@pytest.mark.parametrize("name", EXAMPLES | SMALLEST | ODD)
def test_every_chart_is_a_plotly_figure_with_named_axes(name):
    found, headlines, _ = figures((EXAMPLES | SMALLEST | ODD)[name])
    assert found
    assert headlines or name not in EXAMPLES
    for figure in map(go.Figure, found.values()):  # refuses any property that Plotly does not know
        assert all(
            (figure.data, figure.layout.title.text, figure.layout.xaxis.title.text, figure.layout.yaxis.title.text)
        )


def test_the_charts_show_the_results_own_numbers():
    found, headlines, result = figures(EXAMPLES["lee-carter"])
    lives, traces = (
        result["life_expectancy"],
        {trace["name"]: trace["y"] for trace in found["life-expectancy-65"]["data"]},
    )
    assert (traces["Projected"], traces["Projected: upper 95%"]) == (
        lives["values"][1],
        lives["bands"]["95"]["upper"][1],
    )
    assert headlines[0].value.startswith(f"{lives['values'][0][-1]:.2f}")

    found, _, result = figures(EXAMPLES["scenario"])
    final, men = found["pyramid"]["frames"][-1], result["projections"]["medium-medium-medium"]["population"]["male"]
    assert (final["name"], final["data"][0]["x"]) == ("2048", [-row[-1] for row in men["values"]])


def test_a_periods_value_is_not_said_to_be_its_first_years():
    past, future = {"years": [2010, 2015], "period": 5, "values": [5, 4]}, {"years": [2020, 2021], "values": [3, 2]}
    assert course(future, "It", ".0f", past)[0].text == "It goes from 4 in 2015-2019 to 2 in 2021."
    assert last(past, "TFR in {}")[0].label == "TFR in 2015-2019"


def test_a_population_that_still_grows_is_not_said_to_peak():
    _, headlines, _ = figures(EXAMPLES["scenario"] | {"horizon": 5, "simulations": 0})
    assert {each.label: each.value for each in headlines}["Year of the largest population"] == "2013 or later"


def test_a_legend_has_whole_words():
    found, _, _ = figures(EXAMPLES["fertility-forecast"])
    assert "Each age's 4-year change" in {trace["name"] for figure in found.values() for trace in figure["data"]}


def test_a_pyramids_bar_starts_at_its_age_and_the_oldest_is_in_full_view():
    found, _, _ = figures(EXAMPLES["regional"])
    assert [(bar["y"][:2], bar["offset"]) for bar in found["pyramid"]["data"]] == [([0, 5], 0)] * 2
    ages, layout = found["pyramid"]["data"][0]["y"], found["pyramid"]["layout"]
    assert layout["yaxis"]["range"] == [0, ages[-1] + 5]
    assert (layout["legend"]["y"], layout["legend"]["yanchor"]) == (1, "bottom")
