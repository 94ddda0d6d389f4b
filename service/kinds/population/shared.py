"""What the kinds share that carry a population from year to year."""

from collections.abc import Mapping
from dataclasses import replace

from compute.grids.regridding import mortality_on
from compute.mortality.life_tables.intervals import Sex
from compute.mortality.projection.source import MortalitySource
from compute.population.assumptions.courses import yearly
from compute.population.assumptions.fertility import Fertility
from compute.population.assumptions.mortality import Mortality
from compute.population.step import SEXES
from compute.problems import DataError, Notes, about, inside
from compute.screens.population import of_sex_ratios, sex_ratio_advice
from compute.tables import Floats, Ints, Surface
from schemas.kinds import sources
from schemas.kinds.population.by_sex import MortalityBySex, PopulationBySex
from schemas.shapes import Series, Table
from service.kinds.convert import matrix, read_course
from service.kinds.fertility import sources as fertility_sources
from service.kinds.mortality import sources as mortality_sources
from service.kinds.mortality.standard import Use
from service.kinds.nesting import Nested, Pending, within

_SEX_RATIO_LIMITS = (0.5, 2.0)


def read_fertility(
    given: sources.FertilitySource, field: str, ages: Ints, years: Ints, nested: Nested
) -> Pending[Fertility]:
    """Its notes name it."""

    def checked(fertility: Fertility) -> Fertility:
        fertility = fertility.in_groups_of(int(ages[1]))
        fertility.require(ages, years)
        return replace(fertility, notes=about(_subject(field), fertility.notes))

    return within(field, _subject(field), lambda: fertility_sources.read_source(given, years, nested).then(checked))


def read_mortality(given: MortalityBySex, field: str, ages: Ints, years: Ints, nested: Nested) -> Pending[Mortality]:
    def checked(sexes: tuple[MortalitySource, MortalitySource]) -> Mortality:
        mortality = Mortality(sexes)
        with inside(field, _subject(field)):
            mortality.require(years)
        return mortality

    def of_sex(sex: Sex, source: sources.MortalitySource) -> Pending[MortalitySource]:
        at = f"{field}/{sex}"

        def read() -> Pending[MortalitySource]:
            own = mortality_sources.read_source(source, sex, nested, Use(int(ages[-1]), grouped=True))
            return own.then(lambda each: mortality_on(each, ages))

        return within(at, _subject(at), read)

    return of_sex("female", given.female).beside(of_sex("male", given.male)).then(checked)


def mortality_notes(mortality: Mortality, field: str, years: Ints) -> Notes:
    """What holds for both sexes is said once."""
    female, male = mortality.sexes
    shared = [note for note in female.notes if note in male.notes]
    notes = about(_subject(field), (*shared, *mortality.swap_notes(years)))
    for sex, own in zip(SEXES, mortality.sexes, strict=True):
        notes += about(_subject(f"{field}/{sex}"), (note for note in own.notes if note not in shared))
    return notes


def read_sex_ratios(given: Series | float, years: Ints) -> tuple[Floats, Notes]:
    ratios = yearly(read_course(given), years, "sex_ratio_at_birth", _SEX_RATIO_LIMITS, advice=sex_ratio_advice)
    return ratios, of_sex_ratios(ratios, years)


def by_sex(tables: Mapping[str, Surface], **labels: str | None) -> PopulationBySex:
    female, male = (matrix(tables[sex], **labels) for sex in SEXES)
    return PopulationBySex(female=female, male=male)


def day_of(female: Table, male: Table) -> str | None:
    """That of a count, unless it is the turn of the year."""
    days = {None if table.date in ("01-01", "12-31") else table.date for table in (female, male)}
    if len(days) > 1:
        raise DataError("grids_differ", "Women and men must be counted on the same `date`.", "population/male/date")
    return days.pop()


def _subject(field: str) -> str:
    return f"`{field.replace('/', '.')}`"
