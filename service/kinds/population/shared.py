"""What the kinds share that carry a population from year to year."""

from compute.population.assumptions import Fertility, Mortality, yearly
from compute.problems import Notes, about, inside
from compute.tables import Floats, Ints
from schemas.kinds.population.scenario import MortalityBySex
from schemas.kinds.sources import FertilitySource
from schemas.shapes import Series
from service.kinds.convert import read_course
from service.kinds.fertility import sources as fertility_sources
from service.kinds.mortality import sources as mortality_sources
from service.kinds.nesting import Nested

_SEX_RATIO_LIMITS = (0.5, 2.0)


def read_fertility(
    given: FertilitySource, field: str, ages: Ints, years: Ints, nested: Nested
) -> tuple[Fertility, Notes]:
    with inside(field, _subject(field)):
        fertility = fertility_sources.read_source(given, years, nested)
        fertility.require(ages, years)
    return fertility, about(_subject(field), fertility.notes)


def read_mortality(
    given: MortalityBySex, field: str, ages: Ints, years: Ints, nested: Nested
) -> tuple[Mortality, Notes]:
    with inside(f"{field}/female", _subject(f"{field}/female")):
        female = mortality_sources.read_source(given.female, "female", nested, int(ages[-1]))
    with inside(f"{field}/male", _subject(f"{field}/male")):
        male = mortality_sources.read_source(given.male, "male", nested, int(ages[-1]))
    mortality = Mortality((female, male))
    with inside(field, _subject(field)):
        mortality.require(years)
    shared = [note for note in female.notes if note in male.notes]
    notes = about(_subject(field), (*shared, *mortality.crossing_notes(years)))
    for sex, own in {"female": female, "male": male}.items():
        notes += about(_subject(f"{field}/{sex}"), (note for note in own.notes if note not in shared))
    return mortality, notes


def read_sex_ratios(given: Series | float, years: Ints) -> Floats:
    return yearly(read_course(given), years, "sex_ratio_at_birth", _SEX_RATIO_LIMITS)


def _subject(field: str) -> str:
    return f"`{field.replace('/', '.')}`"
