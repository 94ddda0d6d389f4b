"""Requests that outlast a busy or restarting service."""

import gzip
import time
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from suikei_client.errors import RefusedError, SuikeiError, UnreachableError

_PASSING = (408, 429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 15.0
_WORTH_PACKING = 100_000


class Line:
    def __init__(self, url: str, key: str | None, patience: float, progress: bool | None) -> None:
        if not url.startswith(("http://", "https://")):
            raise ValueError("The URL must look like http://127.0.0.1:8000.")
        headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
        self.http = httpx.Client(
            base_url=f"{url.rstrip('/')}/v1", headers=headers, timeout=httpx.Timeout(660, connect=10)
        )
        self.patience, self.progress = patience, progress

    def ask(
        self, method: str, path: str, body: bytes | None = None, headers: dict[str, str] | None = None, **query: Any
    ) -> httpx.Response:
        headers, query = dict(headers or {}), {name: value for name, value in query.items() if value is not None}
        if body and len(body) > _WORTH_PACKING:
            body, headers["Content-Encoding"] = gzip.compress(body, compresslevel=1), "gzip"
        deadline, backoff = time.monotonic() + self.patience, _FIRST_PAUSE
        while True:
            try:
                answer = self.http.request(method, path, content=body, headers=headers, params=query)
            except httpx.TransportError as error:
                detail = f"There is no answer from {self.http.base_url.netloc.decode()}: {error}"
                failure: SuikeiError = UnreachableError({"code": "unreachable", "detail": detail})
                pause = backoff
            else:
                if answer.is_success:
                    return answer
                failure, pause = _refusal(answer), _retry_after(answer, backoff)
                if answer.status_code not in _PASSING:
                    raise failure
            if time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            backoff = min(2 * backoff, _LONGEST_PAUSE)


def _refusal(answer: httpx.Response) -> RefusedError:
    if answer.headers.get("content-type", "").startswith("application/problem+json"):
        return RefusedError(answer.json())
    detail = f"The answer was {answer.status_code}, and not from Suikei. Check the URL."
    return RefusedError({"code": "not_suikei", "detail": detail, "status": answer.status_code})


def _retry_after(answer: httpx.Response, otherwise: float) -> float:
    """It gives seconds, or a date."""
    said = answer.headers.get("retry-after", "").strip()
    try:
        return max(int(said) if said.isdigit() else parsedate_to_datetime(said).timestamp() - time.time(), _FIRST_PAUSE)
    except ValueError:
        return otherwise
