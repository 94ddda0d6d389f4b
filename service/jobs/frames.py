"""What a worker and its computing child say to each other over pipes: a tag, a length, and that many bytes."""

import struct
from enum import IntEnum

HEADER = struct.Struct("!BQ")


class Tag(IntEnum):
    READY = 0
    SPEC = 1
    PROGRESS = 2
    RESULT = 3
    DIAGNOSTICS = 4
    PROBLEM = 5


def frame(tag: Tag, content: bytes = b"") -> bytes:
    return HEADER.pack(tag, len(content)) + content
