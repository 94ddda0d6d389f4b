"""Batches of runs, and callbacks. Triggers end a batch, and queue a callback, in the transaction that ends the run."""

from datetime import datetime

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _batches()
    _callbacks()
    _triggers()


def _created_at() -> sa.Column[datetime]:
    return sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.clock_timestamp())


def _batches() -> None:
    op.create_table(
        "batches",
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
    )
    op.create_index("batches_by_age", "batches", ["owner", "created_at", "id"])
    op.create_index("batches_by_end", "batches", ["finished_at"])
    op.add_column("runs", sa.Column("batch", sa.Uuid, sa.ForeignKey("batches.id", ondelete="CASCADE")))
    op.add_column("runs", sa.Column("position", sa.Integer))
    op.create_index("runs_by_batch", "runs", ["batch", "position"], postgresql_where="batch IS NOT NULL")


def _callbacks() -> None:
    op.create_table(
        "callbacks",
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
    )
    op.create_index("callbacks_due", "callbacks", ["next_attempt_at"], postgresql_where="next_attempt_at IS NOT NULL")


def _triggers() -> None:
    op.execute("""
        CREATE FUNCTION runs_pass_on_end() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF OLD.batch IS NULL THEN
                UPDATE callbacks SET status = 'pending', next_attempt_at = now() WHERE run = OLD.id;
            ELSE
                UPDATE batches SET waiting = waiting - 1, finished_at = CASE WHEN waiting = 1 THEN now() END
                WHERE id = OLD.batch;
            END IF;
            RETURN NULL;
        END $$
    """)
    op.execute("""
        CREATE TRIGGER runs_pass_on_end AFTER UPDATE OF finished_at OR DELETE ON runs
        FOR EACH ROW WHEN (OLD.finished_at IS NULL) EXECUTE FUNCTION runs_pass_on_end()
    """)
    op.execute("""
        CREATE FUNCTION batches_announce_end() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            UPDATE callbacks SET status = 'pending', next_attempt_at = now() WHERE batch = NEW.id;
            PERFORM pg_notify('suikei_run_ended', NEW.id::text);
            RETURN NULL;
        END $$
    """)
    op.execute("""
        CREATE TRIGGER batches_announce_end AFTER UPDATE OF finished_at ON batches
        FOR EACH ROW WHEN (OLD.finished_at IS NULL AND NEW.finished_at IS NOT NULL)
        EXECUTE FUNCTION batches_announce_end()
    """)
