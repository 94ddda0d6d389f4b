"""The routes of batches."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import APIRouter, Query, Response

from schemas.runs import ENDED
from service.api.backend import AsCaller, Caller
from service.api.bodies import JSON
from service.api.headers import Wait
from service.api.openapi import COMMON, answer, body, problems
from service.api.parameters import BatchId, Before, IdempotencyKey, Limit, Notify, WithLabel
from service.api.tables import TABLE, InLayout, TableName, saved_as
from service.errands import batches
from service.errands.submitting import submit_batch as submit
from service.files.export import MEDIA_TYPES
from service.specs.execution import encode

router = APIRouter(prefix="/v1/batches", tags=["batches"], responses=COMMON)

LEFT_OUT = "Runs-Left-Out"
_COUNTED = {LEFT_OUT: {"description": "How many runs failed, or lack this table.", "schema": {"type": "integer"}}}


@router.post(
    "",
    status_code=202,
    openapi_extra=body("NewBatch"),
    responses={
        201: answer("Batch", "The batch ended within the wait, in success or not.", "Location"),
        202: answer("Batch", "The batch is stored.", "Location", "Retry-After"),
    }
    | problems(408, 413, 415),
)
async def submit_batch(
    caller: AsCaller, wait: Wait, idempotency_key: IdempotencyKey = None, notify: Notify = None
) -> Response:
    """Stores each spec as a run, or none of them if any is refused."""
    batch_id = UUID((await caller.errand(submit, idempotency_key, notify, body_limit="max_spec_mb")).value)
    response = await _described(caller, batch_id, wait, 202)
    response.headers["Location"] = caller.address(f"{router.prefix}/{batch_id}")
    if wait and "Retry-After" not in response.headers:
        response.status_code = 201
    return response


@router.get("", responses={200: answer("BatchPage", "A page of batches.")})
async def list_batches(caller: AsCaller, before: Before, label: WithLabel = None, limit: Limit = 50) -> Response:
    """Lists batches, newest first."""
    return caller.answer(await caller.errand(batches.page, label, before, limit))


@router.get("/{id}", responses={200: answer("Batch", "The batch, whatever its status.")} | problems(404))
async def get_batch(batch_id: BatchId, caller: AsCaller, wait: Wait) -> Response:
    """Gives a batch's status, and that of each of its runs."""
    return await _described(caller, batch_id, wait)


@router.get(
    "/{id}/tables/{name}", response_class=Response, responses={200: TABLE | {"headers": _COUNTED}} | problems(404, 409)
)
async def get_batch_table(
    batch_id: BatchId,
    name: TableName,
    caller: AsCaller,
    format: Annotated[Literal["json", "csv", "xlsx", "parquet"], Query(description="`json` gives Records.")] = "json",
    layout: InLayout = "long",
) -> Response:
    """Gives that table of every run that succeeded as one, with each run's `label` and `position` in front."""
    done = await caller.errand(batches.table, batch_id, name, format, layout)
    file_name, left_out = done.value
    headers = {LEFT_OUT: str(left_out)} | (saved_as(file_name) if format != "json" else {})
    return caller.answer(done, 200, headers, MEDIA_TYPES[format])


@router.get("/{id}/callback", responses={200: answer("Callback", "Its state.")} | problems(404))
async def get_batch_callback(batch_id: BatchId, caller: AsCaller) -> Response:
    """Says what has become of the call that `notify` asked for."""
    return Response(encode(await caller.batches.callback(batch_id)), media_type=JSON)


@router.post("/{id}/cancel", responses={200: answer("Batch", "The batch has ended.")} | problems(404, 409))
async def cancel_batch(batch_id: BatchId, caller: AsCaller) -> Response:
    """Cancels the runs that have not ended. The others keep their results."""
    await caller.batches.cancel(batch_id)
    return await _described(caller, batch_id)


@router.delete("/{id}", status_code=204, responses=problems(404))
async def delete_batch(batch_id: BatchId, caller: AsCaller) -> None:
    """Deletes a batch and its runs for good."""
    await caller.batches.delete(batch_id)


async def _described(caller: Caller, batch_id: UUID, wait: float = 0, status: int = 200) -> Response:
    if wait:
        await caller.waited_for(caller.batches.summary, batch_id, wait)
    done = await caller.errand(batches.description, batch_id)
    again = {} if done.value in ENDED else {"Retry-After": "1"}
    return caller.answer(done, status, {"Cache-Control": "private, no-cache"} | again)
