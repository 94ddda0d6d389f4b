"""Screens of people, of their migrants, and of the sex ratio at birth. Arrays are (sexes, ages, years), women first."""

from collections.abc import Iterator

import numpy as np

from compute.caller import impossible, unlikely
from compute.problems import Note, Notes
from compute.screens import humans
from compute.tables import Floats, Ints

_SEXES = ("female", "male")
_OLD_AGE, _SWAPPED = 80, 1.3
_SHARE_OF_BIRTHS = (0.44, 0.56)
_GROSS_OVER_NET = 3.0


def of_people(counts: Floats, years: Ints) -> Iterator[Note]:
    if not _peopled(counts[..., 0].sum(axis=0)) or not (totals := counts.sum(axis=1)).all():
        return
    balance = np.abs(np.log(totals[1] / totals[0]))
    if balance[t := int(balance.argmax())] > np.log(humans.LIKELY_BALANCE):
        message = f"{years[t]} has {totals[0, t]:,.0f} women and {totals[1, t]:,.0f} men. "
        smaller = _SEXES[int(totals[:, t].argmin())]
        message += f'If `{smaller}` is in thousands, give it `"per": 0.001`.'
        yield _misfit(message, f"population/{smaller}", balance[t] > np.log(humans.POSSIBLE_BALANCE))
    elif (leaps := np.abs(np.diff(np.log(totals.sum(axis=0)))) > np.log(humans.POSSIBLE_BALANCE)).any():
        (before, after), t = totals.sum(axis=0)[leaps.argmax() :][:2], int(leaps.argmax())
        message = f"There are {before:,.0f} people in {years[t]} and {after:,.0f} in {years[t + 1]}. Use one unit."
        yield _misfit(message, "population", sure=True)
    (girls, boys), (women, men) = counts[:, :10].sum(axis=(1, 2)), counts[:, _OLD_AGE:].sum(axis=(1, 2))
    if girls > boys and men - 4 * np.sqrt(men + women) > _SWAPPED * women:
        yield unlikely(
            "sexes_swapped",
            f"There are more girls than boys, and {men:,.0f} men to {women:,.0f} women from age {_OLD_AGE} on. "
            "Check that `female` and `male` of `population` are not swapped.",
        )


def sex_ratio_advice(value: float) -> str:
    """The ratio that a number in another form stands for."""
    forms = {
        "boys per 100 girls": value / 100,
        "boys per 1,000 girls": value / 1000,
        "girls per boy": 1 / max(value, 1e-9),
        "girls per 100 boys": 100 / max(value, 1e-9),
        "girls per 1,000 boys": 1000 / max(value, 1e-9),
    }
    for whole, word in ((1, "share"), (100, "percentage")):
        if 0 < value < whole:
            forms[f"the {word} of boys"] = value / (whole - value)
            forms[f"the {word} of girls"] = (whole - value) / value
    fitting = [form for form, ratio in forms.items() if 1 <= ratio <= humans.LIKELY_SEX_RATIO[1]]
    return f"If it is {fitting[0]}, give {forms[fitting[0]]:.3f}." if fitting else "It is boys per girl, about 1.05."


def of_sex_ratios(ratios: Floats, years: Ints) -> Notes:
    if not (odd := (ratios < humans.LIKELY_SEX_RATIO[0]) | (ratios > humans.LIKELY_SEX_RATIO[1])).any():
        return ()
    value = float(ratios[odd][0])
    message = f"`sex_ratio_at_birth` is {value:g} in {years[odd][0]}. {sex_ratio_advice(value)}"
    if _SHARE_OF_BIRTHS[0] < value < _SHARE_OF_BIRTHS[1]:
        return (impossible("implausible_sex_ratio", message, "sex_ratio_at_birth"),)
    return (unlikely("unlikely_sex_ratio", message),)


def of_migration(
    values: Floats, as_rates: bool, base: Floats, years: Ints, field: str, ages: Ints | None = None
) -> Notes:
    """Against the `base` population (sexes, ages), in the median year that has any: one year may bring anything."""
    if not base.sum() or not (moving := values.any(axis=(0, 1))).any():
        return ()
    flows = (values * base[..., None] if as_rates else values)[..., moving] / base.sum()
    gross = float(np.median(np.abs(flows).sum(axis=(0, 1))))
    size = max(float(np.median(np.abs(flows.sum(axis=(0, 1))))), gross / _GROSS_OVER_NET)
    sex, age, t = np.unravel_index(np.abs(flows).argmax(), flows.shape)
    aged = age if ages is None else ages[age]
    cell = f"{values[..., moving][sex, age, t]:.3g} for {_SEXES[sex]}s aged {aged} in {years[moving][t]}"
    message = f"Each year's migration is about {size:.2g} of the population of {base.sum():,.0f}, with {cell}. "
    if gross < humans.LIKELY_MIGRATION[0]:
        advice = (
            "If it is in thousands, multiply it, or set a table's `per` to 0.001. If it is per person, use `rates`."
        )
        return (unlikely("unlikely_migration", message + ("Check `per`." if as_rates else advice)),)
    if size <= humans.LIKELY_MIGRATION[1]:
        return ()
    if as_rates:
        message += "If the rates are per 1,000, set `per` to 1000 in both tables, or to 100 for percent."
    else:
        message += 'If `population` is in thousands, give both its tables `"per": 0.001`.'
    if size > (humans.POSSIBLE_MIGRATION if as_rates else 1) and _peopled(base.sum(axis=0)):
        return (impossible("implausible_rates", message, field) if as_rates else _misfit(message, field, sure=True),)
    return (unlikely("unlikely_migration", message),)


def of_implied_migration(migrants: Floats, people: Floats, years: Ints) -> Notes:
    """Migration is what the other tables leave unexplained, so their faults all end up in it."""
    net = migrants.sum(axis=(0, 1)) / np.maximum(people.sum(axis=(0, 1)), 1e-100)
    t, infants = int(np.abs(net).argmax()), float(people[:, 0].sum())
    if abs(net[t]) > 2 * humans.LIKELY_MIGRATION[1] or abs(np.median(net)) > humans.LIKELY_MIGRATION[1]:
        sign = f"Net migration comes out at {net[t]:+.0%} of the population in {years[t]}"
    elif abs(of_infants := float(migrants[:, 0].sum())) > 0.3 * infants + 4 * np.sqrt(infants):
        sign = f"Net migration at age 0 comes out at {of_infants:+,.0f}, among {infants:,.0f} infants"
    else:
        return ()
    message = f"{sign}. Check that `population`, `fertility` and `mortality` are of the same people and borders."
    return (unlikely("unlikely_migration", message),)


def _misfit(message: str, field: str, sure: bool) -> Note:
    return impossible("sizes_differ", message, field) if sure else unlikely("unlikely_sizes", message)


def _peopled(by_age: Floats) -> bool:
    """A few cohorts alone are an exercise, or a scheme's members."""
    return bool((by_age > 0).mean() > 0.6)
