"""One attempt at one run."""

import asyncio
import logging
from contextlib import suppress
from uuid import UUID

from schemas.problems import Problem
from service import logs
from service.jobs.computer import Computed, Computer
from service.problems import ProblemError
from service.store.attempts import Attempt, Attempts
from service.store.database import UNAVAILABLE

MOST_ATTEMPTS = 5

_REPORT_EVERY = 0.25

_log = logging.getLogger(__name__)


async def attempt_run(runs: Attempts, computer: Computer, run_id: UUID, time_limit: float) -> None:
    """Ends the run, or raises so that its job is delivered again."""
    logs.run_id.set(str(run_id))
    if (attempt := await runs.begin(run_id)) is None:
        return
    if attempt.number > MOST_ATTEMPTS:
        detail = (
            f"The process that computed this run died {MOST_ATTEMPTS} times. It may need more memory than there is."
        )
        await runs.fail(attempt, ProblemError("worker_lost", detail).problem, attempts=MOST_ATTEMPTS)
        return
    try:
        outcome = await _watched(runs, computer, attempt, time_limit)
    except asyncio.CancelledError:
        with suppress(*UNAVAILABLE):
            await runs.give_back(attempt)
        raise
    if isinstance(outcome, Computed):
        await runs.succeed(attempt, outcome.result, outcome.diagnostics, outcome.paths, outcome.software)
    elif outcome:
        await runs.fail(attempt, outcome)
    ending = "succeeded" if isinstance(outcome, Computed) else outcome.code if outcome else "lapsed"
    _log.info("attempt", extra={"fields": {"attempt": attempt.number, "outcome": ending}})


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
