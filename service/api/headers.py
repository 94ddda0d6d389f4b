"""The headers of polling: Prefer (RFC 7240), and ETag."""

import hashlib
import re
from typing import Annotated

from fastapi import Depends, Header, Request

from schemas.runs import ENDED, RunSummary
from service.specs.execution import encode

LONGEST_WAIT = 60


async def _wait(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(description=f"`wait=N` holds the answer until the run ends, for N seconds and {LONGEST_WAIT} at most."),
    ] = None,
) -> float:
    """A preference that is not understood is ignored, as the RFC asks."""
    given = ",".join(request.headers.getlist("prefer"))  # it may come more than once; `prefer` is for the document
    found = re.search(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', given, re.IGNORECASE)
    return min(float(found[1]), LONGEST_WAIT) if found else 0.0


Wait = Annotated[float, Depends(_wait)]


def run_headers(run: RunSummary, with_result: bool, tables: str | None = None) -> dict[str, str]:
    """A result never changes, so the summary alone decides the tag, and a 304 never reads the result."""
    tag = hashlib.blake2b(encode(run) + bytes([with_result]) + (tables or "").encode(), digest_size=12).hexdigest()
    headers = {"ETag": f'"{tag}"', "Cache-Control": "private, no-cache"}
    return headers if run.status in ENDED else headers | {"Retry-After": "1"}


def matches(if_none_match: str | None, tag: str) -> bool:
    """Proxies that compress weaken a tag, so W/ is passed over."""
    return any(each.strip().removeprefix("W/") in (tag, "*") for each in (if_none_match or "").split(","))
