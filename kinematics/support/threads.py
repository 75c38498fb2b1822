"""Work shared between threads. Kernels release the GIL, so plain threads run them side by side."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeVar, cast

T = TypeVar("T")
R = TypeVar("R")

_MOST_SIDE_BY_SIDE = 3
_NICENESS = 4
_own = threading.local()


def work_in_background() -> None:
    """Make this thread work alone from now on, and give way to the others where the system allows that."""
    _own.alone = True
    if sys.platform == "linux":  # elsewhere, a priority is the whole process's
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


@contextmanager
def alone() -> Iterator[None]:
    """Keep work in this thread, where it is too little to be worth sharing."""
    before, _own.alone = getattr(_own, "alone", False), True
    try:
        yield
    finally:
        _own.alone = before


def thread_count() -> int:
    """How many threads may share work: TWIN_THREADS, or the cores that this process may use, up to 8."""
    if getattr(_own, "alone", False):
        return 1
    asked = os.environ.get("TWIN_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="twin")


if hasattr(os, "register_at_fork"):  # a forked process, as `multiprocessing` makes, has none of the pool's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def each(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of every item, in order. It must not call `each` itself."""
    items, threads = list(items), thread_count()
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    return list(_pool(threads).map(function, items))


def side_by_side(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of every item, for work that is partly Python and may call `each`.

    Its Python overlaps with the others' kernels.
    """
    items, threads = list(items), min(thread_count(), _MOST_SIDE_BY_SIDE)
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def both(first: Callable[[], T], second: Callable[[], R]) -> tuple[T, R]:
    """The results of two unlike tasks, done `side_by_side`."""
    one, other = side_by_side(lambda task: task(), (first, second))
    return cast(T, one), cast(R, other)


def in_slices(function: Callable[[slice], object], count: int, size: int) -> None:
    """Call `function` on slices of `size` that cover `count` rows."""
    each(function, (slice(first, first + size) for first in range(0, count, size)))
