"""Attempts at runs. One counts only if its computing process died, and never for the database's faults."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar
from uuid import UUID

from schemas.problems import Problem
from service import logs
from service.jobs.computer import Computed, Computer
from service.problems import ProblemError
from service.store.attempts import Attempt, Attempts, NoRoomError
from service.store.failures import UNAVAILABLE, is_disk_full
from service.store.room import Room

T = TypeVar("T")

MOST_ATTEMPTS = 5

_REPORT_EVERY = 0.25
_ROOM_EVERY, _LONGEST_PAUSE = 0.5, 16.0

_log = logging.getLogger(__name__)


class Attempter:
    """Makes attempts, and remembers those that it could not give back, which must not count either."""

    def __init__(self, runs: Attempts, room: Room, time_limit: float) -> None:
        self._runs, self._room, self._time_limit = runs, room, time_limit
        self._owed: list[Attempt] = []

    async def attempt(self, computer: Computer, run_id: UUID) -> None:
        """Ends the run, or raises so that its job is delivered again."""
        logs.run_id.set(str(run_id))
        await self.give_back()
        if (attempt := await self._when_there_is_room(lambda: self._runs.begin(run_id))) is None:
            return
        try:
            outcome = await self._outcome(computer, attempt)
            await self._when_there_is_room(lambda: self._store(attempt, outcome))
        except (asyncio.CancelledError, *UNAVAILABLE):
            self._owed.append(replace(attempt, spec=b""))
            with suppress(*UNAVAILABLE):
                await self.give_back()
            raise
        ending = "succeeded" if isinstance(outcome, Computed) else outcome.code if outcome else "lapsed"
        _log.info("attempt", extra={"fields": {"attempt": attempt.number, "outcome": ending}})

    async def give_back(self) -> None:
        while self._owed:
            owed = self._owed.pop()
            try:
                await self._runs.give_back(owed)
            except BaseException:
                self._owed.append(owed)
                raise

    async def _outcome(self, computer: Computer, attempt: Attempt) -> Computed | Problem | None:
        if attempt.number <= MOST_ATTEMPTS:
            return await _watched(self._runs, computer, attempt, self._time_limit)
        detail = (
            f"The process that computed this run died {MOST_ATTEMPTS} times. It may need more memory than there is."
        )
        return ProblemError("worker_lost", detail).problem

    async def _store(self, attempt: Attempt, outcome: Computed | Problem | None) -> None:
        if isinstance(outcome, Computed):
            await self._runs.succeed(attempt, outcome.result, outcome.diagnostics, outcome.paths, outcome.software)
        elif outcome:
            await self._runs.fail(attempt, outcome, min(attempt.number, MOST_ATTEMPTS))

    async def _when_there_is_room(self, write: Callable[[], Awaitable[T]]) -> T:
        """A result that has been computed is kept meanwhile."""
        pause = _ROOM_EVERY
        while True:
            try:
                return await write()
            except NoRoomError:
                pause = min(1.5 * pause, 4 * _ROOM_EVERY)
            except UNAVAILABLE as error:
                if not is_disk_full(error):
                    raise
                self._room.ran_out()
                pause = min(2 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(pause)


async def _watched(
    runs: Attempts, computer: Computer, attempt: Attempt, time_limit: float
) -> Computed | Problem | None:
    """Computes while reporting progress, which is also how a cancellation is noticed. None if the attempt lapsed."""
    shares = [0.0]
    work = asyncio.create_task(computer.compute(attempt.run_id, attempt.spec, time_limit, shares.append))
    try:
        while not (await asyncio.wait([work], timeout=_REPORT_EVERY))[0]:
            with suppress(*UNAVAILABLE):  # the work goes on, and the database may be back before it is done
                if not await runs.report(attempt, min(shares[-1], 0.99)):
                    return None
    finally:
        work.cancel()
        await asyncio.wait([work])
    try:
        return work.result()
    except TimeoutError:
        detail = f"The run passed the limit of {time_limit:g} seconds. Split it, or raise SUIKEI_TIME_LIMIT."
        return ProblemError("time_limit", detail).problem
