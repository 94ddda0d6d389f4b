"""Signs that a mortality projection is wrong although its arithmetic is right. The thresholds are ours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compute.problems import Note, Notes, spans
from compute.tables import Floats, Ints, Surface, widths

_DECADE = 10
_LONGEST_MEAN_LIFE = 110
_NOTABLE_CROSSING = 1.05
_NOTABLE_GAIN = 0.05
_NOTABLE_JUMP, _USUAL_JUMPS = 1.0, 3
_NOTABLE_RISE = 1.1
_NOTABLE_SPEEDUP = 1.3
_FOR_A_JUMP = {
    False: 'Set `jump_off` to "observed", or fit fewer, more recent years.',
    True: "If that year is wrong or unusual, name it in `exclude_years`.",
}


def doubts(
    rates: Surface,
    lives: Surface,
    variants: tuple[Surface, Surface],
    observed: Surface,
    jump_off_year: int,
    by_single_ages: bool = False,
) -> Notes:
    """`lives`, `variants` (high and low mortality) and `observed` are life expectancies.

    A model that works `by_single_ages` is not misled by a large open group, and has no choice of jump-off.
    """
    of_open_group = () if by_single_ages else _of_open_group(rates)
    advice = _FOR_A_JUMP[by_single_ages]
    if by_single_ages and rates.last_age == "open":  # its rate may rise as its people age
        rates = replace(rates, ages=rates.ages[:-1], values=rates.values[:-1])
    return (*_of_rates(rates, lives, variants), *of_open_group, *_of_course(lives, observed, jump_off_year, advice))


def crossing_notes(female: Surface, male: Surface, subject: str) -> Notes:
    """Warns if men's rates start above women's and end clearly below. Both are on one grid."""
    ratio = male.values / np.maximum(female.values, 1e-100)
    crossed = (ratio[:, :1] > 1) & (ratio < 1 / _NOTABLE_CROSSING)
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
    if (beyond := lives.ages[0] + lives.values[0] > _LONGEST_MEAN_LIFE).any():
        yield Note(
            "implausible_life_expectancy",
            f"From {lives.times[beyond][0]} the mean age at death is above {_LONGEST_MEAN_LIFE}. Use a simpler model.",
        )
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


def _of_course(lives: Surface, observed: Surface, jump_off_year: int, for_a_jump: str) -> Iterator[Note]:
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

    if jump_off_year == times[-1]:
        expected = past[-1] + lately * (years[0] - times[-1] - lag)
        # A small or unsteady population's life expectancy jumps as much in any year.
        earlier = np.abs(np.diff(past[-2 - _DECADE : -1]) - lately * np.diff(times[-2 - _DECADE : -1]))
        if abs(future[0] - expected) > max(_NOTABLE_JUMP, _USUAL_JUMPS * np.median(earlier) if len(earlier) else 0):
            yield Note(
                "jump_at_start",
                f"{subject} was {past[-1]:.2f} in {times[-1]}, but is projected at {future[0]:.2f} in {years[0]}. "
                + for_a_jump,
            )
    if len(years) < _DECADE:
        return
    next_decade = (future[_DECADE - 1] - past[-1]) / (years[_DECADE - 1] - times[-1] - lag)
    if lately > _NOTABLE_GAIN and next_decade < lately / 3 and jump_off_year == times[-1]:
        yield Note(
            "gains_stall",
            f"{subject} gained {lately:.2f} a year in {times[recent][0]}-{times[-1]}, but is projected to gain "
            f"{next_decade:.2f} a year from there to {years[_DECADE - 1]}. "
            "Compare with `lee-carter`, the trend `drift` and the jump-off `observed`.",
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
