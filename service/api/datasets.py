"""The routes of datasets."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import ConfigDict

from schemas.datasets import DatasetPage, ReadOptions, Word
from service.api.backend import AsCaller
from service.api.bodies import JSON
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import Before, DatasetId, Limit
from service.api.tables import TABLE, AsFormat, InLayout, TableName, as_file
from service.errands import datasets
from service.specs.execution import encode
from service.store.database import next_cursor

router = APIRouter(prefix="/v1/datasets", tags=["datasets"], responses=COMMON)

_BINARY = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
_FILE = {"application/octet-stream": {"schema": _BINARY}, "multipart/form-data": {"schema": _FORM}}


class Upload(ReadOptions):
    """The query of an upload."""

    model_config = ConfigDict(defer_build=False)

    name: Word | None = None
    """What to call the dataset. By default the file's name, if a form gives one."""


@router.post(
    "",
    status_code=201,
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
    responses={201: answer("Dataset", "The file is stored.", "Location")} | problems(408, 413, 415),
)
async def upload_dataset(request: Request, caller: AsCaller, query: Annotated[Upload, Query()]) -> Response:
    """Reads a file and stores its tables: text, Excel, Parquet, PC-Axis, JSON-stat or XTbML, in an archive or not."""
    said = request.headers.get("content-type", ""), query.name, query.model_dump(exclude={"name"})
    done = await caller.errand(datasets.upload, *said, body_limit="max_file_mb")
    return caller.answer(done, 201, {"Location": caller.address(f"{router.prefix}/{done.value}")})


@router.get("", responses={200: answer("DatasetPage", "A page of datasets.")})
async def list_datasets(caller: AsCaller, before: Before, limit: Limit = 50) -> Response:
    """Lists datasets, newest first."""
    found = await caller.datasets.page(before, limit + 1)
    return Response(encode(DatasetPage(items=found[:limit], next_cursor=next_cursor(found, limit))), media_type=JSON)


@router.get("/{id}", responses={200: answer("Dataset", "The dataset.")} | problems(404))
async def get_dataset(dataset_id: DatasetId, caller: AsCaller) -> Response:
    """Says which tables a file had, what was understood, and what was skipped."""
    return caller.answer(await caller.errand(datasets.description, dataset_id))


@router.get("/{id}/tables/{name}", response_class=Response, responses={200: TABLE} | problems(404))
async def get_dataset_table(
    dataset_id: DatasetId, name: TableName, caller: AsCaller, format: AsFormat = "json", layout: InLayout = "long"
) -> Response:
    """Gives one table, as it was understood."""
    return as_file(caller, await caller.errand(datasets.table, dataset_id, name, format, layout), format)


@router.delete("/{id}", status_code=204, responses=problems(404))
async def delete_dataset(dataset_id: DatasetId, caller: AsCaller) -> None:
    """Deletes a dataset for good. Runs that referred to it keep their own copy."""
    await caller.datasets.delete(dataset_id)
