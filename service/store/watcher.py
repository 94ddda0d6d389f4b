"""Lets any number of callers wait for runs to end, on one database connection between them."""

import asyncio
from contextlib import suppress
from uuid import UUID

import psycopg

from schemas.runs import ENDED, RunSummary
from service.store.runs import Runs
from service.store.tables import RUN_ENDED_CHANNEL

_LOOK_ANYWAY_AFTER = 5.0
_RECONNECT_AFTER = 0.5


class Watcher:
    def __init__(self, address: str, runs: Runs) -> None:
        self._address, self._runs = address, runs
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._closing = False

    async def listen(self) -> None:
        """Runs until it is cancelled, and outlives restarts of the database."""
        while True:
            with suppress(psycopg.Error):
                async with await psycopg.AsyncConnection.connect(self._address, autocommit=True) as connection:
                    await connection.execute(f"LISTEN {RUN_ENDED_CHANNEL}")
                    self._wake(*self._waiting)  # whatever ended while nobody listened
                    async for notice in connection.notifies():
                        self._wake(notice.payload)
            await asyncio.sleep(_RECONNECT_AFTER)

    async def wait(self, run_id: UUID, seconds: float) -> RunSummary:
        """The run once it has ended, or as it stands after `seconds`."""
        clock = asyncio.get_running_loop().time
        deadline, woken = clock() + seconds, asyncio.Event()
        fellows = self._waiting.setdefault(str(run_id), set())
        fellows.add(woken)
        try:
            while True:
                woken.clear()
                run = await self._runs.get(run_id)
                if run.status in ENDED or self._closing or clock() >= deadline:
                    return run
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(deadline - clock(), _LOOK_ANYWAY_AFTER))
        finally:
            fellows.discard(woken)
            if not fellows:
                del self._waiting[str(run_id)]

    def close(self) -> None:
        """Answers everyone now, so that long polls do not hold up a shutdown."""
        self._closing = True
        self._wake(*self._waiting)

    def _wake(self, *run_ids: str) -> None:
        for run_id in run_ids:
            for event in self._waiting.get(run_id, ()):
                event.set()
