"""Starting and ending the service's own processes."""

import ctypes
import os
import resource
import signal
import sys
import threading
import time
from contextlib import suppress
from types import FrameType

_PARENT = "SUIKEI_PARENT_PID"
_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def use_one_blas_thread() -> None:
    """Call before NumPy is imported. The matrices are small, and runs are what goes in parallel."""
    for name in _BLAS_THREADS:
        os.environ.setdefault(name, "1")


def keep_freed_memory() -> None:
    """glibc gives each freed array back to the kernel, and faulting it in again can double a fit's time."""
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 64 << 20)


def claim_blas_buffers() -> None:
    """OpenBLAS ends the process if it cannot get them later, where NumPy would raise MemoryError."""
    import numpy as np

    np.ones((300, 300)) @ np.ones((300, 300))


def allow_many_files() -> None:
    """Each connection is one, and the usual soft limit is 1,024."""
    with suppress(ValueError, OSError):
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2**16) if hard > 0 else 2**16), hard))


def limit_memory(megabytes: int) -> None:
    """Past this, allocations in this process fail. Only Linux enforces it."""
    with suppress(ValueError, OSError):  # a lower limit is in force already
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))


def python_module(name: str) -> list[str]:
    """The command that runs one of our modules. -P keeps a folder of the user's from shadowing it."""
    return [sys.executable, "-P", "-m", name]


def child_environment() -> dict[str, str]:
    return os.environ | {_PARENT: str(os.getpid())}


def end_with_parent(by: signal.Signals, watching: bool = True) -> None:
    """Has this process sent `by` when the process that gave it `child_environment` dies, even of kill -9.

    Outside Linux that takes a thread `watching`, which a process that forks cannot have.
    """
    if (parent := os.environ.pop(_PARENT, None)) is None:
        return
    if sys.platform == "linux":  # the kernel does it at once, even while a computation holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(by))

    def watch() -> None:
        while os.getppid() == int(parent):
            time.sleep(0.5)
        os.kill(os.getpid(), by)

    if watching:
        threading.Thread(target=watch, daemon=True).start()


def end_with_template() -> None:
    """The same for a process that was forked."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def exit_on_signals() -> None:
    """Turns the first request to stop into SystemExit, and ignores later ones, so that cleaning up finishes."""
    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        stops.append(signal.SIGHUP)

    def leave(number: int, frame: FrameType | None) -> None:
        for stop in stops:
            signal.signal(stop, lambda *_: None)
        raise SystemExit(0)

    for stop in stops:
        signal.signal(stop, leave)
