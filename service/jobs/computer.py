"""A worker's handle on one warm child process.

A computation that held the worker's own GIL would starve its heartbeat, and the job would run twice.
Killing the child is also how cancellation and the time limit work.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import orjson

from schemas.problems import Problem
from service import processes
from service.frames import Tag, frame, receive


@dataclass(frozen=True)
class Computed:
    result: bytes
    diagnostics: bytes
    paths: dict[str, bytes]
    software: dict[str, Any]


class ChildDiedError(Exception):
    """The child ended in the middle of a computation, as when the system kills it for lack of memory."""


class Computer:
    def __init__(self) -> None:
        self._child: asyncio.subprocess.Process | None = None
        self._software: dict[str, Any] | None = None

    async def start(self) -> asyncio.subprocess.Process:
        """Starts a child unless one is alive. It warms up in the background."""
        if self._child is None or self._child.returncode is not None:
            self._software = None
            self._child = await asyncio.create_subprocess_exec(
                *processes.python_module("service.jobs.child"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env=processes.child_environment(),
                start_new_session=True,
                limit=2**22,
            )
        return self._child

    async def kill(self) -> None:
        if child := self._child:
            self._child = None
            with suppress(ProcessLookupError):
                child.kill()
            await child.communicate()

    async def compute(
        self, run_id: UUID, spec: bytes, seconds: float, progress: Callable[[float], None]
    ) -> Computed | Problem:
        """Raises TimeoutError after `seconds`, which leave out warming up. Any interruption kills the child."""
        child = await self.start()
        assert child.stdin
        assert child.stdout
        try:
            if self._software is None:
                self._software = orjson.loads((await receive(child.stdout))[1])
            async with asyncio.timeout(seconds):
                child.stdin.write(frame(Tag.SPEC, f"{run_id}\n".encode() + spec))
                await child.stdin.drain()
                tag, content = await receive(child.stdout)
                paths = {}
                while tag in (Tag.PROGRESS, Tag.PATHS):
                    if tag == Tag.PROGRESS:
                        progress(orjson.loads(content))
                    else:
                        name, _, cells = content.partition(b"\n")
                        paths[name.decode()] = cells
                    tag, content = await receive(child.stdout)
                if tag == Tag.PROBLEM:
                    return Problem.model_validate_json(content)
                return Computed(content, (await receive(child.stdout))[1], paths, self._software or {})
        except (asyncio.IncompleteReadError, ConnectionError) as error:
            await self.kill()
            raise ChildDiedError from error
        except BaseException:
            await self.kill()
            raise
