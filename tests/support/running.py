"""A real `suikei serve`, on its own embedded Postgres."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import psycopg
from psycopg.conninfo import make_conninfo

from benchmarks.launching import SUIKEI, Serving, environment


@contextmanager
def data_folder():
    """Not under pytest's own folder, which Postgres's user cannot enter when the tests run as root."""
    with tempfile.TemporaryDirectory(prefix="suikei-test-") as name:
        yield Path(name)


def command(*words, stdin=None, **settings):
    arguments = [*SUIKEI, *map(str, words)]
    return subprocess.run(
        arguments, input=stdin, env=environment(**settings), capture_output=True, text=True, timeout=90
    )


def sql(address, statement):
    with psycopg.connect(address, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def new_database(address):
    sql(address, f"CREATE DATABASE {(name := f'test_{os.urandom(4).hex()}')}")
    return make_conninfo(address, dbname=name)


def until(condition, seconds=90):
    """Waits for a true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return value


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Service(Serving):
    def __init__(self, folder, workers=1, **options):
        super().__init__(folder, workers, **options)
        self.folder = folder
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.http.close()
        return super().stop()

    def submit(self, spec, **headers):
        response = self.http.post("/v1/runs", json=spec, headers=headers)
        assert response.status_code in (201, 202), response.text
        return response.json()

    def get(self, run, wait=0):
        return self.http.get(f"/v1/runs/{run['id']}", headers={"Prefer": f"wait={wait}"}).json()

    def finish(self, spec):
        return self.submit(spec, Prefer="wait=60")

    def upload(self, content, **options):
        response = self.http.post("/v1/datasets", content=content, params=options)
        assert response.status_code == 201, response.text
        return response.json()

    def begun(self, spec):
        """Submits a long spec, and returns once it has shown progress."""
        run = self.submit(spec)
        until(lambda: self.get(run)["progress"] > 0)
        return run

    def descendants(self, word=""):
        found = []
        for process in psutil.Process(self.process.pid).children(recursive=True):
            try:
                found += [process] if word in process.cmdline() or not word else []
            except psutil.Error:
                continue
        return found
