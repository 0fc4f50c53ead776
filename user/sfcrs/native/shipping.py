"""Fills the package's `shipped` folder with the code of all kernels that some flows call.

Each kernel gets machine code for the CPU at hand, and bitcode for any other.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from sfcrs.native import cache, compiler, cpu, helpers, loader

Key = tuple[str, str, loader.Kind]  # a kernel's module and name, and the kind of its arguments


def ship(flows: Sequence[Callable[[], object]]) -> list[BaseException]:
    """Runs the flows side by side, and returns what went wrong. The rest is shipped regardless.

    Kernels that this process has already loaded are missed.
    """
    cores, host = os.cpu_count() or 1, cpu.host()
    kept: set[Path] = set()
    jobs: list[Future[object]] = []

    def stored(file: str | None, folder: Path, make: Callable[[], bytes]) -> bytes:
        if not (code := cache.read(file, folder)):  # an earlier build may have left it
            folder.mkdir(parents=True, exist_ok=True)
            cache.write(file, folder, code := make())
        kept.add(folder / str(file))
        return code

    def bitcode(key: Key, wide: bool) -> bytes:
        file, folder = cache.file_name(*key, wide), cache.bitcode_folders()[0]
        return stored(file, folder, lambda: helpers.bitcode(*key, wide))

    def machine_code(module: str, name: str, kind: loader.Kind) -> bytes:
        key = module, name, kind
        file, folder = cache.file_name(*key, host.wide), cache.SHIPPED / cache.machine_name()
        if file != cache.file_name(*key, not host.wide):
            jobs.append(for_others.submit(bitcode, key, not host.wide))
        try:
            portable = bitcode(key, host.wide)
            return stored(file, folder, lambda: compiler.machine_code(portable, host))
        except Exception as fault:  # ends the flow, which plain numba would only drag out
            raise SystemExit(f"cannot compile {name}: {fault}") from None

    def run(flow: Callable[[], object]) -> object:
        loader.MAKER.set(machine_code)
        return flow()

    with (
        ThreadPoolExecutor(min(max(cores // 2, 1), 8)) as for_others,
        ThreadPoolExecutor(max(cores - 1, 1)) as for_flows,
    ):
        jobs.extend([for_flows.submit(run, flow) for flow in flows])
    for stale in set(cache.SHIPPED.glob("*/*")) - kept:
        stale.unlink()
    return [fault for job in jobs if (fault := job.exception())]
