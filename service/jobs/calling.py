"""Delivers callbacks, beside the computations and never in their way."""

import asyncio
import logging
import random
import time
from collections import Counter
from contextlib import suppress

import httpx
import orjson

from service.problems import ProblemError
from service.settings import Settings
from service.store.batches import Batches
from service.store.callbacks import Call, settle_call, take_call
from service.store.database import Database
from service.store.failures import UNAVAILABLE
from service.store.runs import Runs
from service.webhooks import Target, signed

PAUSES = (1, 5, 30, 120, 600, 1800, 3600, 7200, 14400, 28800, 43200)
"""The seconds before each further attempt: a little over a day in all."""

_LOOK_EVERY = 0.25
_AT_ONE_RECEIVER = 4
_GONE = 410

_log = logging.getLogger(__name__)


async def call_for_ever(database: Database, settings: Settings) -> None:
    """Each receiver has a few places of its own, so a slow one delays only the calls to itself."""
    under_way: dict[asyncio.Task[None], str] = {}
    async with httpx.AsyncClient(timeout=None, follow_redirects=False, limits=httpx.Limits()) as http:
        try:
            while True:
                busy = [receiver for receiver, n in Counter(under_way.values()).items() if n >= _AT_ONE_RECEIVER]
                try:
                    call = await take_call(database, busy, settings.webhook_timeout + 5)
                except UNAVAILABLE:
                    call = None
                if call:
                    under_way[task := asyncio.create_task(_deliver(database, http, settings, call))] = call.receiver
                    task.add_done_callback(under_way.pop)
                elif under_way:
                    await asyncio.wait(under_way, timeout=_LOOK_EVERY, return_when=asyncio.FIRST_COMPLETED)
                else:
                    await asyncio.sleep(_LOOK_EVERY)
        finally:
            for task in under_way:
                task.cancel()


async def _deliver(database: Database, http: httpx.AsyncClient, settings: Settings, call: Call) -> None:
    """A call that cannot be settled is due again when the hold on it lapses."""
    with suppress(ProblemError, *UNAVAILABLE):  # the first, if its run has just been deleted
        if not Target.of(call.url).is_under(settings.webhook_urls):
            await settle_call(database, call, "Not under SUIKEI_WEBHOOK_URLS any more", False, None)
            return
        status, answer = await _post(http, settings, call, await _event(database, call))
        is_last = call.attempts > len(PAUSES) or status == _GONE
        pause = None if is_last else PAUSES[call.attempts - 1] * random.uniform(1, 1.2)
        await settle_call(database, call, answer, 200 <= status < 300, pause)
        _log.info("callback", extra={"fields": {"id": str(call.id), "attempt": call.attempts, "answer": answer}})


async def _post(http: httpx.AsyncClient, settings: Settings, call: Call, body: bytes) -> tuple[int, str]:
    """The status, or 0, and the same in words. The answer's body is never read."""
    assert settings.webhook_secret
    headers = signed(settings.webhook_secret.get_secret_value(), str(call.id), int(time.time()), body)
    http.cookies.clear()  # what one owner's call was given must not go along with another's
    try:
        async with (
            asyncio.timeout(settings.webhook_timeout),
            http.stream(
                "POST", call.url, content=body, headers=headers | {"Content-Type": "application/json"}
            ) as reply,
        ):
            return reply.status_code, str(reply.status_code)
    except TimeoutError:
        return 0, f"No answer in {settings.webhook_timeout:g} seconds"
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        return 0, f"No answer: {type(error).__name__}"


async def _event(database: Database, call: Call) -> bytes:
    """It says what ended and how, and holds no result: the receiver fetches that with its own key."""
    if call.run:
        run = await Runs(database, call.owner).get(call.run)
        event = {"type": f"run.{run.status}", "timestamp": run.finished_at}
        data = run.model_dump(include={"id", "kind", "label", "status", "error"})
    else:
        assert call.batch
        batch = await Batches(database, call.owner).summary(call.batch)
        event = {"type": f"batch.{batch.status}", "timestamp": batch.finished_at}
        data = batch.model_dump(include={"id", "label", "status", "counts"})
    return orjson.dumps(event | {"data": data}, option=orjson.OPT_UTC_Z)
