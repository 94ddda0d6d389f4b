"""`suikei serve`: the API in this process, with the workers and the embedded Postgres under its care."""

import logging
import socket
import subprocess
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ipaddress import ip_address

import uvicorn
from fastapi import FastAPI

from service import processes
from service.api.connections import dropping_after
from service.problems import OperationError
from service.settings import Settings
from service.store.database import embedded_server, external_address
from service.store.embedded import EmbeddedPostgres
from service.store.failures import UNAVAILABLE, unreachable
from service.store.keys import list_keys
from service.store.migrate import migrate

_LOOK_EVERY = 0.5
_STOP_WITHIN = 10

_WELCOME = """\
Suikei is serving at {url}, with {workers} worker(s). The API is described at {url}/docs
Runs are kept in {where}. Ctrl-C stops it. To try it on a small synthetic table:

curl {url}/v1/runs{key} -H 'Prefer: wait=30' -H 'Content-Type: application/json' -d '{{
  "kind": "life-table", "sex": "female", "rates": {{"ages": [65, 75, 85], "last_age": "open",
  "years": [2020], "values": [[0.008], [0.025], [0.13]]}}}}'
"""

_log = logging.getLogger(__name__)


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    """Returns when it is told to stop, after the API, the workers and Postgres have stopped, in that order."""
    processes.exit_on_signals()
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        embedded, where = None, "the database of SUIKEI_DATABASE_URL"
        if (address := external_address(settings)) is None:
            embedded = stack.enter_context(embedded_server(settings))
            address, where = embedded.address, str(embedded.folder)
        migrate(address)
        processes.allow_many_files()
        try:
            keyed = bool(list_keys(address))
        except UNAVAILABLE as error:
            raise unreachable(error) from None
        if not keyed and not ip_address(listener.getsockname()[0]).is_loopback:
            raise OperationError(
                f"Without a key, Suikei listens on loopback only, and not on {host}. Make one first, with the same "
                "settings: suikei keys create OWNER"
            )
        stack.enter_context(_supervising(address, workers, embedded))

        from service.api.app import create_app  # slow, so it is imported while the workers start

        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        url = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}"
        key = " -H 'Authorization: Bearer KEY'" * keyed
        welcome = _WELCOME.format(url=url, workers=workers, where=where, key=key)
        _Server(create_app(address, settings, embedded.disk if embedded else None), welcome).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, welcome: str) -> None:
        super().__init__(
            uvicorn.Config(
                app,
                http=dropping_after(app.state.backend.settings.stall_seconds),
                log_config=None,
                access_log=False,
                proxy_headers=False,
                timeout_graceful_shutdown=_STOP_WITHIN,
            )
        )
        self._app, self._welcome = app, welcome

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        print(self._welcome, flush=True)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.backend.watcher.close()
        await super().shutdown(sockets)


def _listen(host: str, port: int) -> socket.socket:
    """Done first, so that a port in use is reported before anything has started."""
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=4096
        )
    except OSError as error:
        raise OperationError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Pass another --port or --host."
        ) from None


@contextmanager
def _supervising(address: str, workers: int, embedded: EmbeddedPostgres | None) -> Iterator[None]:
    stopping = threading.Event()
    thread = threading.Thread(target=_supervise, args=(address, workers, embedded, stopping))
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _supervise(address: str, workers: int, embedded: EmbeddedPostgres | None, stopping: threading.Event) -> None:
    """Starts whatever is not running, until told to stop."""
    command = [*processes.python_module("service"), "worker", "--workers", str(workers)]
    environment = processes.child_environment() | {"SUIKEI_DATABASE_URL": address}
    worker: subprocess.Popen[bytes] | None = None
    while not stopping.is_set():
        try:
            if embedded:
                embedded.ensure_running()
            if workers and (worker is None or worker.poll() is not None):
                if worker:
                    _log.warning("The workers' process ended with status %s, and will start again", worker.returncode)
                worker = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, start_new_session=True)
        except (OperationError, OSError) as error:
            _log.error("%s", error)
        stopping.wait(_LOOK_EVERY)
    if worker:
        worker.terminate()
        try:
            worker.wait(_STOP_WITHIN)
        except subprocess.TimeoutExpired:
            worker.kill()
            worker.wait()
