"""Screens of results: a jump at the start, levels and growth that cannot be, and bands that mean nothing."""

from collections.abc import Iterator

import numpy as np

from compute.caller import unlikely, ways_out
from compute.problems import Note, Notes, spans
from compute.screens import humans
from compute.tables import Band, Floats, Ints, Mask, Series, Surface

_DECADE, _USUAL_STEPS = 10, 3
_TFR_JUMP, _BIRTHS_JUMP = 0.1, 1.5
_WIDEST_LIFE, _OLDEST_JUDGED = (15, 0.6), 100
_MOST_TIMES = 10
_HEADLINES = ("life_expectancy", "tfr", "completed", "total", "factors")


def jump(past: Series, future: Series, least: float) -> bool:
    """Whether the first year is off the last decade's course by `least`, and by far more than the years before were.

    A small or unsteady population's figures jump in any year.
    """
    known = np.isfinite(past.values)
    times, values = past.labels[known], past.values[known]
    if len(times) < 2:
        return False
    first = min(int(np.searchsorted(times, times[-1] - _DECADE)), len(times) - 2)
    pace = (values[-1] - values[first]) / (times[-1] - times[first])
    step = future.values[0] - values[-1]
    expected = pace * (future.labels[0] - times[-1] - (past.period - 1) / 2)  # a period stands for its middle year
    earlier = np.abs(np.diff(values[-2 - _DECADE : -1]) - pace * np.diff(times[-2 - _DECADE : -1]))
    return bool(abs(step - expected) > max(least, _USUAL_STEPS * np.median(earlier) if len(earlier) else 0))


def of_tfr(past: Series, future: Series, subject: str = "The TFR") -> Iterator[Note]:
    known = np.isfinite(past.values)
    if known.any() and jump(past, future, _TFR_JUMP * (last := past.values[known][-1]) * np.sqrt(past.period)):
        yield Note(
            "jump_at_start",
            f"{subject} was {last:.2f} in {past.labels[known][-1]}, but is projected at {future.values[0]:.2f} in "
            f"{future.labels[0]}. " + ways_out(select="if that year is incomplete, cut it off with `select`"),
        )
    low, high = np.nanmin(past.values, initial=humans.LIKELY_TFR[0]), humans.LIKELY_TFR[1]
    if (odd := (future.values < low / 2) | (future.values > high)).any():
        message = f"{subject} reaches {future.values[odd][0]:.2f} in {future.labels[odd][0]}, as no population's has."
        yield unlikely("implausible_tfr", f"{message} {_shorter(future.labels, odd)}".strip())


def of_mean_life(age: int, lives: Series) -> Notes:
    """Of a course of life expectancy at this age."""
    if not (beyond := age + lives.values > humans.LONGEST_MEAN_LIFE).any():
        return ()
    message = f"From {lives.labels[beyond][0]} the mean age at death is above {humans.LONGEST_MEAN_LIFE}. "
    return (unlikely("implausible_life_expectancy", (message + _shorter(lives.labels, beyond)).strip()),)


def of_population(totals: Series, infants: Floats, births: float, subject: str) -> Iterator[Note]:
    """`infants` are the base population's first few ages, and `births` those of the first year."""
    usual = float(infants.mean())
    if infants.all() and births and abs(np.log(births / usual)) > np.log(_BIRTHS_JUMP) + 4 / np.sqrt(usual):
        yield unlikely(
            "jump_at_start",
            f"{subject} has {births:,.0f} births in {totals.labels[0]}, but the youngest ages of `population` have "
            f"{usual:,.0f} each. Check that `fertility` is of these people, and counts all births.",
        )
    rows = min(_DECADE // int(totals.labels[1] - totals.labels[0]), len(totals.values) - 1)
    span = int(totals.labels[rows] - totals.labels[0])
    logs = np.log(np.maximum(totals.values, 1e-100))
    growth = (logs[rows:] - logs[:-rows]) / span
    if infants.all() and (fast := np.abs(growth) > humans.LIKELY_GROWTH * np.sqrt(_DECADE / span)).any():
        t = int(fast.argmax())
        yield unlikely(
            "implausible_growth",
            f"{subject} goes from {totals.values[t]:,.0f} people in {totals.labels[t]} to "
            f"{totals.values[t + rows]:,.0f} in {totals.labels[t + rows]}, by {np.expm1(growth[t]):+.0%} a year. "
            "Check the assumptions and their units.",
        )


def of_bands(name: str, table: Surface | Series) -> Notes:
    """Of the widest band. Every table's may be null or beside its centre; a headline figure's may be absurd too."""
    level, meaning = max(table.bands), name.rpartition(".")[2]
    centre, (lower, upper) = np.atleast_2d(table.values), (np.atleast_2d(end) for end in table.bands[level])
    slack = 0.05 * (upper - lower) + 1e-6 * np.abs(centre)
    beside = ((centre < lower - slack) | (centre > upper + slack)) & (level >= 50)
    faults = {
        "is null": np.isnan(lower + upper) & ~np.isnan(centre),
        "is too wide to mean anything": _absurd(meaning, table, centre, Band(lower, upper)),
        "does not hold its own centre": beside & (meaning in _HEADLINES or beside.mean() > 0.25),
    }
    labels = table.times if isinstance(table, Surface) else table.labels
    for fault, cells in faults.items():
        if cells.any():
            t, x = np.argwhere(cells.T)[-1]
            age = f" at age {table.ages[x]}" if isinstance(table, Surface) else ""
            message = (
                f"The {level}% band of `{name}` {fault} in {spans(labels[cells.any(axis=0)])}. In {labels[t]}{age} it "
                f"is {lower[x, t]:.4g} to {upper[x, t]:.4g}, about {centre[x, t]:.4g}. Do not use it there. "
                "More data or a simpler model would steady it. "
            )
            shorter = _shorter(labels, np.asarray(cells.any(axis=0))) if table.axis == "years" else ""
            return (Note("bands_unusable", (message + shorter).strip()),)
    return ()


def _absurd(meaning: str, table: Surface | Series, centre: Floats, band: Band) -> Mask:
    if meaning == "life_expectancy" and isinstance(table, Surface):
        ages = table.ages[:, None]
        wide = band.upper - band.lower > np.maximum(_WIDEST_LIFE[0], _WIDEST_LIFE[1] * centre)
        return np.asarray(wide | ((ages + band.upper > humans.LONGEST_MEAN_LIFE + 10) & (ages < _OLDEST_JUDGED)))
    if meaning in ("tfr", "completed"):
        return np.asarray(band.upper > humans.POSSIBLE_TFR[1])
    return np.asarray((band.upper > _MOST_TIMES * centre) & (centre > 0) & (meaning in _HEADLINES))


def _shorter(years: Ints, faulty: Mask) -> str:
    return ways_out(horizon=f"a `horizon` that ends before {years[faulty][0]} avoids it") if not faulty[0] else ""
