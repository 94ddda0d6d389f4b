"""Runs, and the catalogue of kinds."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from pydantic import Field

from schemas.base import Model
from schemas.problems import Problem

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ENDED: tuple[Status, ...] = ("succeeded", "failed", "cancelled")


class InputTable(Model):
    """One table of the spec."""

    pointer: str
    """Where it stands in the spec."""
    sha256: str
    """The hash of its labels, unit and values."""
    reference: dict[str, str] | None
    """The Reference that it was copied from, if any."""


class Provenance(Model):
    """What it takes to reproduce a run, beside its spec."""

    version: str
    """The version of Suikei that computed the run, or until then, that accepted it."""
    libraries: dict[str, str]
    """The versions of the numerical libraries."""
    constants: dict[str, str] = Field(default={})
    """The versions of the learned constants that the run's kinds use."""
    spec_sha256: str
    """The hash of the body of `GET /v1/runs/{id}/spec`."""
    seed: int | None
    """The spec's seed, if its kind has one."""
    inputs: list[InputTable]
    """The spec's tables."""


class RunSummary(Model):
    """A run, without its result and diagnostics."""

    id: UUID
    """The run's address is `/v1/runs/{id}`."""
    kind: str
    """The spec's kind."""
    label: str | None
    """The spec's label."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """From 0 to 1."""
    attempts: int
    """How often a worker has begun it. More than once means that a worker was lost."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When its last attempt began."""
    finished_at: datetime | None
    """When it ended."""
    provenance: Provenance
    """Versions, hashes and the seed."""
    error: Problem | None
    """Why it failed."""
    batch: UUID | None = None
    """The batch that it belongs to."""


class RunPage(Model):
    """Runs, newest first."""

    items: list[RunSummary]
    """This page's runs."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page. null on the last."""


class ChartEntry(Model):
    """One chart of a run."""

    name: str
    """Its name in its address. Charts of one name in two runs can be laid over each other."""
    title: str
    """What it shows."""


class Headline(Model):
    """One of a run's main figures, for people. Programs should read the result."""

    label: str
    """What it is."""
    value: str
    """Rounded, with its widest band."""


class ChartList(Model):
    """What there is to see of a run."""

    items: list[ChartEntry]
    """Its charts."""
    headlines: list[Headline]
    """Its main figures."""
    answer: str = ""
    """What it comes to, in a few sentences."""
    by_area: dict[str, list[ChartEntry]] = Field(default={})
    """Further charts, of each area or group."""


class KindEntry(Model):
    """One kind of computation."""

    kind: str
    """The value of `kind` in a spec."""
    summary: str
    """What it computes."""
    example: dict[str, Any]
    """A spec that runs. Its label names the source of its data."""


class Catalogue(Model):
    """Every kind."""

    items: list[KindEntry]
    """The kinds."""


class Health(Model):
    """The answer of a healthy service."""

    status: Literal["ok"]
    """Always `ok`. Anything else is a problem."""
