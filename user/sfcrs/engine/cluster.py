"""Runs blocks on a Dask cluster."""

import logging
import warnings
import weakref
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from sfcrs import __version__
from sfcrs.common import Array, CrsError
from sfcrs.engine.block import Block, Results, Work

CONNECTING, WAITING = 5, 60  # seconds for the scheduler, and for a first worker


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._results: list[weakref.ref[Array]] = []

    def note(self, results: Iterable[Array]) -> None:
        """Learns that the second axis of these arrays is the midpoint, so that they can be cut."""
        self._results += map(weakref.ref, results)

    def map(self, work: Work, blocks: Sequence[Block]) -> Iterator[Results]:
        """Yields the results in order, with only a few blocks on their way for each thread."""
        from distributed import KilledWorker

        from sfcrs.engine import packing

        flying: deque[Any] = deque()
        try:
            most = 2 * sum(self._client.nthreads().values()) + 1
            for block in blocks:
                package = packing.packed(work, block, self._results)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # the package is large on purpose
                    flying.append(
                        self._client.submit(packing.run, __version__, package, pure=False)
                    )
                if len(flying) >= most:
                    yield flying.popleft().result()
            while flying:
                yield flying.popleft().result()
        except CrsError:
            raise
        except (OSError, CancelledError, KilledWorker, ImportError, RuntimeError) as fault:
            raise CrsError(
                f"cluster={self._address} failed ({type(fault).__name__}); check that it is up, "
                "and that its scheduler and workers have sfcrs and enough memory"
            ) from None


@contextmanager
def connected(address: str, workers: int) -> Iterator[Cluster]:
    """The cluster at `address`, or for `local` a new one of so many `workers`, on loopback."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise CrsError(
            'cluster= needs Dask; in the folder of sfcrs, run: pip install ".[cluster]"'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        target: Any = address
        if address == "local":
            quiet = {"dashboard_address": None, "silence_logs": logging.CRITICAL}
            local = LocalCluster(host="127.0.0.1", n_workers=workers, threads_per_worker=1, **quiet)
            target = stack.enter_context(local)
        try:
            client = stack.enter_context(Client(target, timeout=CONNECTING, set_as_default=False))
        except (OSError, ValueError, TypeError):
            raise CrsError(
                f"no scheduler answers at cluster={address}; start one with: dask scheduler"
            ) from None
        try:
            client.wait_for_workers(1, timeout=WAITING)
        except TimeoutError:
            raise CrsError(
                f"cluster={address} has no workers; run: dask worker {address}"
            ) from None
        yield Cluster(client, address)
