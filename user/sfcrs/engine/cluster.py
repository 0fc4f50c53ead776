"""Runs tiles on a Dask cluster."""

import logging
import os
import pickle
import signal
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

from sfcrs import __version__
from sfcrs.common import CrsError
from sfcrs.common.arrays import single
from sfcrs.common.errors import AT_ONCE, log
from sfcrs.engine.tile import Results

CONNECTING, WAITING = 5, 60  # seconds for the scheduler, and for a worker or an answer
POLL, QUIET = 1.0, 3.0  # seconds between looks at the workers, and before their lack is reported


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def map(self, jobs: Iterable[Callable[[], Results]]) -> Iterator[Results]:
        """Yields the results in order, with only a few jobs on their way for each thread."""
        import cloudpickle
        from distributed import KilledWorker

        flying: deque[Any] = deque()
        try:
            most = 2 * max(self._threads(), 1) + 1
            for package in map(cloudpickle.dumps, jobs):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # the package is large on purpose
                    flying.append(self._client.submit(_on_worker, __version__, package, pure=False))
                if len(flying) >= most:
                    yield self._result(flying.popleft())
            while flying:
                yield self._result(flying.popleft())
        except CrsError:
            raise
        except (Exception, CancelledError) as fault:
            if self._client.status != "running" or isinstance(fault, OSError | CancelledError):
                raise self._lost() from None
            if not isinstance(fault, KilledWorker | ImportError | RuntimeError):
                raise
            raise CrsError(
                f"cluster={self._address} failed ({type(fault).__name__}); check that it is up, "
                "and that its scheduler and workers have sfcrs and enough memory"
            ) from None

    def require_workers(self, done: Callable[[], bool] = bool) -> None:
        """Waits a while for a worker if none takes tasks, or until it is `done`, and says so."""
        start, told = time.monotonic(), False
        while not (self._threads("ncores_running") or done()):
            lack, remedy = "has no workers", f"run: dask worker {self._client.scheduler.address}"
            if self._threads():
                lack, remedy = "has only paused workers", "give them more memory, or lower block="
            waited = time.monotonic() - start
            if waited > WAITING:
                raise CrsError(f"cluster={self._address} {lack}; {remedy}")
            if waited > QUIET and not told:
                told = True
                log.warning(
                    "cluster=%s %s, and is given %g s to get one that works; %s",
                    *(self._address, lack, WAITING, remedy),
                    extra=AT_ONCE,
                )
            time.sleep(POLL / 5)

    def _threads(self, which: str = "ncores") -> int:
        """The threads of all workers, or of those that run. A lost scheduler is an error."""
        try:
            asked = self._client.sync(
                getattr(self._client.scheduler, which), callback_timeout=WAITING
            )
        except Exception:  # Dask has many ways to say that it has no connection
            raise self._lost() from None
        return sum(asked.values())

    def _result(self, future: Any) -> Results:
        """Waits for as long as the tile takes, provided that there is someone to work on it."""
        while True:
            try:
                results: Results = future.result(timeout=POLL)
            except TimeoutError:
                if future.status == "error":
                    raise
                self.require_workers(future.done)
            else:
                return results

    def _lost(self) -> CrsError:
        return CrsError(
            f"the scheduler at cluster={self._address} was lost; start it and its workers, "
            "and run again"
        )


def _on_worker(version: str, package: bytes) -> Results:
    if version != __version__:
        raise CrsError(f"a worker has sfcrs {__version__}, and this is {version}; install one")
    return {name: single(part) for name, part in pickle.loads(package)().items()}


@contextmanager
def connected(address: str, workers: int) -> Iterator[Cluster]:
    """The cluster at `address`, or for `local` a new one of so many `workers`, on loopback."""
    try:
        from distributed import Client
    except ImportError:
        raise CrsError(
            'cluster= needs Dask; in the folder of sfcrs, run: pip install ".[cluster]"'
        ) from None
    for name in list(logging.root.manager.loggerDict):  # faults are told here, in one line
        if name.startswith(("distributed", "tornado")):
            logging.getLogger(name).handlers = [logging.NullHandler()]
    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            stack.callback(_set_environment, dict(os.environ))
            with _interrupts_held(), _script_hidden():
                target = stack.enter_context(_local_cluster(workers))
        try:
            client = stack.enter_context(Client(target, timeout=CONNECTING, set_as_default=False))
        except (OSError, ValueError, TypeError):
            raise CrsError(
                f"no scheduler answers at cluster={address}; start one with: dask scheduler"
            ) from None
        cluster = Cluster(client, address)
        cluster.require_workers()
        yield cluster


def _set_environment(variables: dict[str, str]) -> None:
    """Dask leaves OMP_NUM_THREADS=1 in the process that starts workers, which slows later runs."""
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A new worker would run the user's script again, and it needs nothing of it."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        silence_logs=logging.CRITICAL,
        dashboard_address=None,
        # Even with no dashboard there is an HTTP server, which would take port 8787.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Threads and processes that start within this never get Ctrl-C, and the caller gets it after.

    A terminal sends it to the workers too, and each would print a traceback.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would let the signal in again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
