"""Parameters that several routes take."""

from collections.abc import Callable
from typing import Annotated, Any
from uuid import UUID

from fastapi import Depends, Header, Path, Query

from service.problems import ProblemError
from service.store import batches, datasets, runs
from service.store.database import Position, position
from service.web.words import Language

TEXT = r"^[^\x00]*$"


def _id_of(thing: str, not_found: Callable[[str], ProblemError]) -> Any:
    async def parse(id: str = Path(description=f"The {thing}'s id.", json_schema_extra={"format": "uuid"})) -> UUID:
        try:
            return UUID(id)
        except ValueError:
            raise not_found(id[:60]) from None

    return Depends(parse)


async def _position(
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,17}-[0-9a-f]{32}$", description="`next_cursor` of the page before.")
    ] = None,
) -> Position | None:
    return position(cursor) if cursor else None


RunId = Annotated[UUID, _id_of("run", runs.not_found)]
DatasetId = Annotated[UUID, _id_of("dataset", datasets.not_found)]
Before = Annotated[Position | None, Depends(_position)]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")]
BatchId = Annotated[UUID, _id_of("batch", batches.not_found)]
WithLabel = Annotated[str | None, Query(pattern=TEXT, description="Only those with exactly this label.")]
IdempotencyKey = Annotated[
    str | None, Header(min_length=1, max_length=255, description="Sent again with the same request, makes nothing new.")
]
Notify = Annotated[
    str | None, Query(max_length=2000, description="A URL that gets a signed call at the end. The operator allows it.")
]
InLanguage = Annotated[Language, Query(description="Of titles, legends and plain words.")]
