"""Signs that a mortality projection is wrong although its arithmetic is right. The thresholds are ours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compute.caller import ways_out
from compute.problems import Note, Notes, spans
from compute.screens.projections import jump, of_mean_life
from compute.tables import Floats, Ints, Series, Surface, widths

_DECADE = 10
_NOTABLE_CROSSING = 1.05
_NOTABLE_GAIN = 0.05
_NOTABLE_JUMP = 0.6
_NOTABLE_RISE = 1.1
_NOTABLE_SPEEDUP = 1.3
_STEADY_YEARS = 5


def doubts(
    rates: Surface,
    lives: Surface,
    variants: tuple[Surface, Surface],
    observed: Surface,
    jump_off_year: int,
    by_single_ages: bool = False,
) -> Notes:
    """`lives`, `variants` (high and low mortality) and `observed` are life expectancies.

    A model that works `by_single_ages` is not misled by a large open group.
    """
    of_open_group = () if by_single_ages else _of_open_group(rates)
    if by_single_ages and rates.last_age == "open":  # its rate may rise as its people age
        rates = replace(rates, ages=rates.ages[:-1], values=rates.values[:-1])
    return (*_of_rates(rates, lives, variants), *of_open_group, *_of_course(lives, observed, jump_off_year))


def crossing_notes(female: Surface, male: Surface, subject: str) -> Notes:
    """Warns if men's rates start above women's and end clearly below. Both are on one grid."""
    ratio = male.values / np.maximum(female.values, 1e-100)
    # Observed rates cross by chance, and cross back. Projected ones go one way.
    steady = (np.diff(ratio) <= 1e-9).mean(axis=1) > 0.9 if len(female.times) > _STEADY_YEARS else False
    crossed = (ratio[:, :1] > 1) & (ratio < 1 / _NOTABLE_CROSSING) & np.reshape(steady, (-1, 1))
    if not crossed.any():
        return ()
    message = (
        f"In {subject}, men's mortality falls below women's at ages {spans(female.ages[crossed.any(axis=1)])}, from "
        f"{female.times[crossed.any(axis=0)][0]} on. `li-lee` and `mortality-forecast` keep the sexes together."
    )
    return (Note("sexes_cross", message),)


def order_notes(lives: Surface, high: Surface, low: Surface) -> Notes:
    """Of the life expectancies of the central projection, and of high and low mortality."""
    crossed = (high.values[0] > lives.values[0] + 0.01) | (low.values[0] < lives.values[0] - 0.01)
    message = (
        f"In {spans(lives.times[crossed])} the variants do not lie on either side of the central life "
        "expectancy, because rates move in opposite ways at different ages. Do not use them as high and low."
    )
    return (Note("variants_not_ordered", message),) if crossed.any() else ()


def _of_rates(rates: Surface, lives: Surface, variants: tuple[Surface, Surface]) -> Iterator[Note]:
    if (rising := rates.values[:, -1] > _NOTABLE_RISE * rates.values[:, 0]).any():
        yield Note(
            "mortality_rises",
            f"Projected rates rise by over {_NOTABLE_RISE - 1:.0%} at ages {spans(rates.ages[rising])}. "
            "Check in the parameters and the residuals that this is a trend in the data, and not noise.",
        )
    yield from of_mean_life(int(lives.ages[0]), Series(lives.times, lives.values[0]))
    yield from order_notes(lives, *variants)


def _of_open_group(rates: Surface) -> Iterator[Note]:
    surviving = np.exp(-(widths(rates.ages)[:-1] @ rates.values[:-1]))
    if rates.last_age == "open" and (crowded := surviving > 0.5).any():
        yield Note(
            "open_interval_large",
            f"From {rates.times[crowded][0]} most people live to the open group {rates.ages[-1]}+. A falling rate "
            "there overstates life expectancy, often by years. Give data to higher ages, or cut that group off "
            "with `select`, so that Kannisto's law replaces it.",
        )


def _of_course(lives: Surface, observed: Surface, jump_off_year: int) -> Iterator[Note]:
    """Compares the pace of life expectancy, at the first reported age, with that of the fitted years."""
    age, years, future = lives.ages[0], lives.times, lives.values[0]
    past = observed.values[min(np.searchsorted(observed.ages, age), len(observed.ages) - 1)]
    times, past = observed.times[np.isfinite(past)], past[np.isfinite(past)]
    if len(times) < 2:
        return
    recent = slice(min(np.searchsorted(times, times[-1] - _DECADE), len(times) - 2), None)
    lag = (observed.period - 1) / 2  # a period stands for its middle year
    lately, overall = _pace(times[recent], past[recent]), _pace(times, past)
    subject = f"Life expectancy at {age}"

    least = _NOTABLE_JUMP * np.sqrt(years[0] - times[-1] - lag)
    if jump_off_year == times[-1] and jump(Series(times, past, period=observed.period), Series(years, future), least):
        yield Note(
            "jump_at_start",
            f"{subject} was {past[-1]:.2f} in {times[-1]}, but is projected at {future[0]:.2f} in {years[0]}. "
            + ways_out(
                jump_off='set `jump_off` to "observed"',
                exclude_years=f"name {times[-1]} in `exclude_years` if that year is wrong or unusual",
            ),
        )
    if len(years) < _DECADE:
        return
    next_decade = (future[_DECADE - 1] - past[-1]) / (years[_DECADE - 1] - times[-1] - lag)
    if lately > _NOTABLE_GAIN and next_decade < lately / 3 and jump_off_year == times[-1]:
        yield Note(
            "gains_stall",
            f"{subject} gained {lately:.2f} a year in {times[recent][0]}-{times[-1]}, but is projected to gain "
            f"{next_decade:.2f} a year from there to {years[_DECADE - 1]}. "
            "Compare with `lee-carter`, set as Lee and Miller did.",
        )
    at_last, fastest = _pace(years[-_DECADE:], future[-_DECADE:]), max(lately, overall, _NOTABLE_GAIN)
    if at_last > _NOTABLE_SPEEDUP * fastest and times[-1] - times[0] >= _DECADE:
        yield Note(
            "gains_accelerate",
            f"{subject} is projected to gain {at_last:.2f} a year by {years[-1]}, though it gained "
            f"{overall:.2f} over the fitted years and {lately:.2f} lately. Compare with another model or trend.",
        )


def _pace(years: Ints, values: Floats) -> float:
    return float((values[-1] - values[0]) / (years[-1] - years[0]))
