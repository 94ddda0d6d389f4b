"""A body on its way through the API: in memory while it is small, and then in a temporary file."""

import errno
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

from service.problems import ProblemError

CHUNK = 1 << 20


class Spool:
    """Its file has no name, and goes when the spool does."""

    def __init__(self) -> None:
        self._file, self.size = SpooledTemporaryFile(2 * CHUNK, buffering=0), 0  # noqa: SIM115

    def write(self, chunk: bytes) -> None:
        try:
            if self._file.write(chunk) < len(chunk):
                raise OSError(errno.ENOSPC, "")
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            raise ProblemError("disk_full", "The disk of the service's temporary files is full.") from None
        self.size += len(chunk)

    def chunks(self) -> Iterator[bytes]:
        self._file.seek(0)
        while chunk := self._file.read(CHUNK):
            yield chunk

    def __del__(self) -> None:
        self._file.close()
