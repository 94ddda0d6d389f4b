"""What the service keeps: datasets, runs and batches."""

import io
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, TypeVar
from urllib.parse import quote

import pandas as pd
from tqdm.auto import tqdm

from suikei_client.errors import IncompleteError, RunFailedError, warn
from suikei_client.frames import as_frame
from suikei_client.line import Line

J = TypeVar("J", bound="_Job")

_FILES = {".xlsx": "workbook", ".html": "report", ".zip": "archive"}
_MOST_NAMED = 5


class _Stored:
    """`about` is its JSON, as it was last seen."""

    route: ClassVar[str]

    def __init__(self, line: Line, about: dict[str, Any]) -> None:
        self._line, self.about, self.id = line, about, str(about["id"])
        self._path = f"/{self.route}/{self.id}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id} {self.about.get('status') or self.about.get('name')}>"

    def delete(self) -> None:
        self._line.ask("DELETE", self._path)

    def _table(self, name: str, **query: str) -> Any:
        return self._line.ask("GET", f"{self._path}/tables/{quote(name, safe='')}", None, None, **query)


class Dataset(_Stored):
    """A file that was read. `dataset["female"]` stands for that table in a spec."""

    route = "datasets"

    @property
    def names(self) -> list[str]:
        return [table["name"] for table in self.about["tables"]]

    def __getitem__(self, name: str) -> dict[str, Any]:
        return {"dataset": self.id, "table": name}

    def table(self, name: str) -> pd.DataFrame | pd.Series:
        return as_frame(self._table(name).json())


class _Job(_Stored, ABC):
    @property
    def status(self) -> str:
        return str(self.about["status"])

    def cancel(self) -> None:
        self.about = self._line.ask("POST", f"{self._path}/cancel").json()

    def wait(self: J) -> J:
        """Until it has ended. Then its warnings are raised as Python's."""
        if not self.about["finished_at"]:
            hidden = None if self._line.progress is None else not self._line.progress
            with tqdm(total=100, disable=hidden, leave=False, bar_format="{l_bar}{bar}| {elapsed}") as bar:
                while not self.about["finished_at"]:
                    waiting = {"Prefer": f"wait={30 if bar.disable else 1}"}
                    self.about = self._line.ask("GET", self._path, None, waiting, result="false").json()
                    bar.update(round(100 * self.about["progress"]) - bar.n)
        self._report()
        return self

    @abstractmethod
    def _report(self) -> None:
        """Raises or warns of what went wrong, once it has ended."""


class Run(_Job):
    """One computation. Tables are fetched as they are asked for. `run["rates"]` stands for that table in a spec."""

    route = "runs"

    @property
    def names(self) -> list[str]:
        return [table["name"] for table in self._line.ask("GET", f"{self._path}/tables").json()["items"]]

    @property
    def diagnostics(self) -> dict[str, Any]:
        return dict(self.about["diagnostics"])

    def __getitem__(self, name: str) -> dict[str, Any]:
        return {"run": self.id, "table": name}

    def table(self, name: str) -> pd.DataFrame | pd.Series:
        """With ages down and years across."""
        return as_frame(self._table(name).json())

    def band(self, name: str, level: int = 95) -> tuple[pd.DataFrame | pd.Series, ...]:
        """The lower and the upper end, each shaped like the table."""
        table = self._table(name).json()
        return tuple(as_frame(table, (level, end)) for end in ("lower", "upper"))

    def result(self, *names: str) -> dict[str, Any]:
        """Its JSON: all of it, or the parts that are named."""
        return dict(self._line.ask("GET", self._path, tables=",".join(names) or None).json()["result"])

    def save(self, path: str | Path, **options: str) -> None:
        """By the name's ending: the workbook (.xlsx), the report (.html), or all tables (.zip)."""
        if (file := _FILES.get(Path(path).suffix.lower())) is None:
            raise ValueError(f"The file's name must end in one of {', '.join(_FILES)}.")
        Path(path).write_bytes(self._line.ask("GET", f"{self._path}/{file}", None, None, **options).content)

    def _report(self) -> None:
        if self.status != "succeeded":
            raise RunFailedError(
                self.about["error"] or {"code": "cancelled", "detail": f"Run {self.id} was cancelled."}
            )
        for each in self.diagnostics["warnings"]:
            warn(each["code"], each["message"])


class Batch(_Job):
    """Runs that were submitted together. One that fails is a warning, and the others keep their results."""

    route = "batches"

    def run(self, position: int) -> Run:
        (run_id,) = (each["id"] for each in self.about["runs"] if each["position"] == position)
        return Run(self._line, self._line.ask("GET", f"/runs/{run_id}", result="false").json())

    def table(self, name: str, partial: bool = False) -> pd.DataFrame:
        """That table of every run, long, with its `label`. Only with `partial` may it lack some runs."""
        answer = self._table(name, format="csv")
        if (lacking := int(answer.headers["Runs-Left-Out"])) and not partial:
            detail = f"{lacking} of {self.about['size']} runs have no `{name}`. Set `partial=True` to take the others."
            raise IncompleteError({"code": "runs_left_out", "detail": detail})
        as_text = dict.fromkeys(("label", "area", "order"), str)
        exactly = {"keep_default_na": False, "na_values": [""], "float_precision": "round_trip"}
        frame = pd.read_csv(io.BytesIO(answer.content), dtype=as_text, **exactly)
        labels = {each["position"]: each["label"] for each in self.about["runs"]}
        return frame.assign(label=frame["position"].map(labels))  # a CSV marks those that look like formulas

    def _report(self) -> None:
        """One warning for each code, which names its runs."""
        found = [
            (run["label"] or run["position"], run["error"] or {"code": "cancelled", "detail": "It was cancelled."})
            for run in self.about["runs"]
            if run["status"] != "succeeded"
        ]
        rows = [(label, error["code"], f"No result. {error['detail']}") for label, error in found]
        if self.about["counts"]["succeeded"]:
            warnings = self._table("diagnostics.warnings").json()
            rows += [(each["label"] or each["position"], each["code"], each["message"]) for each in warnings]
        for code in dict.fromkeys(code for _, code, _ in rows):
            labels = list(dict.fromkeys(str(label) for label, own, _ in rows if own == code))
            more = f" and {len(labels) - _MOST_NAMED} more" * (len(labels) > _MOST_NAMED)
            first = next(message for _, own, message in rows if own == code)
            warn(code, f"In {', '.join(labels[:_MOST_NAMED])}{more}. The first: {first}")
