"""What the forecast reads from a population's past: its level now, its paces of improvement, and how rough it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox

from compute.evidence import Evidence
from compute.mortality.forecast.evidence import evidence
from compute.mortality.forecast.grouping import Grouping, years_left
from compute.mortality.forecast.learned_pattern import PATTERN
from compute.mortality.forecast.lines import Freedom, Line, Lines
from compute.mortality.forecast.pattern import AHEAD_OF_BOTH, LEVELS, Pattern
from compute.mortality.forecast.pattern import stretched as stretched
from compute.mortality.forecast.shocks import LUCK, Shocks, shocks_in
from compute.mortality.observed.data import MortalityData
from compute.tables import Floats, Ints, Mask, covered, mid_ages, middles
from compute.timeseries.wandering import nearness

YEARS_USED = 50
RECENT, LONG = 3.0, 15.0
"""A year's weight in the two paces halves in this many years."""

_LATEST, _OPEN_MIX = 1.0, 50.0
_FROM_USUAL, _FROM_WIDER = Freedom(1, 0.012), Freedom(0.5, 0.004)
_FROM_LONG, _FROM_RECENT, _IN_A_SHOCK = Freedom(0.5, 0.01), Freedom(0.2, 0, 0.005), Freedom(0.6, 0, 1e-4)
_TRIED_LEVELS = np.arange(25.0, 95, 5)
_MOST_BEYOND_CHANCE = 0.15**2


@dataclass(frozen=True)
class Record:
    """One population's fitted years, and what else the caller knows of it."""

    data: MortalityData
    suppressed_below: int | None = None
    wider: MortalityData | None = None


@dataclass(frozen=True)
class History:
    """Log rates and yearly paces of decline at the data's ages, as of the last calm year.

    `index` is the log of overall mortality by year, and `roughness` the variance of its course over a calm one's.
    The variance of one year's log rate about its course is `scatter`, which is each age's own, plus `yearly`, which
    all ages share. `stage` is the population's level in the `Pattern`, and `oddness` how far its log rates lie above
    the usual ones there. `shock` is how far they lay above its own in the last fitted year, if that was a shock's.
    """

    years: Ints
    shocks: Mask
    index: Floats
    level: Floats
    recent_pace: Floats
    long_pace: Floats
    scatter: Floats
    yearly: float
    roughness: float
    residuals: Floats
    stage: float = LEVELS[-1]
    oddness: Floats | float = 0.0
    shock: Floats | float = 0.0


@dataclass(frozen=True)
class SingleAges:
    """What the course reads of a `History`, at all the single ages of `grouping`."""

    grouping: Grouping
    level: Floats
    recent_pace: Floats
    long_pace: Floats
    roughness: float
    stage: float
    oddness: Floats
    shock: Floats

    @property
    def response(self) -> Floats:
        """(groups, ages): how the log rates of the data's groups move with those of single ages."""
        return self.grouping.response(self.level)


@dataclass(frozen=True)
class Past:
    """`patchy` ages were set aside. `doubt` (ages, factors) is what chance leaves unknown of the level."""

    history: History
    single: SingleAges
    evidence: Evidence
    patchy: Mask
    doubt: Floats
    shocks: Shocks

    def log_rates(self, declines: Floats, steps: Ints) -> Floats:
        """Those of the data's groups, after the `declines` (single ages, steps).

        An open group sets out from its own rate. Its people are mostly younger than a life table's, and that fades.
        """
        pooled, level = self.single.grouping.pooled, self.single.level
        of_mix = np.outer(self.history.level - pooled(level), _recency(steps, _OPEN_MIX))
        return np.asarray(pooled(level[:, None] - declines) + of_mix)

    def by_part(self, declines: Floats, step: Ints) -> Floats:
        """From (parts, single ages) to (parts, groups), at one step. A group's ageing counts with the first part."""
        found = declines @ self.single.response.T
        whole = self.history.level - self.log_rates(declines.sum(axis=0)[:, None], step)[:, 0]
        return np.vstack([whole - found[1:].sum(axis=0), found[1:]])


def history(fitted: MortalityData, find_shocks: bool = True) -> History:
    return pasts_of([Record(fitted)], PATTERN, find_shocks)[0].history


