"""The tables, as the migrations leave them."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import JSONB

metadata = sa.MetaData()

RUN_ENDED_CHANNEL = "suikei_run_ended"
"""A trigger sends the id of a run or a batch here when it ends or is deleted."""

KEYS_CHANNEL = "suikei_keys_changed"

FIRST_OWNER = 1
"""Owns whatever is stored while there is no key. The first key gives this owner a name."""


def _created_at() -> sa.Column[datetime]:
    return sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.clock_timestamp())


owners = sa.Table(
    "owners",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("name", sa.Text, unique=True),
)

keys = sa.Table(
    "keys",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Integer, sa.ForeignKey("owners.id"), nullable=False),
    sa.Column("sha256", sa.Text, nullable=False, unique=True),
    _created_at(),
    sa.Column("revoked_at", sa.DateTime(timezone=True)),
)

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("id", sa.Uuid, primary_key=True),
    sa.Column("owner", sa.Integer, sa.ForeignKey("owners.id"), nullable=False),
    sa.Column("name", sa.Text),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("bytes", sa.BigInteger, nullable=False),
    _created_at(),
    sa.Column("reading", sa.LargeBinary, nullable=False),
    sa.Index("datasets_by_age", "owner", "created_at", "id"),
)

dataset_tables = sa.Table(
    "dataset_tables",
    metadata,
    sa.Column("dataset", sa.Uuid, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# A trigger counts `waiting` down as its runs end, and ends it with the last.
batches = sa.Table(
    "batches",
    metadata,
    sa.Column("id", sa.Uuid, primary_key=True),
    sa.Column("owner", sa.Integer, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("waiting", sa.Integer, nullable=False),
    _created_at(),
    sa.Column("finished_at", sa.DateTime(timezone=True)),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("request_fingerprint", sa.Text),
    sa.Column("specs_sha256", sa.Text, nullable=False),
    sa.UniqueConstraint("owner", "idempotency_key", name="batches_idempotency_key"),
    sa.Index("batches_by_age", "owner", "created_at", "id"),
    sa.Index("batches_by_end", "finished_at"),
)

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Uuid, primary_key=True),
    sa.Column("owner", sa.Integer, nullable=False),
    sa.Column("turn", sa.Integer, nullable=False, server_default="0"),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("status", sa.Text, nullable=False, server_default="queued"),
    sa.Column("progress", sa.Double, nullable=False, server_default="0"),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    _created_at(),
    sa.Column("started_at", sa.DateTime(timezone=True)),
    sa.Column("finished_at", sa.DateTime(timezone=True)),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("request_fingerprint", sa.Text),
    sa.Column("provenance", JSONB, nullable=False),
    sa.Column("error", JSONB(none_as_null=True)),
    # JSON as the bytes that are served, so that a large result is never parsed on its way out.
    sa.Column("spec", sa.LargeBinary, nullable=False),
    sa.Column("result", sa.LargeBinary),
    sa.Column("diagnostics", sa.LargeBinary),
    sa.Column("batch", sa.Uuid, sa.ForeignKey("batches.id", ondelete="CASCADE")),
    sa.Column("position", sa.Integer),
    sa.UniqueConstraint("owner", "idempotency_key", name="runs_idempotency_key"),
    sa.Index("runs_by_batch", "batch", "position", postgresql_where=sa.text("batch IS NOT NULL")),
    sa.Index("runs_by_age", "owner", "created_at", "id"),
    sa.Index("runs_by_kind", "owner", "kind", "created_at", "id"),
    sa.Index("runs_by_status", "owner", "status", "created_at", "id"),
    sa.Index("runs_by_label", "owner", "label", "created_at", "id"),
    sa.Index("runs_by_end", "finished_at"),
    sa.Index("runs_waiting", "owner", "turn", postgresql_where=sa.text("finished_at IS NULL")),
    sa.Index("runs_next", "turn", postgresql_where=sa.text("status = 'queued'")),
)
NOT_ENDED = runs.c.finished_at.is_(None)

run_paths = sa.Table(
    "run_paths",
    metadata,
    sa.Column("run", sa.Uuid, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("cells", sa.LargeBinary, nullable=False),  # little-endian floats of 4 bytes, by path, age and year
)

# Each is of a run or of a batch. A trigger makes it due when that ends.
callbacks = sa.Table(
    "callbacks",
    metadata,
    sa.Column("id", sa.Uuid, primary_key=True),
    sa.Column("run", sa.Uuid, sa.ForeignKey("runs.id", ondelete="CASCADE"), unique=True),
    sa.Column("batch", sa.Uuid, sa.ForeignKey("batches.id", ondelete="CASCADE"), unique=True),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("receiver", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False, server_default="waiting"),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("next_attempt_at", sa.DateTime(timezone=True)),
    sa.Column("last_attempt_at", sa.DateTime(timezone=True)),
    sa.Column("last_answer", sa.Text),
    sa.Index("callbacks_due", "next_attempt_at", postgresql_where=sa.text("next_attempt_at IS NOT NULL")),
)

# A trigger adds each run as it ends. `outcome` is its status, or its error's code.
run_statistics = sa.Table(
    "run_statistics",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("outcome", sa.Text, primary_key=True),
    sa.Column("magnitude", sa.Integer, primary_key=True),
    sa.Column("runs", sa.BigInteger, nullable=False),
    sa.Column("seconds", sa.Double, nullable=False),
)


def is_ours(name: str | None, kind: str, parents: object) -> bool:
    """Keeps the job queue's tables out of Alembic's comparisons."""
    return not (kind == "table" and name and name.startswith("procrastinate_"))
