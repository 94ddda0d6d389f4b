"""Runs, and the job queue."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

from service.jobs.queue import schema_sql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.get_bind().exec_driver_sql(schema_sql().replace("%", "%%"))
    op.create_table(
        "runs",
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
        sa.Column("error", JSONB),
        sa.Column("spec", sa.LargeBinary, nullable=False),
        sa.Column("result", sa.LargeBinary),
        sa.Column("diagnostics", sa.LargeBinary),
        sa.UniqueConstraint("idempotency_key", name="runs_idempotency_key"),
        sa.CheckConstraint("status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", name="runs_status"),
        sa.CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", name="runs_result"),
        sa.CheckConstraint("(status = 'failed') = (error IS NOT NULL)", name="runs_error"),
        sa.CheckConstraint("(status IN ('queued', 'running')) = (finished_at IS NULL)", name="runs_finished"),
    )
    op.create_index("runs_by_age", "runs", ["created_at", "id"])
    for column in ("kind", "status", "label"):
        op.create_index(f"runs_by_{column}", "runs", [column, "created_at", "id"])
    for column in ("spec", "result", "diagnostics"):  # digits compress little, and slowly
        op.execute(f"ALTER TABLE runs ALTER COLUMN {column} SET STORAGE EXTERNAL")
    op.execute("""
        CREATE FUNCTION runs_announce_end() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            PERFORM pg_notify('suikei_run_ended', OLD.id::text);
            RETURN NULL;
        END $$
    """)
    op.execute("""
        CREATE TRIGGER runs_announce_end AFTER UPDATE OF finished_at OR DELETE ON runs
        FOR EACH ROW WHEN (OLD.finished_at IS NULL) EXECUTE FUNCTION runs_announce_end()
    """)
