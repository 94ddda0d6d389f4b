"""Logs as lines of JSON, each with the request and the run that it belongs to."""

import json
import logging
import os
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
run_id: ContextVar[str | None] = ContextVar("run_id", default=None)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            "run_id": run_id.get(),
            "error": self.formatException(record.exc_info) if record.exc_info else None,
        } | getattr(record, "fields", {})
        return json.dumps({key: value for key, value in line.items() if value is not None}, default=str)


def start() -> None:
    """SUIKEI_LOG_LEVEL is ours. Libraries say only what is wrong."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Json())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    wanted = os.environ.get("SUIKEI_LOG_LEVEL", "").upper()
    logging.getLogger("service").setLevel(logging.getLevelNamesMapping().get(wanted, logging.INFO))
