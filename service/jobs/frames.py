"""What a worker and its computing child say to each other over pipes: a tag, a length, and that many bytes."""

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


def frame(tag: Tag, content: bytes = b"") -> bytes:
    return HEADER.pack(tag, len(content)) + content
