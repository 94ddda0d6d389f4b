"""The tables, as the migrations leave them."""

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import JSONB

metadata = sa.MetaData()

RUN_ENDED_CHANNEL = "suikei_run_ended"
"""A trigger sends a run's id here when the run ends or is deleted."""

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", sa.Uuid, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("status", sa.Text, nullable=False, server_default="queued"),
    sa.Column("progress", sa.Double, nullable=False, server_default="0"),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.clock_timestamp()),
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
    sa.UniqueConstraint("idempotency_key", name="runs_idempotency_key"),
    sa.Index("runs_by_age", "created_at", "id"),
    sa.Index("runs_by_kind", "kind", "created_at", "id"),
    sa.Index("runs_by_status", "status", "created_at", "id"),
    sa.Index("runs_by_label", "label", "created_at", "id"),
)


def is_ours(name: str | None, kind: str, parents: object) -> bool:
    """Keeps the job queue's tables out of Alembic's comparisons."""
    return not (kind == "table" and name and name.startswith("procrastinate_"))
