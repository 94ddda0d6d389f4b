"""The process that computes: it takes specs on standard input, one after another, until that closes."""

import logging
import os
import signal
import sys
from typing import BinaryIO

import orjson

from service import processes
from service.jobs.frames import HEADER, Tag, frame
from service.problems import ProblemError


def serve(specs: BinaryIO, replies: BinaryIO) -> None:
    from service.kinds import KINDS  # NumPy must not be imported before its threads are set
    from service.specs.execution import encode, execute, software

    def send(tag: Tag, content: bytes = b"") -> None:
        replies.write(frame(tag, content))
        replies.flush()

    for kind in KINDS.values():  # models are built on first use, which should not be a caller's run
        for model in (kind.spec, kind.result, kind.diagnostics):
            model.model_rebuild()
    send(Tag.READY, orjson.dumps(software()))
    while header := specs.read(HEADER.size):
        spec = specs.read(HEADER.unpack(header)[1])
        try:
            result, diagnostics = execute(spec, lambda share: send(Tag.PROGRESS, orjson.dumps(float(share))))
        except ProblemError as error:
            send(Tag.PROBLEM, encode(error.problem))
        except Exception as error:
            logging.exception("A computation failed")
            detail = f"The computation failed with {type(error).__name__}, a fault of ours. The worker's log has more."
            send(Tag.PROBLEM, encode(ProblemError("internal_error", detail).problem))
        else:
            send(Tag.RESULT, result)
            send(Tag.DIAGNOSTICS, diagnostics)


if __name__ == "__main__":
    processes.end_with_parent(signal.SIGKILL)
    processes.use_one_blas_thread()
    processes.start_logging()
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a library prints must stay out of the pipe
    serve(sys.stdin.buffer, pipe)
