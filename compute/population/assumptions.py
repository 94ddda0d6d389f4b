"""What a projection assumes of births, deaths and migration, from full tables or from short forms."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compute.mortality.projection.plausibility import crossing_notes
from compute.mortality.projection.source import MortalitySource
from compute.paths import Noise, correlation_of_changes
from compute.population import flows
from compute.population.clock import Clock
from compute.population.forecast.movers import Movers
from compute.population.regridding import fertility_on, migration_by_single_ages, split_note
from compute.population.single_ages import in_groups, is_grouped
from compute.population.step import SEXES, grouped_survival_ratios, survival_ratios
from compute.problems import DataError, Note, Notes, spans
from compute.screens.counts import total_as_last_row
from compute.screens.humans import POSSIBLE_TFR
from compute.screens.mortality import Deaths, of_sexes
from compute.sources import Source
from compute.tables import Floats, Ints, Series, Surface, require_single_ages, widths

Movement = Callable[[Floats], Floats]
"""From the people before a step to its net migrants."""

_HIGHEST_TFR = POSSIBLE_TFR[1]


@dataclass(frozen=True)
class Fertility:
    """Residents' rates are those of `source` times `resident_factor`, which has a value for each projected year."""

    source: Source
    resident_factor: Floats
    notes: Notes = ()
    step: int = 1

    @property
    def mothers(self) -> slice:
        return slice(int(self.source.rates.ages[0]) // self.step, int(self.source.rates.ages[-1]) // self.step + 1)

    def in_groups_of(self, step: int) -> "Fertility":
        source, notes = fertility_on(self.source, step)
        return replace(self, source=source, notes=self.notes + notes, step=step)

    def require(self, ages: Ints, years: Ints) -> None:
        own = self.source.rates.ages
        if self.step == 1:
            require_single_ages(own, "Fertility", "", "Split the groups with `in_groups_of`.")
        if own[-1] >= ages[-1]:
            raise DataError("too_few_ages", f"Mothers reach age {own[-1]}, but the population ends at {ages[-1]}+.")
        self.source.require(years, "")

    def by_year(self, years: Ints, noise: Noise | None) -> Iterator[Floats]:
        return map(np.multiply, self.source.by_year(years, noise), self.resident_factor)


@dataclass(frozen=True)
class Mortality:
    """Women's and men's, on the population's ages."""

    sexes: tuple[MortalitySource, MortalitySource]

    @property
    def correlation(self) -> float | None:
        """Of the yearly changes in the two sexes' indices, if both have paths."""
        indices = [each.source.random.index for each in self.sexes if each.source.random]
        return float(correlation_of_changes(indices)[0, 1]) if len(indices) == len(SEXES) else None

    def require(self, years: Ints) -> None:
        for sex, each in zip(SEXES, self.sexes, strict=True):
            if each.grid.ages[0] != 0:
                message = f"The rates start at age {each.grid.ages[0]}, and a population needs them from 0."
                raise DataError("too_few_ages", message, sex)
            each.source.require(years, sex)

    def crossing_notes(self, years: Ints) -> Notes:
        """A projection's observed years are passed over: children's rates cross there by chance."""
        if not len(years := years[years >= max(each.projected_from for each in self.sexes)]):
            return ()
        female, male = (Surface(each.grid.ages, years, each.source.at(years)) for each in self.sexes)
        return crossing_notes(female, male, "this assumption")

    def swap_notes(self, years: Ints) -> Notes:
        female, male = (
            Deaths(Surface(each.grid.ages, years[:1], each.source.at(years[:1])), None, "") for each in self.sexes
        )
        return of_sexes(female, male, "this assumption")

    def by_year(
        self, years: Ints, women: Noise | None, men: Noise | None, clock: Clock | None = None
    ) -> Iterator[tuple[Floats, ...]]:
        """Survival ratios, for each step of the `clock` if there is one.

        Sexes of one joint model have one index, and must then share all their noise.
        """
        if women and men and (correlation := self.correlation) is not None:
            men = women if correlation > 1 - 1e-9 else men.following(women, correlation)
        female, male = (each.source.by_year(years, n) for each, n in zip(self.sexes, (women, men), strict=True))
        ratios = partial(grouped_survival_ratios, width=clock.step) if clock and clock.step > 1 else survival_ratios
        for rates in zip(*(map(clock.means, (female, male)) if clock else (female, male)), strict=True):
            yield tuple(ratios(each.grid, m) for each, m in zip(self.sexes, rates, strict=True))


@dataclass(frozen=True)
class Migration:
    """`values` (sexes, ages, years) are net migrants, or their ratio to those of that age on 1 January."""

    values: Floats
    as_rates: bool
    notes: Notes

    def migrants(self, t: int, population: Floats) -> Floats:
        return self.values[:, :, t, None] * population if self.as_rates else self.values[:, :, t, None]

    def by_step(self, years: Ints, clock: Clock, noise: Noise | None) -> Iterator[Movement]:
        for mean in clock.means(np.moveaxis(self.values, 2, 0)[..., None]):
            yield partial(np.multiply, clock.step * mean) if self.as_rates else partial(_anyhow, clock.step * mean)


def _anyhow(migrants: Floats, population: Floats) -> Floats:
    return migrants


@dataclass(frozen=True)
class ForecastMigration:
    """`source` has the net rate of all ages. People come by fixed shares, and go in proportion to those there."""

    source: Source
    movers: Movers
    arriving: Floats
    leaving: Floats
    notes: Notes

    @classmethod
    def of(cls, source: Source, movers: Movers, ages: Ints, base: Floats, notes: Notes) -> "ForecastMigration":
        return cls(source, movers, *movers.among(ages, base), notes)

    def by_step(self, years: Ints, clock: Clock, noise: Noise | None) -> Iterator[Movement]:
        return (partial(self._migrants, rate[0], clock.step) for rate in clock.means(self.source.by_year(years, noise)))

    def _migrants(self, net: Floats, years: int, population: Floats) -> Floats:
        came, went = (years * flow * population.sum(axis=(0, 1)) for flow in self.movers.flows(net))
        going = self.leaving[..., None] * population
        going *= went / np.maximum(going.sum(axis=(0, 1)), 1e-300)
        return np.asarray(np.subtract(self.arriving[..., None] * came, going, out=going))


def migration(
    sources: Mapping[str, Source], as_rates: bool, ages: Ints, years: Ints, subject: str = "migration"
) -> Migration:
    """Ages are matched by label. Those that a table lacks have no migration, unless its last rate is open.

    Messages call the tables `subject`.
    """
    starts, ages = ages, np.arange(ages[-1] + 1)
    values = np.zeros((len(SEXES), len(ages), len(years)))
    notes: list[Note] = []
    for own, sex in zip(values, SEXES, strict=True):
        table = sources[sex].rates
        if table.axis != "years":
            raise DataError("years_needed", f"`{sex}` must go by `years`, and not by cohorts.", sex)
        sources[sex].require(years, sex)
        if not as_rates:
            notes += total_as_last_row(table, f"`{sex}`", sex)
        given, same_end = sources[sex].at(years), table.ages[[0, -1]].tolist() == [0, ages[-1]]
        if is_grouped(table.ages):
            within = starts[(starts >= table.ages[0]) & (starts <= table.ages[-1])]
            notes += [] if np.isin(within, table.ages).all() else [split_note(subject)]
            table = migration_by_single_ages(replace(table, times=years, values=given), as_rates)
            given = table.values
        if as_rates:
            message = "The rate of migration is below -1 or above 10 at {cells} (the first is {value}). "
            message += "If the rates are per 1,000, set `per` to 1000 in both tables, or to 100 for percent."
            table.refuse((table.values < -1) | (table.values > 10), "implausible_rates", message, sex)
            own[table.ages[table.ages <= ages[-1]]] = given[table.ages <= ages[-1]]
            own[ages > table.ages[-1]] = given[-1] * (table.last_age == "open")
        else:
            np.add.at(own, np.minimum(table.ages, ages[-1]), given)
        if not same_end:
            notes.append(Note("ages_aligned", _alignment(sources[sex].rates, table.ages, sex, as_rates, int(ages[-1]))))
    if len(starts) < len(ages):
        values = in_groups(ages, values.swapaxes(0, 1), starts).swapaxes(0, 1)
        values /= np.diff(starts, append=len(ages))[:, None] if as_rates else 1
    return Migration(values, as_rates, tuple(dict.fromkeys(notes)))


def _alignment(given: Surface, single_ages: Ints, sex: str, as_rates: bool, open_age: int) -> str:
    """A last group is split as if it were closed, but an open one's rate reaches beyond those `single_ages`."""
    goes_on = as_rates and given.last_age == "open"
    ages = f"{spans(single_ages[single_ages <= given.ages[-1]])}+" if goes_on else spans(single_ages)
    start = f"`{sex}` has the ages {ages}, and the population 0-{open_age}+."
    if single_ages[-1] > open_age:
        return f"{start} " + (f"The open group takes the rate of {open_age}." if as_rates else "Older ones are pooled.")
    if goes_on:
        return f"{start} The last rate goes on." + " Younger ages have none." * bool(single_ages[0])
    return f"{start} Others have none."


def course(given: Series | float, first_year: int, field: str, hold_last_year: bool = False) -> Source:
    """A number for all years, or straight lines through the years of a Series. It has one row."""
    if not isinstance(given, Series):
        return Source(Surface(np.array([0]), np.array([first_year]), np.array([[given]])), hold_last_year=True)
    if (gaps := np.isnan(given.values)).any():
        raise DataError("missing_cells", f"There is no value in {spans(given.labels[gaps])}. Leave those out.", field)
    given = given.by_year()
    years = np.arange(given.labels[0], given.labels[-1] + 1)
    return Source(
        Surface(np.array([0]), years, np.interp(years, given.labels, given.values)[None]), None, hold_last_year
    )


def yearly(
    given: Series | float,
    years: Ints,
    field: str,
    limits: tuple[float, float],
    hold: bool = False,
    advice: Callable[[float], str] = lambda _: "",
) -> Floats:
    """The values of a `course` in `years`. `advice` says what one beyond the limits may stand for."""
    source = course(given, int(years[0]), field, hold)
    source.require(years, field, way_out="Add a later year.")
    values: Floats = source.at(years)[0]
    if (outside := (values < limits[0]) | (values > limits[1])).any():
        message = (
            f"It is {values[outside][0]:g} in {years[outside][0]}, but must lie from {limits[0]:g} to {limits[1]:g}."
        )
        raise DataError("out_of_range", f"`{field}`: {message} {advice(values[outside][0])}".strip(), field)
    return values


def fertility_by_tfr(tfr: Source, pattern: Series) -> Source:
    """The `pattern` by age, scaled to each year's TFR."""
    message = f"The TFR is {{value}} in some year, but must lie from 0 to {_HIGHEST_TFR:g}. It is in births per woman."
    tfr.rates.refuse((tfr.rates.values < 0) | (tfr.rates.values > _HIGHEST_TFR), "out_of_range", message, "tfr")
    if (bad := ~(pattern.values >= 0)).any() or not pattern.values.sum():
        message = (
            f"`pattern` needs some births, and a value of 0 or more at each age. See age {spans(pattern.labels[bad])}."
        )
        raise DataError("negative_value", message, "pattern")
    values = np.outer(pattern.values / (pattern.values * widths(pattern.labels)).sum(), tfr.rates.values[0])
    return replace(tfr, rates=Surface(pattern.labels, tfr.rates.times, values))


def migration_by_total(
    total: Source, pattern: Mapping[str, Series], turnover: float | None = None
) -> dict[str, Source]:
    """The `pattern` by sex and age, made to meet each year's total as `flows` says. Without `turnover` it is shares."""
    both, totals = np.concatenate([each.values for each in pattern.values()]), total.rates.values[0]
    of_shares, _ = flows.turnover_of(both, totals, None)
    ends = np.cumsum([len(each.labels) for each in pattern.values()])
    moved = np.split(flows.meeting(both, turnover or of_shares, totals), ends[:-1])
    return {
        sex: replace(total, rates=Surface(each.labels, total.rates.times, own))
        for (sex, each), own in zip(pattern.items(), moved, strict=True)
    }
