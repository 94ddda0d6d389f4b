"""The process that computes: it takes specs on standard input, one after another, until that closes."""

import fcntl
import gc
import logging
import os
import signal
import sys
from contextlib import suppress
from typing import BinaryIO

import orjson

from service import logs, processes
from service.frames import HEADER, Tag
from service.problems import ProblemError
from service.settings import Limits


def serve(specs: BinaryIO, replies: BinaryIO, limits: Limits) -> None:
    from service.kinds import KINDS  # NumPy must not be imported before its threads are set
    from service.specs.execution import encode, execute, software

    def send(tag: Tag, *parts: bytes) -> None:
        replies.writelines([HEADER.pack(tag, sum(map(len, parts))), *parts])
        replies.flush()

    def answer(spec: bytes) -> None:
        done = execute(spec, lambda share: send(Tag.PROGRESS, orjson.dumps(float(share))))
        if sum(map(len, (done.result, done.diagnostics, *done.paths.values()))) > limits.max_result_mb << 20:
            detail = f"The result is over {limits.max_result_mb} MB (SUIKEI_MAX_RESULT_MB). Ask for less in one run."
            raise ProblemError("limit_exceeded", detail)
        for name, cells in done.paths.items():
            send(Tag.PATHS, name.encode() + b"\n", cells)
        send(Tag.RESULT, done.result)
        send(Tag.DIAGNOSTICS, done.diagnostics)

    for kind in KINDS.values():  # models are built on first use, which should not be a caller's run
        for model in (kind.spec, kind.result, kind.diagnostics):
            model.model_rebuild()
    processes.claim_blas_buffers()
    gc.freeze()
    processes.limit_memory(limits.memory_limit_mb)
    send(Tag.READY, orjson.dumps(software()))
    while header := specs.read(HEADER.size):
        run_id, _, spec = specs.read(HEADER.unpack(header)[1]).partition(b"\n")
        logs.run_id.set(run_id.decode())
        try:
            answer(spec)
        except ProblemError as error:
            send(Tag.PROBLEM, encode(error.problem))
        except MemoryError:
            detail = (
                f"The run needs over {limits.memory_limit_mb} MB (SUIKEI_MEMORY_LIMIT_MB). Ask for less in one run."
            )
            send(Tag.PROBLEM, encode(ProblemError("memory_limit", detail).problem))
        except Exception as error:
            logging.exception("A computation failed")
            detail = f"The computation failed with {type(error).__name__}, a fault of ours. The worker's log has more."
            send(Tag.PROBLEM, encode(ProblemError("internal_error", detail).problem))


if __name__ == "__main__":
    processes.end_with_parent(signal.SIGKILL)
    processes.use_one_blas_thread()
    processes.keep_freed_memory()
    logs.start()
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    with suppress(AttributeError, OSError):  # Linux can pass a result in a few turns, and not in dozens
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must stay out of the pipe
    serve(sys.stdin.buffer, pipe, Limits())
