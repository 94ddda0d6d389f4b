"""Signs that a mortality projection is wrong although its arithmetic is right. The thresholds are ours."""

from collections.abc import Iterator

import numpy as np

from compute.mortality.projection import Projection
from compute.problems import Note, Notes, spans
from compute.tables import Floats, Ints, Surface, widths

_DECADE = 10
_NOTABLE_GAIN = 0.05
_NOTABLE_JUMP = 1.0
_NOTABLE_RISE = 1.1
_NOTABLE_SPEEDUP = 1.3


def doubts(projection: Projection, observed_life_expectancy: Surface, jump_off_year: int) -> Notes:
    return (*_of_rates(projection), *_of_course(projection, observed_life_expectancy, jump_off_year))


def _of_rates(projection: Projection) -> Iterator[Note]:
    rates, lives = projection.central.rates, projection.central.life_expectancy
    if (rising := rates.values[:, -1] > _NOTABLE_RISE * rates.values[:, 0]).any():
        yield Note(
            "mortality_rises",
            f"Projected rates rise by over {_NOTABLE_RISE - 1:.0%} at ages {spans(rates.ages[rising])}. "
            "Check in `bx` and the residuals that this is a trend in the data, and not noise.",
        )
    surviving = np.exp(-(widths(rates.ages)[:-1] @ rates.values[:-1]))
    if rates.last_age == "open" and (crowded := surviving > 0.5).any():
        yield Note(
            "open_interval_large",
            f"From {rates.times[crowded][0]} most people live to the open group {rates.ages[-1]}+. A falling rate "
            "there overstates life expectancy, often by years. Give data to higher ages, or cut that group off "
            "with `select`, so that Kannisto's law replaces it.",
        )
    high, low = (projection.variants[name].life_expectancy.values[0] for name in ("high", "low"))
    if (crossed := (high > lives.values[0] + 0.01) | (low < lives.values[0] - 0.01)).any():
        yield Note(
            "variants_not_ordered",
            f"In {spans(lives.times[crossed])} the variants do not lie on either side of the central life "
            "expectancy, because rates move in opposite ways at different ages. Do not use them as high and low.",
        )


def _of_course(projection: Projection, observed: Surface, jump_off_year: int) -> Iterator[Note]:
    """Compares the pace of life expectancy, at the first reported age, with that of the fitted years."""
    lives = projection.central.life_expectancy
    age, years, future = lives.ages[0], lives.times, lives.values[0]
    past = observed.values[min(np.searchsorted(observed.ages, age), len(observed.ages) - 1)]
    times, past = observed.times[np.isfinite(past)], past[np.isfinite(past)]
    if len(times) < 2:
        return
    recent = slice(min(np.searchsorted(times, times[-1] - _DECADE), len(times) - 2), None)
    lately, overall = _pace(times[recent], past[recent]), _pace(times, past)
    subject = f"Life expectancy at {age}"

    if jump_off_year == times[-1]:
        expected = past[-1] + lately * (years[0] - times[-1])
        if abs(future[0] - expected) > _NOTABLE_JUMP:
            yield Note(
                "jump_at_start",
                f"{subject} was {past[-1]:.2f} in {times[-1]}, but is projected at {future[0]:.2f} in {years[0]}. "
                'Set `jump_off` to "observed", or fit fewer, more recent years.',
            )
    if len(years) < _DECADE:
        return
    next_decade = (future[_DECADE - 1] - past[-1]) / (years[_DECADE - 1] - times[-1])
    if lately > _NOTABLE_GAIN and next_decade < lately / 3 and jump_off_year == times[-1]:
        yield Note(
            "gains_stall",
            f"{subject} gained {lately:.2f} a year in {times[recent][0]}-{times[-1]}, but is projected to gain "
            f"{next_decade:.2f} a year from there to {years[_DECADE - 1]}. "
            "Compare with `lee-carter`, the trend `drift` and the jump-off `observed`.",
        )
    at_last, fastest = _pace(years[-_DECADE:], future[-_DECADE:]), max(lately, overall, _NOTABLE_GAIN)
    if at_last > _NOTABLE_SPEEDUP * fastest:
        yield Note(
            "gains_accelerate",
            f"{subject} is projected to gain {at_last:.2f} a year by {years[-1]}, though it gained "
            f"{overall:.2f} over the fitted years and {lately:.2f} lately. Compare with another model or trend.",
        )


def _pace(years: Ints, values: Floats) -> float:
    return float((values[-1] - values[0]) / (years[-1] - years[0]))
