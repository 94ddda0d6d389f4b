"""The embedded Postgres, which is reached by a private socket only."""

import fcntl
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import psycopg
from psycopg.conninfo import make_conninfo

from service.problems import OperationError
from service.store.binaries import Binaries, chosen, installed, of_the_wheel
from service.store.disk import Disk

_LONGEST_SOCKET_FOLDER = 85
# glibc would give a result's buffers back to the kernel, and faulting them in again is half the cost of storing it.
_ENVIRONMENT = {"LC_ALL": "C", "MALLOC_MMAP_THRESHOLD_": str(8 << 20), "MALLOC_TRIM_THRESHOLD_": str(16 << 20)}
_PATIENCE, _STOP_WITHIN = 120, 30


class EmbeddedPostgres:
    """As a context: locks the data folder, starts or adopts its server, and stops it at the end."""

    def __init__(self, data_dir: Path, user: str, programs: Path | None = None, timeout: int = 10) -> None:
        self.folder = data_dir.expanduser().resolve()
        self.disk, self._chosen, self._timeout = Disk(self.folder), programs, timeout
        self._cluster = self.folder / "postgres"
        self._log = self.folder / "postgres.log"
        self._user = user
        self._process: subprocess.Popen[Any] | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            try:
                self._lock(cleanup)
                self._require_our_version()
                if self.running_address():  # left behind by a kill -9
                    self._sockets = Path(self._pid_file()[4])
                else:
                    self._sockets = self._socket_folder()
                cleanup.callback(self._stop)
                self.ensure_running()
            except OSError as error:
                raise OperationError(f"Cannot use the data folder {self.folder}: {error}") from None
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def address(self) -> str:
        return self._address(self._sockets)

    def running_address(self) -> str | None:
        """The address of the folder's server, if it answers. A pid file alone may be stale."""
        lines = self._pid_file()
        if len(lines) < 5 or not lines[4]:
            return None
        try:
            psycopg.connect(address := self._address(Path(lines[4]))).close()
        except psycopg.OperationalError:
            return None
        return address

    def ensure_running(self) -> None:
        """Starts the server unless it is up, and returns when it takes connections."""
        self.disk.mind_reserve()
        if self._process.poll() is None if self._process else self.running_address():
            return
        if not self._cluster.exists():
            self._initialize()
        settings = {"listen_addresses": "", "unix_socket_directories": f'"{self._sockets}"', "port": "5432"}
        options = [word for name, value in settings.items() for word in ("-c", f"{name}={value}")]
        self._log.touch(mode=0o600)
        with self._log.open("ab") as log:
            command = [str(self.binaries.folder / "postgres"), "-D", str(self._cluster), *options]
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._as_user())
        deadline = time.monotonic() + _PATIENCE
        while not self.running_address():
            if self._process.poll() is not None or time.monotonic() > deadline:
                ending = "\n".join(self._log.read_text(errors="replace").splitlines()[-5:])
                raise OperationError(f"The embedded Postgres did not start. {self._log} ends with:\n{ending}")
            time.sleep(0.02)

    def _lock(self, cleanup: ExitStack) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self.disk.mind_reserve()
        lock = cleanup.enter_context((self.folder / "lock").open("w"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OperationError(f"Another Suikei is using {self.folder}. Stop it, or pass --data-dir.") from None

    def _require_our_version(self) -> None:
        marker, ours = self._cluster / "PG_VERSION", self.binaries.major_version
        if marker.exists() and (found := marker.read_text().strip()) != ours:
            raise OperationError(
                f"The data in {self._cluster} are PostgreSQL {found}'s, and this Suikei would run {ours}. Set "
                f"SUIKEI_POSTGRES_BIN to the folder of PostgreSQL {found}'s programs, or pass another --data-dir."
            )

    @cached_property
    def binaries(self) -> Binaries:
        """As root they must lie where the unprivileged user can go, so the wheel's are copied beside the data."""
        if os.geteuid() == 0:
            self.folder.chmod(self.folder.stat().st_mode | 0o001)
        self._require_open(self.folder.parent, "Pass a --data-dir outside it, such as /var/lib/suikei")
        if self._chosen:
            found = chosen(self._chosen)
            self._require_open(found.folder, "Install PostgreSQL outside it")
            return found
        usable = (each for each in installed() if not self._closed(each.folder))
        return next(usable, None) or of_the_wheel(None if os.geteuid() else self.folder)

    def _require_open(self, folder: Path, advice: str) -> None:
        if closed := self._closed(folder):
            raise OperationError(
                f"Postgres cannot run as root, and the user `{self._user}` may not enter {closed[-1]}. "
                f"{advice}, or run Suikei as an ordinary user."
            )

    def _closed(self, folder: Path) -> list[Path]:
        return [each for each in (folder, *folder.parents) if os.geteuid() == 0 and not self._may_enter(each)]

    def _initialize(self) -> None:
        """Made under another name, so that an interrupted start leaves no half of a database."""
        draft = self._private(self._fresh(self._cluster))
        options = ["--username=suikei", "--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C"]
        done = subprocess.run(
            [self.binaries.folder / "initdb", "-D", draft, *options], capture_output=True, **self._as_user()
        )
        if done.returncode:
            raise OperationError(f"The embedded Postgres could not be set up:\n{done.stderr.decode(errors='replace')}")
        draft.rename(self._cluster)

    def _socket_folder(self) -> Path:
        folder = self.folder / "socket"
        if len(os.fsencode(folder)) > _LONGEST_SOCKET_FOLDER:  # a socket's whole path has about 100 bytes at most
            folder = Path(tempfile.mkdtemp(prefix="suikei-", dir="/tmp"))
        return self._private(folder)

    def _stop(self) -> None:
        """SIGINT is Postgres's fast shutdown: it rolls back what is open, and leaves the data clean."""
        if self._process:
            self._process.send_signal(signal.SIGINT)
            try:
                self._process.wait(_STOP_WITHIN)
            except subprocess.TimeoutExpired:  # it is silent, and the next start adopts it or recovers
                return
        elif self.running_address():
            os.kill(int(self._pid_file()[0]), signal.SIGINT)
            deadline = time.monotonic() + _PATIENCE
            while self._pid_file() and time.monotonic() < deadline:
                time.sleep(0.02)
        with suppress(OSError):
            self._sockets.rmdir()

    def _pid_file(self) -> list[str]:
        try:
            return (self._cluster / "postmaster.pid").read_text().splitlines()
        except OSError:
            return []

    def _account(self) -> pwd.struct_passwd:
        try:
            return pwd.getpwnam(self._user)
        except KeyError:
            raise OperationError(f"There is no user `{self._user}`. Set SUIKEI_POSTGRES_USER to one.") from None

    def _as_user(self) -> dict[str, Any]:
        """Arguments of Popen. In a session of its own, Postgres outlives a Ctrl-C until the workers have stopped."""
        common = {"cwd": "/", "env": _ENVIRONMENT, "stdin": subprocess.DEVNULL, "start_new_session": True}
        if os.geteuid():
            return common
        return common | {"user": self._account().pw_uid, "group": self._account().pw_gid, "extra_groups": []}

    def _may_enter(self, folder: Path) -> bool:
        status, account = folder.stat(), self._account()
        bit = 0o100 if status.st_uid == account.pw_uid else 0o010 if status.st_gid == account.pw_gid else 0o001
        return bool(status.st_mode & bit)

    def _private(self, folder: Path) -> Path:
        folder.mkdir(exist_ok=True)
        folder.chmod(0o700)
        if os.geteuid() == 0:
            os.chown(folder, self._account().pw_uid, self._account().pw_gid)
        return folder

    @staticmethod
    def _fresh(final: Path) -> Path:
        draft = final.with_name(final.name + ".draft")
        shutil.rmtree(draft, ignore_errors=True)
        return draft

    def _address(self, sockets: Path) -> str:
        names = {"user": "suikei", "dbname": "postgres"}
        return make_conninfo("", host=str(sockets), port=5432, **names, connect_timeout=self._timeout)
