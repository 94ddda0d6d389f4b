"""Tables that come in pairs."""

from typing import Self

from pydantic import model_validator

from schemas.base import Model
from schemas.kinds.sources import MortalitySource
from schemas.shapes import Matrix, MatrixInput, SeriesInput, require_axis


class MatricesBySex(Model):
    """By ages and years."""

    female: MatrixInput
    """Women's."""
    male: MatrixInput
    """Men's."""


class MigrationPattern(Model):
    """Net migrants by ages, in people a year or in shares. Both sexes are scaled together."""

    female: SeriesInput
    """Women's."""
    male: SeriesInput
    """Men's."""

    @model_validator(mode="after")
    def _by_ages(self) -> Self:
        for sex, pattern in self:
            require_axis(pattern, "ages", sex)
        return self


class MortalityBySex(Model):
    """One assumption about mortality."""

    female: MortalitySource
    """Women's."""
    male: MortalitySource
    """Men's."""


class PopulationBySex(Model):
    """By ages, the last of them open."""

    female: Matrix
    """Women."""
    male: Matrix
    """Men."""
