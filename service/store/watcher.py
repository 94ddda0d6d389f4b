"""Hears the database's notices on one connection: any number of callers wait on it for runs to end."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import count
from typing import TypeVar
from uuid import UUID

import psycopg

from schemas.batches import BatchSummary
from schemas.runs import ENDED, RunSummary
from service.store.connections import AsyncConnection
from service.store.tables import KEYS_CHANNEL, RUN_ENDED_CHANNEL

T = TypeVar("T", RunSummary, BatchSummary)

_LOOK_ANYWAY_AFTER = 5.0
_RECONNECT_AFTER, _ASK_EVERY = 0.5, 2.0


class Watcher:
    """`keys_epoch` changes whenever a key may have, and is None while no notices are heard."""

    def __init__(self, address: str) -> None:
        self.keys_epoch: int | None = None
        self._address, self._epochs = address, count()
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._closing = False

    async def listen(self) -> None:
        """Runs until it is cancelled, and outlives restarts of the database."""
        while True:
            with suppress(psycopg.Error):
                async with await AsyncConnection.connect(self._address, autocommit=True) as connection:
                    await connection.execute(f"LISTEN {RUN_ENDED_CHANNEL}; LISTEN {KEYS_CHANNEL}")
                    self.keys_epoch = next(self._epochs)
                    self._wake(*self._waiting)  # whatever ended while nobody listened
                    while True:
                        async for notice in connection.notifies(timeout=_ASK_EVERY):
                            if notice.channel == KEYS_CHANNEL:
                                self.keys_epoch = next(self._epochs)
                            self._wake(notice.payload)
                        await connection.execute("SELECT 1")  # or silence would pass for no news
            if self.keys_epoch is not None:
                self._wake(*self._waiting)
            self.keys_epoch = None
            await asyncio.sleep(_RECONNECT_AFTER)

    async def wait(self, get: Callable[[UUID], Awaitable[T]], run_id: UUID, seconds: float) -> T:
        """A run or a batch once it has ended, or as it stands after `seconds`."""
        clock = asyncio.get_running_loop().time
        deadline, woken = clock() + seconds, asyncio.Event()
        fellows = self._waiting.setdefault(str(run_id), set())
        fellows.add(woken)
        try:
            while True:
                woken.clear()
                run = await get(run_id)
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
