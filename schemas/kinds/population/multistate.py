from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Diagnostics, Model, Name, invalid
from schemas.kinds.nesting import Source
from schemas.kinds.population.by_sex import MatricesBySex, MortalityBySex, PopulationBySex
from schemas.kinds.population.scenario import BasePopulation, MigrationSource, Stepping
from schemas.kinds.sources import FertilitySource
from schemas.shapes import Course, Matrix, Series


class PopulationGroup(Model):
    """People with rates of their own."""

    population: BasePopulation
    """Where it starts."""
    fertility: FertilitySource
    """Of its own women, whichever group their children join."""
    mortality: MortalityBySex
    """Of its people."""
    migration: MigrationSource | None = None
    """With the world outside all the groups. null is none."""
    children: Annotated[dict[Name, Course], Field(min_length=1)] | None = None
    """The shares of its mothers' births that join each group: numbers, or Series. null keeps all in this one."""


class Move(Source):
    """People who change group, as by naturalization."""

    origin: Name = Field(alias="from")
    """The group that they leave."""
    to: Name
    """The one that they join."""
    shares: MatricesBySex
    """Of those of each age on 1 January, who move within the year."""


class MultistateSpec(Stepping):
    """Groups that exchange people, such as nationals and foreigners, or regions with flows between them."""

    kind: Literal["multistate"]
    """Selects this kind."""
    groups: Annotated[dict[Name, PopulationGroup], Field(min_length=1, max_length=100)]
    """By name."""
    moves: Annotated[list[Move], Field(max_length=10_000)] = Field(default=[])
    """Between them."""

    @model_validator(mode="after")
    def _groups_exist(self) -> Self:
        named = {f"groups/{name}/children/{to}": to for name, own in self.groups.items() for to in own.children or ()}
        for n, move in enumerate(self.moves):
            named |= {f"moves/{n}/from": move.origin, f"moves/{n}/to": move.to}
            if move.origin == move.to or any((move.origin, move.to) == (m.origin, m.to) for m in self.moves[:n]):
                raise invalid("invalid_value", "A move joins two different groups, and is given once.", f"moves/{n}")
        for at, name in named.items():
            if name not in self.groups:
                raise invalid("population_not_found", f"`{name}` is no group. There are {', '.join(self.groups)}.", at)
        return self


class GroupsTogether(Model):
    """Stocks are of the base's day of each year. Events are yearly means over the step after it."""

    population: PopulationBySex
    """People by age."""
    age_groups: Matrix
    """Both sexes in the broad groups."""
    total: Series
    """All people."""
    births: Series
    """Children who belong here, whoever their mother is."""
    deaths: Series
    """Those of the newborn too."""
    net_migration: Series
    """With the world outside, as it was applied."""
    tfr: Series
    """Its women's births, over those women."""
    median_age: Series
    """null if it lies in the open group."""
    support_ratio: Series
    """People of working age, per person of pension age."""


class GroupProjection(GroupsTogether):
    """One group. Its total changes by births - deaths + net_migration + moved_in - moved_out."""

    share: Series
    """Of all people."""
    moved_in: Series
    """From other groups."""
    moved_out: Series
    """To other groups."""
    births_to_mothers: Series
    """Its women's, whichever group they join."""
    official_tfr: Series
    """As Japan defines it for its nationals: `births`, of any mother, over this group's women."""


class MultistateResult(GroupsTogether):
    """All residents, and each group."""

    groups: dict[str, GroupProjection]
    """By name."""


class MultistateDiagnostics(Diagnostics):
    """What the projection rests on. The sources' warnings are here too."""

    specs_computed: int
    """How many different nested specs there were."""
    paths: int
    """How many sample paths were projected."""
    without_uncertainty: list[str]
    """The assumptions that have no sample paths, and so add nothing to any band. Moves never have any."""
