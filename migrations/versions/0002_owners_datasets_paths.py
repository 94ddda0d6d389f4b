"""Owners and their keys, datasets, sample paths, fair turns, and counts of ended runs."""

from datetime import datetime

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _owners()
    _datasets()
    _runs()
    _statistics()


def _created_at() -> sa.Column[datetime]:
    return sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.clock_timestamp())


def _owners() -> None:
    op.create_table(
        "owners",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, unique=True),
    )
    op.execute("INSERT INTO owners VALUES (1, NULL)")
    op.create_table(
        "keys",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Integer, sa.ForeignKey("owners.id"), nullable=False),
        sa.Column("sha256", sa.Text, nullable=False, unique=True),
        _created_at(),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
    )
    op.execute("""
        CREATE FUNCTION keys_announce_change() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            PERFORM pg_notify('suikei_keys_changed', '');
            RETURN NULL;
        END $$
    """)
    op.execute(
        "CREATE TRIGGER keys_announce_change AFTER INSERT OR UPDATE ON keys EXECUTE FUNCTION keys_announce_change()"
    )


def _datasets() -> None:
    op.create_table(
        "datasets",
        sa.Column("id", sa.Uuid, primary_key=True),
        sa.Column("owner", sa.Integer, sa.ForeignKey("owners.id"), nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("bytes", sa.BigInteger, nullable=False),
        _created_at(),
        sa.Column("reading", sa.LargeBinary, nullable=False),
    )
    op.create_index("datasets_by_age", "datasets", ["owner", "created_at", "id"])
    op.create_table(
        "dataset_tables",
        sa.Column("dataset", sa.Uuid, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.execute("""
        CREATE FUNCTION datasets_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            RAISE 'A dataset never changes';
        END $$
    """)
    for table in ("datasets", "dataset_tables"):
        op.execute(f"CREATE TRIGGER immutable BEFORE UPDATE ON {table} EXECUTE FUNCTION datasets_refuse_change()")


def _runs() -> None:
    op.add_column("runs", sa.Column("owner", sa.Integer, nullable=False, server_default="1"))
    op.alter_column("runs", "owner", server_default=None)
    op.add_column("runs", sa.Column("turn", sa.Integer, nullable=False, server_default="0"))
    op.drop_constraint("runs_idempotency_key", "runs")
    op.create_unique_constraint("runs_idempotency_key", "runs", ["owner", "idempotency_key"])
    for name, columns in {"age": [], "kind": ["kind"], "status": ["status"], "label": ["label"]}.items():
        op.drop_index(f"runs_by_{name}")
        op.create_index(f"runs_by_{name}", "runs", ["owner", *columns, "created_at", "id"])
    op.create_index("runs_waiting", "runs", ["owner", "turn"], postgresql_where="finished_at IS NULL")
    op.create_index("runs_next", "runs", ["turn"], postgresql_where="status = 'queued'")
    op.create_index("runs_by_end", "runs", ["finished_at"])
    op.create_table(
        "run_paths",
        sa.Column("run", sa.Uuid, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("cells", sa.LargeBinary, nullable=False),
    )
    op.execute("ALTER TABLE run_paths ALTER COLUMN cells SET STORAGE EXTERNAL")


def _statistics() -> None:
    op.create_table(
        "run_statistics",
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("outcome", sa.Text, primary_key=True),
        sa.Column("magnitude", sa.Integer, primary_key=True),
        sa.Column("runs", sa.BigInteger, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
    )
    op.execute("""
        CREATE FUNCTION runs_count_end() RETURNS trigger LANGUAGE plpgsql AS $$
        DECLARE
            taken float8 := coalesce(extract(epoch FROM NEW.finished_at - NEW.started_at), 0);
        BEGIN
            INSERT INTO run_statistics AS s
            VALUES (NEW.kind, coalesce(NEW.error ->> 'code', NEW.status),
                    ceil(ln(greatest(taken, 0.01)) / ln(4)), 1, taken)
            ON CONFLICT (kind, outcome, magnitude) DO UPDATE SET runs = s.runs + 1, seconds = s.seconds + taken;
            RETURN NULL;
        END $$
    """)
    op.execute("""
        CREATE TRIGGER runs_count_end AFTER UPDATE OF finished_at ON runs
        FOR EACH ROW WHEN (OLD.finished_at IS NULL AND NEW.finished_at IS NOT NULL) EXECUTE FUNCTION runs_count_end()
    """)
