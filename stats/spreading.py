"""Working through many files on the local cores or on a Dask cluster, with the same results."""

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..model import KinetreeError

Done = TypeVar("Done")
Work = Callable[[Path], Any]

MIN_PARALLEL_FILES = 6
"""Fewer files than this are done in this process, sooner than workers could start."""
QUEUED_PER_WORKER = 16
"""Files submitted ahead per worker. No more results than that wait, so memory stays flat."""
CONNECT_TIMEOUT_S = 10.0
"""Timeout for reaching the scheduler, and the wait for a result before checking for workers."""
WORKER_TIMEOUT_S = 60.0
"""Timeout for a cluster that has no workers."""

_replay_lock = threading.Lock()
"""A replay uses py_trees' blackboard, which all threads of a process share."""
_local_work: list[Work] = []


class Failure(NamedTuple):
    """A file that gave no result."""

    file: str
    reason: str


def spread(
    work: Callable[[Path], Done], files: Sequence[Path], scheduler: str | None = None
) -> Iterator[Done | Failure]:
    """Yields the result of `work` for each file, in order. `work` is given absolute paths.

    A file that is damaged, or that kills its worker, gives a `Failure`. The files of a lost worker
    are done again. `scheduler` is the address of a Dask cluster.
    """
    if scheduler is not None:
        return _on_a_cluster(work, files, scheduler)
    if len(files) >= MIN_PARALLEL_FILES:
        return _on_the_local_cores(work, files)
    return (_attempt(work, file, file.absolute()) for file in files)


def _attempt(work: Callable[[Path], Done], file: Path, absolute: Path) -> Done | Failure:
    """Runs `work` on one file. Bad input gives a `Failure` that names the file as the user did."""
    try:
        with _replay_lock:
            return work(absolute)
    except KinetreeError as error:
        return Failure(str(file), str(error).replace(str(absolute), str(file)))
    except OSError as error:
        return Failure(
            str(file), f"{file}: {error.strerror}. Every worker must be able to read it."
        )


def _killed_worker_failure(file: Path) -> Failure:
    return Failure(str(file), f"{file} ended each process that worked on it. It may be too large.")


def _on_the_local_cores(work: Work, files: Sequence[Path]) -> Iterator[Any]:
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

    def pool_of(workers: int) -> Any:
        single = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        return ProcessPoolExecutor(workers, initializer=_store_work, initargs=(work,), env=single)

    done, workers = 0, min(cpu_count(), len(files))
    while done < len(files):
        pool = pool_of(workers)
        try:
            with contextlib.suppress(BrokenProcessPool):
                futures = (pool.submit(_attempt_in_worker, f, f.absolute()) for f in files[done:])
                for future in _prefetched(futures, QUEUED_PER_WORKER * workers, deque()):
                    yield future.result()
                    done += 1
        finally:
            pool.shutdown(kill_workers=True)
        # If a worker died, one of the files in progress may be to blame. Try each alone to tell.
        for file in files[done : done + workers]:
            with pool_of(1) as alone:
                try:
                    result = alone.submit(_attempt_in_worker, file, file.absolute()).result()
                except BrokenProcessPool:
                    result = _killed_worker_failure(file)
            yield result
            done += 1


def _store_work(work: Work) -> None:
    """Stores `work` in a worker process, so that it is sent once and not with every file."""
    _local_work[:] = [work]


def _attempt_in_worker(file: Path, absolute: Path) -> Any:
    return _attempt(_local_work[0], file, absolute)


def _on_a_cluster(work: Work, files: Sequence[Path], scheduler: str) -> Iterator[Any]:
    with _client(scheduler) as client:
        from distributed import KilledWorker

        def result_of(future: Any) -> Any:
            while True:
                try:
                    return future.result(timeout=CONNECT_TIMEOUT_S)
                except KilledWorker as killed:
                    return killed
                except TimeoutError:
                    _await_a_worker(client, scheduler)

        def submit(file: Path) -> Any:
            return client.submit(_attempt, shared, file, file.absolute(), pure=False)

        _await_a_worker(client, scheduler)
        # Unlike scattered data, the result of a job is made again if its worker is lost.
        shared = client.submit(lambda: work, pure=False)
        waiting: deque[Any] = deque()
        futures = _prefetched(
            map(submit, files), QUEUED_PER_WORKER * max(len(client.nthreads()), 1), waiting
        )
        for file, future in zip(files, futures, strict=True):
            result = result_of(future)
            if isinstance(result, KilledWorker):
                # Dask blames every file that a dying worker held, so this one is tried again alone.
                for other in waiting:
                    result_of(other)
                result = result_of(submit(file))
            yield _killed_worker_failure(file) if isinstance(result, KilledWorker) else result


@contextlib.contextmanager
def _client(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise KinetreeError(
            "Dask is not installed. Run `pip install 'kinetree[dask]'`, or in kinetree's folder "
            "`pip install '.[dask]'`."
        ) from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise KinetreeError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask "
            "scheduler`, or leave out --scheduler to use the local cores."
        ) from None
    with client:
        yield client


def _await_a_worker(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
    except TimeoutError:
        raise KinetreeError(
            f"The scheduler at {scheduler} has no workers. Start some with `dask worker "
            f"{scheduler}`."
        ) from None


def _prefetched(futures: Iterator[Any], count: int, waiting: deque[Any]) -> Iterator[Any]:
    """Yields each future, keeping up to `count` submitted ahead in `waiting`."""
    waiting.extend(islice(futures, count))
    while waiting:
        yield waiting.popleft()
        waiting.extend(islice(futures, 1))
