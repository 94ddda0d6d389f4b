import asyncio
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import httpx
import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from psycopg.conninfo import make_conninfo

from service.api.app import create_app
from service.jobs.queue import enqueue
from service.problems import OperationError
from service.specs.execution import accept
from service.store.database import async_engine, sync_engine
from service.store.embedded import EmbeddedPostgres
from service.store.migrate import migrate
from service.store.runs import Runs
from service.store.tables import is_ours, metadata
from tests.support.running import data_folder
from tests.support.synthetic import SMALL


@pytest.fixture(scope="module")
def server():
    with data_folder() as folder, EmbeddedPostgres(folder, "nobody") as running:
        yield running


@pytest.fixture
def empty(server):
    name = f"test_{os.urandom(4).hex()}"
    sql(server.address, f"CREATE DATABASE {name}")
    return make_conninfo(server.address, dbname=name)


def sql(address, statement):
    with psycopg.connect(address, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def with_runs(address, scene):
    async def main():
        engine, new = async_engine(address), accept(SMALL)
        runs = Runs(engine)
        try:
            await scene(runs, lambda enqueue: runs.create(new.kind, None, new.spec, new.provenance, None, enqueue))
        finally:
            await engine.dispose()

    migrate(address)
    asyncio.run(main())


def get(address, path):
    async def main():
        transport = httpx.ASGITransport(create_app(address))
        return await httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1").get(path)

    return asyncio.run(main())


def test_simultaneous_migrations_leave_the_declared_tables(empty):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(migrate, [empty] * 3))
    with sync_engine(empty).connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts={"include_name": is_ours}), metadata) == []


def test_a_database_from_a_newer_version_is_refused(empty):
    migrate(empty)
    sql(empty, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(OperationError, match="newer Suikei"):
        migrate(empty)


def test_a_run_and_its_job_are_stored_together_or_not_at_all(empty):
    async def breaking(connection, run_id):
        await enqueue(connection, run_id)
        raise ConnectionError

    async def scene(runs, create):
        await create(enqueue)
        with pytest.raises(ConnectionError):
            await create(breaking)

    with_runs(empty, scene)
    assert sql(empty, "SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM procrastinate_jobs)") == [(1, 1)]


def test_only_the_latest_attempt_can_end_a_run_and_only_once(empty):
    async def scene(runs, create):
        run = await create(enqueue)
        lost, latest = await runs.begin(run.id), await runs.begin(run.id)
        assert not await runs.report(lost, 0.5)
        for attempt, text in [(lost, b"lost"), (latest, b"latest"), (latest, b"again")]:
            await runs.succeed(attempt, text, b"{}", {})
        assert await runs.begin(run.id) is None

    with_runs(empty, scene)
    assert sql(empty, "SELECT result FROM runs") == [(b"latest",)]


def test_an_unmigrated_or_absent_database_is_not_ready(empty, tmp_path):
    assert get(empty, "/readyz").json()["code"] == "database_not_migrated"
    absent = make_conninfo(host=str(tmp_path))
    for path in ("/readyz", "/v1/runs"):
        response = get(absent, path)
        assert (response.status_code, response.headers["retry-after"]) == (503, "1")
    assert get(absent, "/healthz").is_success


def test_the_embedded_server_is_private(server):
    assert sql(server.address, "SHOW listen_addresses") == [("",)]
    for name in ("socket", "postgres"):
        status = (server.folder / name).stat()
        assert stat.S_IMODE(status.st_mode) == 0o700
        assert status.st_uid != 0


def test_a_long_folder_name_with_spaces_works(folder):
    folder.chmod(0o711)
    with EmbeddedPostgres(folder / ("推計 data, " * 9), "nobody") as running:
        assert sql(running.address, "SELECT 1") == [(1,)]


def test_data_of_another_major_version_are_refused(folder):
    (folder / "postgres").mkdir()
    (folder / "postgres/PG_VERSION").write_text("17\n")
    with pytest.raises(OperationError, match="PostgreSQL 17"), EmbeddedPostgres(folder, "nobody"):
        pass


@pytest.mark.skipif(os.geteuid() != 0, reason="only root runs Postgres as another user")
def test_a_private_parent_folder_is_reported_and_left_private(folder):
    with pytest.raises(OperationError, match="may not enter"), EmbeddedPostgres(folder / "data", "nobody"):
        pass
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
