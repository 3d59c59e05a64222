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

WORTH_SPREADING = 6
"""Fewer files are done before other processes could start."""
UNDER_WAY = 16
"""Files for each worker. No more results than that ever wait, so memory stays flat."""
CONNECTING_S, LONGEST_WITHOUT_WORKERS_S = 10.0, 60.0

_one_at_a_time = threading.Lock()
"""A replay uses py_trees' blackboard, which all threads of a process share."""
_local_work: list[Work] = []


class Failure(NamedTuple):
    """A file that gave no result."""

    file: str
    reason: str


def spread(
    work: Callable[[Path], Done], files: Sequence[Path], scheduler: str | None = None
) -> Iterator[Done | Failure]:
    """The result of `work` for each file, in their order. It is given absolute paths.

    A file that is damaged, or that kills its worker, gives a `Failure`. What a lost worker had in
    hand is done again.
    """
    if scheduler is not None:
        return _on_a_cluster(work, files, scheduler)
    if len(files) >= WORTH_SPREADING:
        return _on_the_local_cores(work, files)
    return (_attempt(work, file, file.absolute()) for file in files)


def _attempt(work: Callable[[Path], Done], file: Path, absolute: Path) -> Done | Failure:
    try:
        with _one_at_a_time:
            return work(absolute)
    except KinetreeError as error:
        return Failure(str(file), str(error).replace(str(absolute), str(file)))
    except OSError as error:
        return Failure(
            str(file), f"{file}: {error.strerror}. Every worker must be able to read it."
        )


def _fatal(file: Path) -> Failure:
    return Failure(str(file), f"{file} ended each process that worked on it. It may be too large.")


def _on_the_local_cores(work: Work, files: Sequence[Path]) -> Iterator[Any]:
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

    def pool_of(workers: int) -> Any:
        single = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        return ProcessPoolExecutor(workers, initializer=_keep, initargs=(work,), env=single)

    done, workers = 0, min(cpu_count(), len(files))
    while done < len(files):
        pool = pool_of(workers)
        try:
            with contextlib.suppress(BrokenProcessPool):
                begun = (pool.submit(_attempt_here, f, f.absolute()) for f in files[done:])
                for future in _ahead(begun, UNDER_WAY * workers, deque()):
                    yield future.result()
                    done += 1
        finally:
            pool.shutdown(kill_workers=True)
        # One of the files that were in hand may be to blame, and that shows only if it is alone.
        for file in files[done : done + workers]:
            with pool_of(1) as alone:
                try:
                    result = alone.submit(_attempt_here, file, file.absolute()).result()
                except BrokenProcessPool:
                    result = _fatal(file)
            yield result
            done += 1


def _keep(work: Work) -> None:
    _local_work[:] = [work]


def _attempt_here(file: Path, absolute: Path) -> Any:
    return _attempt(_local_work[0], file, absolute)


def _on_a_cluster(work: Work, files: Sequence[Path], scheduler: str) -> Iterator[Any]:
    with _client(scheduler) as client:
        from distributed import KilledWorker

        def result_of(future: Any) -> Any:
            while True:
                try:
                    return future.result(timeout=CONNECTING_S)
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
        begun = _ahead(map(submit, files), UNDER_WAY * max(len(client.nthreads()), 1), waiting)
        for file, future in zip(files, begun, strict=True):
            result = result_of(future)
            if isinstance(result, KilledWorker):
                # Dask blames all that a dying worker had in hand, so it is tried again alone.
                for other in waiting:
                    result_of(other)
                result = result_of(submit(file))
            yield _fatal(file) if isinstance(result, KilledWorker) else result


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
        client = Client(scheduler, timeout=CONNECTING_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise KinetreeError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask "
            "scheduler`, or leave out --scheduler to use the local cores."
        ) from None
    with client:
        yield client


def _await_a_worker(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=LONGEST_WITHOUT_WORKERS_S)
    except TimeoutError:
        raise KinetreeError(
            f"The scheduler at {scheduler} has no workers. Start some with `dask worker "
            f"{scheduler}`."
        ) from None


def _ahead(futures: Iterator[Any], count: int, waiting: deque[Any]) -> Iterator[Any]:
    """Each of them, with so many of the next already begun and in `waiting`."""
    waiting.extend(islice(futures, count))
    while waiting:
        yield waiting.popleft()
        waiting.extend(islice(futures, 1))