def smooth_rates(data: MortalityData, found: Evidence) -> Floats:
    """One line through all the years, which should be few."""
    t = middles(data.years, data.period)
    lines = Lines(Grouping.of(data.grid), found, t - t.mean(), data.last_age == "open", data.period)
    return lines.rates(lines.fit(_nearest_usual(data, lines, PATTERN), np.ones(len(t)), _FROM_USUAL)[0])


def pasts_of(area: Sequence[Record], pattern: Pattern, find_shocks: bool = True) -> list[Past]:
    """Of the sexes of one area, which have the same years, and share their shocks."""
    drafts = [_draft(record, pattern, find_shocks) for record in area]
    first, weights = drafts[0], 1 / np.array([draft.by_chance + LUCK**2 for draft in drafts]).mean(axis=1)
    weights /= weights.sum()
    index, by_chance = weights @ [draft.index for draft in drafts], weights**2 @ [draft.by_chance for draft in drafts]
    shocks = shocks_in(first.lines.t, index, by_chance, first.data.period, find_shocks)
    for draft, record in zip(drafts, area, strict=True):
        if draft.wider and record.wider:
            shocks = _shared_with(draft.wider, record.wider.period, first.data, shocks)
    return [_finished(draft, shocks, pattern) for draft in drafts]


@dataclass(frozen=True)
class _Draft:
    """A first fit, to all years. `index` is overall mortality less its usual trend, and `by_chance` its variance."""

    data: MortalityData
    lines: Lines
    prior: Line
    index: Floats
    by_chance: Floats
    usual_pace: float
    wider: Past | None
    patchy: Mask


