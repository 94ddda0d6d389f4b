"""The API's handle on its helpers. Short errands have places of their own, and never wait behind long ones."""

import asyncio
import os
import pickle
import signal
import socket
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from schemas.problems import Problem
from service import logs, processes
from service.errands.errand import Errand
from service.errands.spool import Spool
from service.errands.turns import Turns
from service.frames import HEADER, Tag, frame, receive
from service.problems import ProblemError
from service.settings import Settings

_SHORT_AT_ONCE = 3
_LONG_BODY = 2 << 20


@dataclass(frozen=True)
class Done:
    value: Any
    body: Spool


@dataclass(frozen=True)
class _Helper:
    pid: int
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    def end(self) -> None:
        if not self.reader.at_eof():
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
        self.writer.close()


class Helpers:
    def __init__(self, address: str, settings: Settings) -> None:
        self._address, self._settings = address, settings
        self.short, self.long = Turns(_SHORT_AT_ONCE), Turns(settings.max_long_requests)
        self._idle: list[_Helper] = []
        self._template: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._under_way: set[asyncio.Task[Done | None]] = set()

    def start(self) -> socket.socket:
        """Starts the template unless it is alive. It warms up in the background."""
        if self._template is None or self._template[0].poll() is not None:
            self.close()
            ours, theirs = socket.socketpair()
            with theirs:
                command, environment = processes.python_module("service.errands.helper"), processes.child_environment()
                template = subprocess.Popen(
                    command, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, env=environment, start_new_session=True
                )
            self._template = template, ours
        return self._template[1]

    def close(self) -> None:
        while self._idle:
            self._idle.pop().end()
        if self._template:
            (template, control), self._template = self._template, None
            control.close()
            template.kill()
            template.wait()

    async def run(
        self, owner: int, errand: Errand, *arguments: Any, body: Spool | None = None, packed_within: str | None = None
    ) -> Done:
        """Cancelling stops a long errand at once. A short one that has begun is left to end, which is cheaper.

        `packed_within` says that the body is in gzip, and names the setting that limits what that holds.
        """
        body, asked = body or Spool(), (errand, arguments, owner, packed_within)
        if body.size <= _LONG_BODY:
            async with self.short.place(owner):
                self._under_way.add(attempt := asyncio.create_task(self._attempt(asked, body, is_short=True)))
                attempt.add_done_callback(self._under_way.discard)
                try:
                    if done := await asyncio.shield(attempt):
                        return done
                except asyncio.CancelledError:
                    await asyncio.wait([attempt])
                    attempt.cancelled() or attempt.exception()
                    raise
        async with self.long.place(owner):
            if done := await self._attempt(asked, body, is_short=False):
                return done
        detail = (
            f"The process that worked on this request died. What was sent may be damaged, or may need over "
            f"{self._settings.memory_limit_mb} MB (SUIKEI_MEMORY_LIMIT_MB)."
        )
        raise ProblemError("unreadable_file" if errand.__name__ == "upload" else "helper_lost", detail)

    async def _attempt(self, asked: tuple[Any, ...], body: Spool, is_short: bool) -> Done | None:
        """None if it took too long, or its helper died. A long errand's helper is not kept, nor is its memory."""
        helper, answer, keep = None, Spool(), False
        try:
            async with asyncio.timeout(self._settings.time_limit) as limit:
                limit.reschedule(None)  # warming up does not count
                helper = await self._helper(is_short)
                limit.reschedule(asyncio.get_running_loop().time() + self._settings.time_limit)
                errand = frame(Tag.ERRAND, pickle.dumps((*asked, is_short, logs.request_id.get())))
                chunks = iter(body.chunks())  # a small body goes in one write, which wakes the helper once
                helper.writer.write(errand + HEADER.pack(Tag.BODY, body.size) + next(chunks, b""))
                for chunk in chunks:
                    helper.writer.write(chunk)
                    await helper.writer.drain()
                while (reply := await receive(helper.reader))[0] == Tag.BODY:
                    answer.write(reply[1])
            keep = is_short
        except (asyncio.IncompleteReadError, ConnectionError):
            return None
        except TimeoutError:
            detail = f"The request took over {self._settings.time_limit:g} seconds (SUIKEI_TIME_LIMIT). Ask for less."
            raise ProblemError("time_limit", detail) from None
        finally:
            if helper:
                self._idle.append(helper) if keep else helper.end()
        if reply[0] == Tag.PROBLEM:
            problem = Problem.model_validate_json(reply[1])
            raise ProblemError(problem.code, problem.detail, problem.errors)
        return None if reply[0] == Tag.TOO_LONG else Done(orjson.loads(reply[1]), answer)

    async def _helper(self, is_short: bool) -> _Helper:
        while is_short and self._idle:
            if not (helper := self._idle.pop()).reader.at_eof():
                return helper
            helper.end()
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self.start(), [b"+"], [theirs.fileno()])
        reader, writer = await asyncio.open_unix_connection(sock=ours, limit=2**21)
        try:
            pid = int((await receive(reader))[1])
        except BaseException:
            writer.close()
            raise
        writer.write(frame(Tag.READY, pickle.dumps((self._address, self._settings))))
        return _Helper(pid, reader, writer)
