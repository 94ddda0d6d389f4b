"""A process that takes jobs from the queue, and hands each to one of its computing children."""

import asyncio
import gc
import logging
import signal
from contextlib import suppress
from uuid import UUID

from procrastinate import App, PsycopgConnector, RetryStrategy
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Status

from service.jobs.attempt import Attempter
from service.jobs.calling import call_for_ever
from service.jobs.computer import Computer
from service.jobs.queue import COMPUTE_TASK
from service.settings import Settings
from service.store.attempts import Attempts
from service.store.connections import AsyncConnection
from service.store.database import Database
from service.store.room import Room

_HEARTBEAT = 2.0
_LOST_AFTER = 10.0
_RESTART_AFTER = 1.0

_log = logging.getLogger(__name__)


async def work(address: str, workers: int, settings: Settings) -> None:
    """Works until SIGINT or SIGTERM. Runs under way then go back to the queue."""
    gc.freeze()  # a collection then passes over all that was imported
    computers = [Computer() for _ in range(workers)]
    database = Database(address)
    room = Room(address)
    beside = [asyncio.create_task(room.watch())]
    if settings.webhook_urls:
        beside.append(asyncio.create_task(call_for_ever(database, settings)))
    task = asyncio.create_task(_work_for_ever(address, Attempts(database), room, computers, settings))

    def stop() -> None:
        if not task.cancelling():
            task.cancel()

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    try:
        with suppress(asyncio.CancelledError):
            await task
    finally:
        for each in beside:
            each.cancel()
        for computer in computers:
            await computer.kill()
        await database.close()


async def _work_for_ever(
    address: str, runs: Attempts, room: Room, computers: list[Computer], settings: Settings
) -> None:
    """Procrastinate's worker stops when it loses the database, so it is started again and again."""
    for computer in computers:
        await computer.start()
    this, attempter = asyncio.current_task(), Attempter(runs, room, settings.time_limit)
    while this and not this.cancelling():
        try:
            await attempter.give_back()
            await runs.reach()  # Procrastinate's pool would wait longer and longer between tries
            async with _app(address, runs, attempter, computers, settings).open_async() as app:
                await app.run_worker_async(
                    concurrency=len(computers),
                    install_signal_handlers=False,
                    delete_jobs="always",
                    fetch_job_polling_interval=0.25,  # now and then a wake-up is missed
                    shutdown_graceful_timeout=0,  # heartbeats stop during a graceful shutdown
                    update_heartbeat_interval=_HEARTBEAT,
                    stalled_worker_timeout=_LOST_AFTER,
                )
        except Exception as error:
            _log.warning("The worker stopped, and will start again: %s", error.__cause__ or error)
        if not this.cancelling():
            await asyncio.sleep(_RESTART_AFTER)


def _app(address: str, runs: Attempts, attempter: Attempter, computers: list[Computer], settings: Settings) -> App:
    app = App(
        connector=PsycopgConnector(
            conninfo=address, connection_class=AsyncConnection, min_size=1, max_size=4, timeout=5
        )
    )
    idle = list(computers)

    # Retried without end, because the attempts are counted and capped in our own table.
    @app.task(name=COMPUTE_TASK, retry=RetryStrategy(wait=1))
    async def compute(run_id: str) -> None:
        computer = idle.pop()
        try:
            await attempter.attempt(computer, UUID(run_id))
            await computer.start()
        finally:
            idle.append(computer)

    @app.periodic(cron="* * * * * */5")
    @app.task(name="recover", queueing_lock="recover", priority=1)
    async def recover(timestamp: int) -> None:
        """Puts back the jobs of workers whose heartbeat has stopped, and deletes what is past its retention."""
        for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=_LOST_AFTER):
            with suppress(ConnectorException):  # another worker was quicker
                if job.task_name == COMPUTE_TASK:
                    await app.job_manager.retry_job(job)
                else:
                    await app.job_manager.finish_job(job, Status.FAILED, delete_job=True)
        if settings.retention_days:
            await runs.expire(settings.retention_days)

    return app