def _draft(record: Record, pattern: Pattern, find_shocks: bool) -> _Draft:
    data = record.data.in_years(record.data.years > record.data.years[-1] - YEARS_USED)
    now, grouping = data.years[-1] + data.period // 2, Grouping.of(data.grid)
    (found, patchy), t = evidence(data, record.suppressed_below), middles(data.years, data.period) - now
    lines, weights = Lines(grouping, found, t, data.last_age == "open", data.period), _recency(t, LONG)
    line, _ = lines.fit(_nearest_usual(data, lines, pattern), weights, _FROM_USUAL)
    prior, wider = _usual(data, grouping, pattern, _stage(data, line.level)), None
    if record.wider:
        (wider,) = pasts_of([Record(record.wider)], pattern, find_shocks)
        level, pace = (_lent(wider, grouping, each) for each in (wider.single.level, wider.single.long_pace))
        prior = Line(level - pace * (now - wider.history.years[-1] - record.wider.period // 2), pace)

    # Deaths count by the root of the years of life that they cost, so that a war shows as well as a pandemic.
    cost = np.sqrt(grouping.belongs @ years_left(line.level) / grouping.belongs.sum(axis=1))
    deaths, expected, known = found.given(lines.rates(line))
    shares = cost * (expected @ weights) / (cost @ expected @ weights)
    own_pace, usual_pace = (float(shares @ lines.by_group(each)[1]) for each in (line, prior))
    half = cost.mean() / 2
    by_chance = (cost**2 @ expected + half**2) / (cost @ (expected * known) + half) ** 2
    # The power 2/3 makes the errors of a small count symmetric, as the logarithm does those of a large one.
    power = 2 / 3 * by_chance / (by_chance + 0.05**2)
    index = boxcox((cost @ deaths + half) / (cost @ expected + half), power) - (own_pace - usual_pace) * t
    return _Draft(data, lines, prior, index, by_chance, usual_pace, wider, patchy)


def _finished(draft: _Draft, shocks: Shocks, pattern: Pattern) -> Past:
    """Three fits, each the prior of the next, look ever less far back. A shock at the end has halted progress."""
    data, calm, wider, grouping = draft.data, shocks.calm, draft.wider, draft.lines.grouping
    lines = replace(draft.lines, t=draft.lines.t + data.years[-1] - data.years[calm][-1])
    of_long, of_recent, of_latest = (calm * _recency(lines.t, each) for each in (LONG, RECENT, _LATEST))
    long, doubt = lines.fit(draft.prior, of_long, _FROM_WIDER if wider else _FROM_USUAL)
    turn = _lent(wider, grouping, wider.single.recent_pace - wider.single.long_pace) if wider else 0
    recent, _ = lines.fit(replace(long, pace=long.pace + turn), of_recent, _FROM_RECENT if wider else _FROM_LONG)
    now, _ = lines.fit(recent, of_latest, _FROM_RECENT)
    shock = np.zeros_like(now.level)
    if shocks.struck[-1]:
        expected = replace(now, level=now.level + (_lent(wider, grouping, wider.single.shock) if wider else 0))
        last = replace(lines, t=0 * lines.t).fit(expected, 1.0 * (lines.t == lines.t[-1]), _IN_A_SHOCK)[0]
        shock = last.level - now.level

    stage, response, course = _stage(data, now.level), grouping.response(now.level), lines.rates(recent)
    oddness = now.level - pattern.log_rates(grouping.x, data.rule.sex, stage)
    single = SingleAges(grouping, now.level, recent.pace, long.pace, shocks.roughness, stage, _smooth(oddness), shock)
    level, recent_pace = lines.by_group(now)
    found = History(
        years=data.years,
        shocks=shocks.struck,
        index=draft.index - draft.usual_pace * draft.lines.t,
        level=level,
        recent_pace=recent_pace,
        long_pace=lines.by_group(long)[1],
        scatter=_scatter(data, lines.evidence, course, level, of_recent),
        yearly=LUCK**2 * shocks.roughness,
        roughness=shocks.roughness,
        residuals=np.log(np.where(data.rates > 0, data.rates, np.nan) / course),
        stage=stage,
        oddness=response @ single.oddness,
        shock=response @ shock,
    )
    return Past(found, single, lines.evidence, draft.patchy, doubt, shocks)


def _shared_with(wider: Past, period: int, data: MortalityData, own: Shocks) -> Shocks:
    """A shock to the whole struck the part too, though its few deaths may not show it."""
    years = covered(wider.history.years[wider.history.shocks], period)
    struck = own.struck | (np.isin(covered(data.years, data.period), years).reshape(-1, data.period).mean(axis=1) > 0.3)
    shared = replace(own, struck=struck & ~own.dips, unrest=max(own.unrest, wider.shocks.unrest))
    return shared if shared.calm.any() else own


def _lent(wider: Past, grouping: Grouping, values: Floats) -> Floats:
    return np.interp(grouping.x, wider.single.grouping.x, values)


def _recency(t: Floats | Ints, half_life: float) -> Floats:
    return np.asarray(0.5 ** (np.abs(t) / half_life))


def _smooth(by_age: Floats) -> Floats:
    near = nearness(stretched(np.arange(0.5, len(by_age))), 5)
    return np.asarray(near @ by_age / near.sum(axis=1))


def _stage(data: MortalityData, level: Floats) -> float:
    return float(years_left(level)[0]) - AHEAD_OF_BOTH[data.rule.sex]


def _usual(data: MortalityData, grouping: Grouping, pattern: Pattern, stage: float) -> Line:
    return Line(pattern.log_rates(grouping.x, data.rule.sex, stage), pattern.pace(grouping.x, np.array([stage]))[:, 0])


def _nearest_usual(data: MortalityData, lines: Lines, pattern: Pattern) -> Line:
    """The usual line that expects as many deaths as there were, lately."""
    weights, found = _recency(lines.t, RECENT), lines.evidence
    tried = np.column_stack([pattern.log_rates(lines.grouping.x, data.rule.sex, each) for each in _TRIED_LEVELS])
    counts = [found.given(rates[:, None])[:2] for rates in np.exp(lines.grouping.pooled(tried)).T]
    surplus = [np.log(((deaths @ weights).sum() + 1e-9) / (expected @ weights).sum()) for deaths, expected in counts]
    stage = float(np.interp(0, np.maximum.accumulate(surplus), _TRIED_LEVELS))
    return _usual(data, lines.grouping, pattern, stage)


def _scatter(data: MortalityData, found: Evidence, course: Floats, level: Floats, weights: Floats) -> Floats:
    """Poisson's at today's deaths, and what the last years show beyond it at that age and its neighbours."""
    deaths, expected, known = found.given(course)
    expected *= (deaths.sum(axis=0) + 0.1) / (expected.sum(axis=0) + 0.1)
    excess = ((deaths - expected) ** 2 - expected * known) @ weights / np.maximum(expected**2 @ weights, 1e-12)
    near = nearness(mid_ages(data.ages), 3.5) * (expected @ weights)
    beyond = (near @ excess / np.maximum(near.sum(axis=1), 1e-12)).clip(0, _MOST_BEYOND_CHANCE)
    today = np.exp(level) * (found.exposures @ weights) / weights.sum() / data.period
    return np.asarray(np.log1p(beyond + 1 / np.maximum(today, 1)))
