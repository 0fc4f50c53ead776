"""Makes machine code from shipped bitcode on all cores, before the kernels are called.

A run calls its kernels one after another, and all threads would wait while each is compiled. The
build has noted the order of the calls in some usual flows. So the first kernel that has no machine
code tells which ones are likely to follow. What a run does not call is kept for a later one.
"""

import atexit
import functools
import os
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field

from sfcrs.common.threads import threads
from sfcrs.native import cache, cpu, helpers

MOST_HELPERS = 8  # each needs memory, and more of them would wait for the longest kernel


@dataclass
class _Queue:
    """The jobs by the kernels' file names, and the files that no helper has taken yet."""

    jobs: dict[str, Future[bytes | None]] = field(default_factory=dict)
    waiting: deque[str] = field(default_factory=deque)
    workers: list[threading.Thread] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)


@functools.cache
def _queue_of(process: int) -> _Queue:
    """A fork gets a queue of its own, since its parent's threads are gone."""
    return _Queue()


def machine_code(file: str) -> bytes | None:
    """A kernel's code if it has been started, once it is ready. The kernels after it are started.

    None means that the caller has to make it.
    """
    queue = _queue_of(os.getpid())
    with queue.lock:
        job = queue.jobs.setdefault(file, Future())
        left_to_caller = job.cancel()
        if threads() > 1:
            _start(queue, [later for later in _following(file) if later not in queue.jobs])
    return None if left_to_caller else job.result()


def _following(file: str) -> list[str]:
    """The kernels after this one, in the first flow that called it."""
    calls = cache.read(cache.calls_name(cpu.host().wide), *cache.bitcode_folders()) or b""
    flows = (line.split() for line in calls.decode().splitlines())
    return next((flow[flow.index(file) + 1 :] for flow in flows if file in flow), [])


def _start(queue: _Queue, files: list[str]) -> None:
    queue.jobs |= {file: Future() for file in files}
    queue.waiting.extendleft(reversed(files))
    with suppress(RuntimeError):  # no thread is to be had
        while len(queue.workers) < min(threads(), MOST_HELPERS, len(queue.waiting)):
            # A daemon, so that a program which has finished does not wait for the rest.
            worker = threading.Thread(target=_work, args=(queue,), daemon=True)
            worker.start()
            queue.workers.append(worker)


def _work(queue: _Queue) -> None:
    while file := _next_file(queue):
        code = None
        with suppress(Exception):  # whoever needs the kernel tries again, and reports the fault
            code = _made(file)
        queue.jobs[file].set_result(code)


def _next_file(queue: _Queue) -> str | None:
    """The next file that no caller has taken. With none left, this thread is no longer a worker."""
    with queue.lock:
        while queue.waiting:
            if queue.jobs[file := queue.waiting.popleft()].set_running_or_notify_cancel():
                return file
        queue.workers.remove(threading.current_thread())
        if not queue.workers:
            helpers.stop_idle()
    return None


def _made(file: str) -> bytes | None:
    code = cache.stored_code(file)
    if not code and (bitcode := cache.read(file, *cache.bitcode_folders())):
        cache.write(file, cache.own_folder(), code := helpers.machine_code(bitcode, cpu.host()))
    return code


@atexit.register  # before `helpers` stops its processes, or new ones would be started
def _drop_the_rest() -> None:
    queue = _queue_of(os.getpid())
    with queue.lock:
        queue.waiting.clear()
