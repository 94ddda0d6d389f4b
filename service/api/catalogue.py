"""The catalogue of kinds."""

from functools import cache

import orjson
from fastapi import APIRouter, Response

from schemas.runs import Catalogue, KindEntry
from service.api.openapi import COMMON, answer
from service.kinds import KINDS
from service.specs.execution import encode

router = APIRouter(prefix="/v1/kinds", tags=["kinds"], responses=COMMON)


@router.get("", responses={200: answer("Catalogue", "Every kind.")})
async def list_kinds() -> Response:
    """Lists the kinds of computation, each with a spec that runs."""
    return Response(_catalogue(), media_type="application/json")


@cache
def _catalogue() -> bytes:
    entries = [KindEntry(kind=k.name, summary=k.summary, example=orjson.loads(k.example())) for k in KINDS.values()]
    return encode(Catalogue(items=entries))
