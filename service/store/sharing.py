"""Lets many callers share one query, so that polling costs the database little."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from typing import Any
from uuid import UUID


class SharedQuery:
    """Those who ask while a query is under way share the next one. No answer is older than its question."""

    def __init__(self, rows_with: Callable[[list[UUID]], Awaitable[Sequence[Any]]]) -> None:
        self._rows_with = rows_with
        self._asked: dict[UUID, list[asyncio.Future[Any]]] = defaultdict(list)
        self._answering: asyncio.Task[None] | None = None

    async def row(self, row_id: UUID) -> Any:
        """None if there is none."""
        self._asked[row_id].append(answer := asyncio.get_running_loop().create_future())
        if self._answering is None or self._answering.done():
            self._answering = asyncio.create_task(self._answer())
        if isinstance(found := await answer, Exception):
            raise found
        return found

    async def _answer(self) -> None:
        while asked := self._asked:
            self._asked = defaultdict(list)
            found: dict[UUID, Any]
            try:
                found = {row.id: row for row in await self._rows_with(list(asked))}
            except Exception as error:
                found = dict.fromkeys(asked, error)
            for row_id, answers in asked.items():
                for answer in answers:
                    if not answer.cancelled():
                        answer.set_result(found.get(row_id))
