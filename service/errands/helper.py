"""The template of helpers: it imports everything once, and forks a helper for each socket that the API sends it.

A helper's memory is limited, and the API kills it when its time is up or its caller has left. Parsers of files are
native code that a crafted file can crash, which then costs no more than a fork.
"""

import gc
import logging
import os
import pickle
import signal
import socket
import sys
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import uvloop

from service import logs, processes
from service.frames import HEADER, Tag

_AT_ONCE = 1 << 20


def fork_helpers(control: socket.socket) -> None:
    import service.errands.batches
    import service.errands.datasets
    import service.errands.handing_on
    import service.errands.proposing
    import service.errands.results
    import service.errands.submitting  # noqa: F401
    from service.kinds import KINDS

    for kind in KINDS.values():  # models are built on first use, which should not be a caller's
        kind.spec.model_rebuild()
    gc.freeze()  # or each helper's collections would go over all that was imported, and copy its pages
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that none is left to be waited for
    while sockets := socket.recv_fds(control, 1, 1)[1]:
        if os.fork() == 0:
            control.close()
            processes.end_with_template()
            with suppress(ConnectionError, EOFError):
                uvloop.run(_serve(os.fdopen(sockets[0], "rb"), os.fdopen(os.dup(sockets[0]), "wb")))
            os._exit(0)
        os.close(sockets[0])


async def _serve(asked: BinaryIO, replies: BinaryIO) -> None:
    """One errand after another. Nothing else runs in this loop, so reading may block it."""
    import orjson

    from service.errands.errand import SHORT, Desk, TooLongError
    from service.errands.unpacking import unpacked
    from service.problems import ProblemError
    from service.store.batches import Batches
    from service.store.database import Database
    from service.store.datasets import Datasets
    from service.store.failures import as_problem
    from service.store.runs import Runs

    def receive() -> bytes:
        if len(header := asked.read(HEADER.size)) < HEADER.size:
            raise EOFError
        return asked.read(HEADER.unpack(header)[1])

    def send(tag: Tag, content: bytes | memoryview = b"") -> None:
        replies.writelines([HEADER.pack(tag, len(content)), content])
        if tag != Tag.BODY:
            replies.flush()

    send(Tag.READY, str(os.getpid()).encode())
    address, settings = pickle.loads(receive())
    database = Database(address)
    processes.claim_blas_buffers()
    processes.limit_memory(settings.memory_limit_mb)
    while True:
        errand, arguments, owner, packed_within, is_short, request_id = pickle.loads(receive())
        logs.request_id.set(request_id)
        stored = Runs(database, owner), Batches(database, owner), Datasets(database, owner)
        desk = Desk(settings, *stored, receive(), is_short)
        if is_short:
            signal.setitimer(signal.ITIMER_PROF, SHORT)  # whose signal ends the process, even within native code
        else:
            os.nice(10)
        try:
            desk = replace(desk, body=unpacked(desk.body, packed_within, settings)) if packed_within else desk
            reply = await errand(desk, *arguments)
            for chunk in reply.body:
                for start in range(0, len(chunk), _AT_ONCE):
                    send(Tag.BODY, memoryview(chunk)[start : start + _AT_ONCE])
            ending = Tag.RESULT, orjson.dumps(reply.value, option=orjson.OPT_UTC_Z)
        except TooLongError:
            ending = Tag.TOO_LONG, b""
        except Exception as error:
            if isinstance(error, MemoryError):
                detail = f"The request needs over {settings.memory_limit_mb} MB (SUIKEI_MEMORY_LIMIT_MB). Ask for less."
                error = ProblemError("memory_limit", detail)
            if (problem := as_problem(error).problem).code == "internal_error":
                logging.error("A request failed", exc_info=error)
            ending = Tag.PROBLEM, problem.model_dump_json().encode()
        signal.setitimer(signal.ITIMER_PROF, 0)
        send(*ending)
        desk = reply = None  # type: ignore[assignment]


if __name__ == "__main__":
    processes.end_with_parent(signal.SIGKILL, watching=False)
    processes.use_one_blas_thread()
    processes.keep_freed_memory()
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # the others reserve more than the limit allows
    logs.start()
    fork_helpers(socket.socket(fileno=os.dup(sys.stdin.fileno())))
