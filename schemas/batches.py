"""Batches of runs, and callbacks."""

from datetime import datetime
from typing import Annotated, Any, Literal
from uuid import UUID

from pydantic import Field

from schemas.base import Label, Model
from schemas.problems import Problem
from schemas.runs import Status


class NewBatch(Model):
    """Specs that are accepted together, or not at all."""

    specs: Annotated[list[dict[str, Any]], Field(min_length=1, fail_fast=True)]
    """Each becomes a run. Give each a `label`, which tells their rows apart in the batch's tables."""
    label: Label | None = None
    """Your own text, to find the batch by."""


class Counts(Model):
    """How many of a batch's runs have each status."""

    queued: int
    """Waiting for a worker."""
    running: int
    """Being computed."""
    succeeded: int
    """With a result."""
    failed: int
    """With an error."""
    cancelled: int
    """Stopped by the caller."""
    deleted: int
    """No longer stored."""


class BatchSummary(Model):
    """A batch, without its runs."""

    id: UUID
    """The batch's address is `/v1/batches/{id}`."""
    label: str | None
    """As it was given."""
    status: Status
    """It ends with its last run: as `succeeded` if all did, else as `failed` if any did, else as `cancelled`."""
    progress: float
    """From 0 to 1."""
    size: int
    """How many specs it was given."""
    counts: Counts
    """Its runs by status."""
    created_at: datetime
    """When it was accepted."""
    finished_at: datetime | None
    """When its last run ended."""


class BatchRun(Model):
    """One run of a batch."""

    position: int
    """That of its spec, from 0."""
    id: UUID
    """The run's address is `/v1/runs/{id}`."""
    label: str | None
    """The spec's label."""
    status: Status
    """The run's status."""
    error: Problem | None
    """Why it failed."""


class Batch(BatchSummary):
    """Runs that were submitted together."""

    runs: list[BatchRun]
    """In the order of their specs."""


class BatchPage(Model):
    """Batches, newest first."""

    items: list[BatchSummary]
    """This page's batches."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page. null on the last."""


class Callback(Model):
    """The call that tells of the end of a run or a batch."""

    id: UUID
    """It is sent as `webhook-id`, and is the same in every attempt."""
    url: str
    """Where it goes, as it was normalized."""
    status: Literal["waiting", "pending", "delivered", "failed"]
    """`waiting` for the end; `pending` until an answer of 2xx; `failed` once it has been given up."""
    attempts: int
    """How often it has been tried."""
    last_attempt_at: datetime | None
    """When it was last tried."""
    last_answer: str | None
    """The HTTP status of that, or why there was none."""
    next_attempt_at: datetime | None
    """When it will be tried next."""
