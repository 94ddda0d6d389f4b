"""Takes a spec through a running service, and outlasts its restarts."""

import io
import json
import os
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import quote
from uuid import uuid4

import httpx

from schemas.problems import FieldError
from schemas.runs import ENDED
from service.problems import OperationError, ProblemError

_PASSING = (429, 502, 503, 504)
_LONGEST_PAUSE = 5.0


class Client(httpx.Client):
    def __init__(self, url: str, patience: float) -> None:
        key = os.environ.get("SUIKEI_KEY", "").strip()
        if not (key.isascii() and key.isprintable()):
            raise OperationError("SUIKEI_KEY does not hold a key.")
        super().__init__(base_url=url, headers={"Authorization": f"Bearer {key}"} if key else {}, timeout=120)
        self._patience = patience

    def finish(self, spec: dict[str, Any], key: str | None, progress: Callable[[float], None]) -> dict[str, Any]:
        """Every try at the submission has the same idempotency key, so it makes one run at most."""
        headers = {
            "Prefer": "wait=1",
            "Content-Type": "application/json",
            "Idempotency-Key": quote(key or str(uuid4())),
        }
        run: dict[str, Any] = self._ask("POST", "/v1/runs", content=json.dumps(spec), headers=headers).json()
        while run["status"] not in ENDED or (run["status"] == "succeeded" and "result" not in run):
            progress(run["progress"])
            run = self._ask("GET", f"/v1/runs/{run['id']}", headers={"Prefer": "wait=1"}).json()
        if run["status"] != "succeeded":
            raise _problem(run["error"]) if run["error"] else OperationError(f"Run {run['id']} was cancelled.")
        return run

    def path_cells(self, run_id: str, name: str) -> bytes:
        from pyarrow import parquet

        content = self._ask("GET", f"/v1/runs/{run_id}/tables/{name}", params={"format": "parquet"}).content
        return bytes(
            parquet.read_table(io.BytesIO(content), columns=["value"])["value"].to_numpy().astype("<f4").tobytes()
        )

    def _ask(self, method: str, path: str, **request: Any) -> httpx.Response:
        deadline, pause = time.monotonic() + self._patience, 0.25
        while True:
            try:
                response = self.request(method, path, **request)
            except (httpx.UnsupportedProtocol, httpx.InvalidURL):
                raise OperationError("--url must look like http://127.0.0.1:8000.") from None
            except httpx.TransportError as error:
                failure: Exception = OperationError(
                    f"Cannot reach {self.base_url.netloc.decode()}: {error}. Is it serving?"
                )
            else:
                if response.is_success:
                    return response
                ours = response.headers.get("content-type", "").startswith("application/problem+json")
                failure = (
                    _problem(response.json()) if ours else OperationError(f"The answer was {response.status_code}.")
                )
                if response.status_code not in _PASSING:
                    raise failure
            if time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)


def _problem(problem: dict[str, Any]) -> ProblemError:
    return ProblemError(
        problem["code"], problem["detail"], [FieldError.model_construct(**each) for each in problem["errors"]]
    )
