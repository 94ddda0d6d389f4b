"""A real `suikei serve`, on its own embedded Postgres."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import psycopg
from psycopg.conninfo import make_conninfo

SUIKEI = [sys.executable, "-m", "service"]


@contextmanager
def data_folder():
    """Not under pytest's own folder, which Postgres's user cannot enter when the tests run as root."""
    with tempfile.TemporaryDirectory(prefix="suikei-test-") as name:
        yield Path(name)


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SUIKEI_")}
    settings = {"log_level": "warning"} | settings
    return inherited | {f"SUIKEI_{name.upper()}": str(value) for name, value in settings.items()}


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


class Service:
    def __init__(self, folder, workers=1, port=0, log=None, **settings):
        self.folder = folder
        arguments = [*SUIKEI, "serve", f"--port={port}", f"--workers={workers}", f"--data-dir={folder}"]
        self.process = subprocess.Popen(
            arguments, env=environment(**settings), stdout=subprocess.PIPE, stderr=log, text=True
        )
        self.welcome = self.process.stdout.readline()
        self.url = re.search(r"http://[\d.:]+", self.welcome)[0]
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.process.terminate()
        self.process.wait(60)
        if not self.process.stdout.closed:
            self.process.stdout.close()
        self.http.close()
        return self.process.returncode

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
