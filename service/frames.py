"""What our processes say to each other over pipes and sockets: a tag, a length, and that many bytes."""

import asyncio
import struct
from enum import IntEnum

HEADER = struct.Struct("!BQ")


class Tag(IntEnum):
    READY = 0
    SPEC = 1  # the run's id, a newline, and its spec
    PROGRESS = 2
    RESULT = 3
    DIAGNOSTICS = 4
    PROBLEM = 5
    PATHS = 6  # the table's name, a newline, and its cells
    ERRAND = 7
    BODY = 8  # of a request, or a part of that of an answer
    TOO_LONG = 9


def frame(tag: Tag, content: bytes = b"") -> bytes:
    return HEADER.pack(tag, len(content)) + content


async def receive(pipe: asyncio.StreamReader) -> tuple[Tag, bytes]:
    tag, length = HEADER.unpack(await pipe.readexactly(HEADER.size))
    return Tag(tag), await pipe.readexactly(length)
