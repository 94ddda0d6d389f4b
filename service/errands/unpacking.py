"""A body that was sent in gzip."""

import gzip
import io
import zlib

from service.problems import ProblemError, fault, refusal
from service.settings import Limits


def require_size(size: int, limit: str, limits: Limits, what: str = "The body") -> None:
    """`limit` names a setting in MB."""
    if size > (most := getattr(limits, limit)) << 20:
        raise ProblemError("too_large", f"{what} is over {most} MB, this service's limit (SUIKEI_{limit.upper()}).")


def unpacked(body: bytes, limit: str, limits: Limits) -> bytes:
    """No more than the limit is ever unpacked."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
            content = file.read((getattr(limits, limit) << 20) + 1)
    except (OSError, EOFError, zlib.error):
        detail = "The body is not whole gzip, which its Content-Encoding says that it is."
        raise refusal(fault("invalid_value", detail, "Content-Encoding")) from None
    require_size(len(content), limit, limits, "Unpacked, the body")
    return content
