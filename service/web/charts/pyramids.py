"""A population by age and sex, with a slider for the year."""

import numpy as np

from service.web.charts.forms import COLOURS, Json, cells, figure


def pyramid(population: Json) -> Json:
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

    look = {"y": ages, "offset": 0, "orientation": "h", "hovertemplate": "Age %{y}: %{customdata:,.0f}"}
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
        legend={"x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "orientation": "h"},
    )
    drawn["layout"]["yaxis"]["range"] = [ages[0], ages[-1] + (ages[-1] - ages[-2] if len(ages) > 1 else 1)]
    step = float(f"{reach / 2.5:.0e}")
    ticks = [n * step for n in range(-3, 4)]
    drawn["layout"]["xaxis"] |= {
        "range": [-reach, reach],
        "tickvals": ticks,
        "ticktext": [f"{abs(x):,.10g}" for x in ticks],
    }
    return drawn | {"frames": [{"name": str(year), "data": bars(t)} for t, year in enumerate(years)]}
