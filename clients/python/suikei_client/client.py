"""The way in."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote
from uuid import uuid4

import pandas as pd

from suikei_client.errors import warn
from suikei_client.frames import as_json
from suikei_client.line import Line
from suikei_client.stored import Batch, Dataset, Run

Spec = Mapping[str, Any]


class Client:
    """`url` and `key` default to SUIKEI_URL and SUIKEI_KEY.

    A service that is busy or out of reach is tried again for `patience` seconds. `progress` shows a bar while
    waiting, which by default it does in a terminal or a notebook.
    """

    def __init__(
        self, url: str | None = None, key: str | None = None, *, patience: float = 300, progress: bool | None = None
    ) -> None:
        url = url or os.environ.get("SUIKEI_URL") or "http://127.0.0.1:8000"
        self._line = Line(url, key or os.environ.get("SUIKEI_KEY"), patience, progress)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self._line.http.close()

    def upload(self, file: str | Path | bytes | pd.DataFrame, **options: Any) -> Dataset:
        """A path, a file's bytes, or a frame in any layout. `options` are those for reading, such as `sheet`."""
        if isinstance(file, pd.DataFrame):
            is_counter = isinstance(file.index, pd.RangeIndex) and file.index.name is None
            file = file.to_csv(index=not is_counter).encode()
            options = {"decimal": "point"} | options
        elif not isinstance(file, bytes):
            options, file = {"name": Path(file).name} | options, Path(file).read_bytes()
        dataset = Dataset(self._line, self._line.ask("POST", "/datasets", file, None, **options).json())
        for each in dataset.about["warnings"]:
            warn(each["code"], each["message"])
        return dataset

    def run(self, spec: Spec, *, idempotency_key: str | None = None) -> Run:
        """Submits a spec, and waits for it. Data frames may stand for its tables."""
        return Run(self._line, self._post("/runs", spec, idempotency_key, None, wait=1)).wait()

    def batch(self, specs: Iterable[Spec], *, label: str | None = None, idempotency_key: str | None = None) -> Batch:
        """The same for many."""
        return self.submit_batch(specs, label=label, idempotency_key=idempotency_key).wait()

    def submit(self, spec: Spec, *, idempotency_key: str | None = None, notify: str | None = None) -> Run:
        """Does not wait. `notify` is a URL that the service calls at the end."""
        return Run(self._line, self._post("/runs", spec, idempotency_key, notify))

    def submit_batch(
        self,
        specs: Iterable[Spec],
        *,
        label: str | None = None,
        idempotency_key: str | None = None,
        notify: str | None = None,
    ) -> Batch:
        return Batch(
            self._line, self._post("/batches", {"specs": list(specs), "label": label}, idempotency_key, notify)
        )

    def get_run(self, run_id: str) -> Run:
        return Run(self._line, self._line.ask("GET", f"/runs/{quote(str(run_id), safe='')}", result="false").json())

    def get_batch(self, batch_id: str) -> Batch:
        return Batch(self._line, self._line.ask("GET", f"/batches/{quote(str(batch_id), safe='')}").json())

    def _post(self, path: str, body: Any, key: str | None, notify: str | None, wait: int = 0) -> dict[str, Any]:
        """Every try has the same idempotency key, so that at most one is stored."""
        headers = {"Content-Type": "application/json", "Idempotency-Key": quote(key or str(uuid4()))}
        headers["Prefer"] = f"wait={wait}"
        return dict(self._line.ask("POST", path, as_json(body), headers, notify=notify, result="false").json())
