import asyncio
import os
import stat
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from psycopg.conninfo import make_conninfo

from service.api.app import create_app
from service.jobs.queue import enqueue
from service.problems import OperationError
from service.settings import Settings
from service.specs.execution import accept
from service.store.admitting import NewRun, Submission
from service.store.attempts import Attempts
from service.store.batches import Batches
from service.store.binaries import MAJOR_VERSION, chosen, of_the_wheel
from service.store.database import Database, sync_engine
from service.store.embedded import EmbeddedPostgres
from service.store.migrate import migrate, upgrade
from service.store.runs import Runs
from service.store.tables import is_ours, metadata
from service.webhooks import Target
from tests.support.running import sql
from tests.support.synthetic import SMALL


def with_runs(address, scene):
    async def main():
        database, new = Database(address), accept(SMALL)

        def create(enqueue=enqueue, owner=1):
            return Runs(database, owner).create(
                NewRun(new.kind, None, new.spec, new.provenance), Submission(), 100, enqueue
            )

        try:
            await scene(Attempts(database), create)
        finally:
            await database.close()

    migrate(address)
    asyncio.run(main())


def get(address, path):
    async def main():
        transport = httpx.ASGITransport(create_app(address, Settings()))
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
    async def breaking(*job):
        await enqueue(*job)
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
            await runs.succeed(attempt, text, b"{}", {"paths.rates": text}, {})
        assert await runs.begin(run.id) is None

    with_runs(empty, scene)
    assert sql(empty, "SELECT result FROM runs") == sql(empty, "SELECT cells FROM run_paths") == [(b"latest",)]


def test_owners_take_turns(empty):
    async def scene(runs, create):
        first = [await create() for _ in range(4)]
        await runs.begin(first[0].id)
        for _ in range(2):
            await create(owner=2)

    with_runs(empty, scene)
    jobs = "procrastinate_jobs j JOIN runs r ON r.id::text = j.args ->> 'run_id' WHERE r.status = 'queued'"
    assert sql(empty, f"SELECT owner FROM {jobs} ORDER BY priority DESC, j.id") == [(1,), (2,), (1,), (2,), (1,)]


def test_retention_spares_what_is_recent_or_has_not_ended(empty):
    async def scene(runs, create):
        old, _, waiting = [await create() for _ in range(3)]
        sql(empty, f"UPDATE runs SET status = 'cancelled', finished_at = now() WHERE id <> '{waiting.id}'")
        sql(empty, "UPDATE runs SET created_at = '2000-01-01'")
        sql(
            empty,
            f"UPDATE runs SET finished_at = created_at WHERE id = '{old.id}'",
        )
        await runs.expire(30)
        assert sql(empty, f"SELECT count(*), count(*) FILTER (WHERE id = '{old.id}') FROM runs") == [(2, 0)]

    with_runs(empty, scene)


def test_a_batch_expires_whole_and_takes_its_callback_along(empty):
    async def scene(runs, create):
        new, said = accept(SMALL), Submission(notify=Target.of("http://127.0.0.1/"))
        two = [NewRun(new.kind, None, new.spec, new.provenance)] * 2
        await Batches(runs._database, 1).create(None, two, said, 100, enqueue)
        left = "SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM batches), (SELECT count(*) FROM callbacks)"
        sql(empty, "UPDATE runs SET status = 'cancelled', finished_at = '2000-01-01'")
        await runs.expire(30)
        assert sql(empty, left) == [(2, 1, 1)]
        sql(empty, "UPDATE batches SET finished_at = '2000-01-01'")
        await runs.expire(30)
        assert sql(empty, left) == [(0, 0, 0)]

    with_runs(empty, scene)


def test_runs_of_the_first_schema_pass_to_the_first_owner(empty):
    with sync_engine(empty).begin() as connection:
        upgrade(connection, "0001")
    sql(empty, "INSERT INTO runs (id, kind, provenance, spec) VALUES (gen_random_uuid(), 'tempo', '{}', '')")
    migrate(empty)
    assert sql(empty, "SELECT owner FROM runs") == [(1,)]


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


def test_the_build_that_is_chosen_is_the_one_that_runs(server):
    ((version,),) = sql(server.address, "SHOW server_version_num")
    assert int(version) // 10_000 == int(server.binaries.major_version)
    assert server.binaries.folder.resolve() == (Settings().postgres_bin or server.binaries.folder).resolve()


def test_an_installed_build_on_path_is_preferred_and_opens_a_folder_of_the_wheels(folder, monkeypatch):
    programs = Settings().postgres_bin
    if not programs or chosen(programs).major_version != MAJOR_VERSION:
        pytest.skip("`make test-store` runs this with an installed PostgreSQL 18")
    released = EmbeddedPostgres(folder, "nobody")
    folder.chmod(0o755)
    released.binaries = of_the_wheel(folder)
    with released:
        migrate(released.address)
        sql(released.address, "UPDATE owners SET name = '推計'")
    monkeypatch.setenv("PATH", f"{programs}:{os.environ['PATH']}")
    with EmbeddedPostgres(folder, "nobody") as running:
        assert running.binaries.folder == programs.resolve()
        assert sql(running.address, "SELECT name FROM owners") == [("推計",)]
