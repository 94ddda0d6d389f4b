"""From a question and some files to a spec."""

from typing import Annotated, Any, Literal
from uuid import UUID

from pydantic import Field

from schemas.base import Model

Question = Literal["country", "town", "life", "births", "pensions", "best"]
_Text = Annotated[str, Field(max_length=600)]


class Inquiry(Model):
    """What is wanted, and what there is."""

    question: Question
    """A country's population, a town's, length of life, births, the value of pensions, or which method does best."""
    datasets: Annotated[list[Annotated[UUID, Field(strict=False)]], Field(max_length=20)]
    """The ids of the files."""
    answers: Annotated[dict[_Text, _Text], Field(max_length=100)] = Field(default={})
    """By the `name` of what was asked."""


class Choice(Model):
    """One possible answer."""

    value: str
    """What to send."""
    text: str
    """What to show."""


class Asked(Model):
    """One thing that the spec depends on. Show these to a person: their names and choices may change."""

    name: str
    """Its key in `answers`."""
    label: str
    """What it is."""
    group: Literal["table", "main", "more"]
    """Which table plays a part; a setting that matters; or one that seldom needs changing."""
    value: str | None
    """The answer that was given, or else the one that is proposed. null if one is needed."""
    choices: list[Choice] | None
    """null asks for a number."""


class Proposal(Model):
    """The recommended methods on these files. Nothing is stored."""

    asked: list[Asked]
    """All that has come up so far. Answers may bring up more."""
    notes: list[str]
    """What is lacking, or is being assumed."""
    spec: dict[str, Any] | None
    """To post to `/v1/runs`. null while an answer or a file is needed."""
    area: str | None
    """The area whose charts to show first."""
