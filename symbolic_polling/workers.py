"""Running independent tasks on this machine's cores, or on a Dask cluster."""

import math
import os
import pickle
import signal
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias, TypeVar

from symbolic_polling.algebra.budget import is_out_of_time, spend
from symbolic_polling.errors import InputError, NoResultError, PollingError, TooLargeError, excerpt
from symbolic_polling.machine import cores, free_memory

Client: TypeAlias = Any
"""A `dask.distributed.Client`, or None. Dask need not be installed."""
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_BYTES_A_WORKER = 1_000_000_000
_CONNECT_SECONDS = 10
_TRIES = 2  # of a task whose process dies
_GLANCE_SECONDS = 0.25


class LostError(NoResultError):
    """The processes that worked on a task have died."""


def completed(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], client: Client = None, patience: float = math.inf
) -> Iterator[tuple[int, _Result | LostError]]:
    """Yield the place of each task and its result, as they come. A task that kills its workers gives a LostError.

    A cluster may be without workers for `patience` seconds, and within the current time limit.
    """
    return _on_this_machine(function, tasks) if client is None else _on_cluster(function, tasks, client, patience)


def _on_this_machine(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[tuple[int, _Result | LostError]]:
    workers = [_Worker(function) for _ in range(max(1, min(cores(), len(tasks), free_memory() // _BYTES_A_WORKER)))]
    waiting, idle, deaths = deque(range(len(tasks))), list(workers), Counter[int]()
    running: dict[Future[Any], tuple[int, _Worker]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                place, worker = waiting.popleft(), idle.pop()
                running[worker.submit(tasks[place])] = place, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, worker = running.pop(future)
                idle.append(worker)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield place, future.result()
                    continue
                worker.stop()
                deaths[place] += 1
                if deaths[place] < _TRIES:
                    waiting.append(place)
                else:
                    yield place, LostError("it killed each process that tried it, perhaps for want of memory.")
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A loky pool of one process, since a death breaks a whole pool. It does not run the user's script again."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._pool: Any = None

    def submit(self, task: Any) -> Future[Any]:
        import loky

        if self._pool is not None:
            with suppress(BrokenExecutor):  # it died while idle
                return self._pool.submit(_run, task)
        self.stop()
        self._pool = loky.ProcessPoolExecutor(
            max_workers=1,
            initializer=_begin,
            initargs=(self._function, os.getpid()),
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        return self._pool.submit(_run, task)

    def stop(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=True)


_work: Callable[[Any], Any]  # in a worker's process, what it does with each task


def _begin(function: Callable[[Any], Any], parent: int) -> None:
    global _work
    _work = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent alone
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_GLANCE_SECONDS)
    os._exit(0)


def _run(task: Any) -> Any:
    return _work(task)


def require_client(client: Client) -> None:
    distributed = sys.modules.get("distributed")
    if client is not None and not (distributed and isinstance(client, distributed.Client)):
        raise InputError(f"client is '{excerpt(client)}'. Give a dask.distributed.Client, such as Client(address).")


def _on_cluster(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], client: Client, patience: float
) -> Iterator[tuple[int, _Result | LostError]]:
    """Dask runs the tasks of a dead worker again elsewhere, so a task may not depend on where it runs."""
    from distributed import KilledWorker

    futures: list[Any] = []
    try:
        # As bytes, a task is a fresh copy each time that it runs.
        packed = [pickle.dumps(task) for task in tasks]
        futures = client.map(_unpacked, packed, function=pickle.dumps(function), pure=False)
        places = {future.key: place for place, future in enumerate(futures)}
        for future in _as_they_end(futures, client, patience):
            try:
                result = future.result()
            except KilledWorker:
                result = LostError("it killed each worker that tried it, perhaps for want of memory.")
            yield places[future.key], result
    except PollingError:
        raise
    except Exception as error:
        raise NoResultError(
            f"the cluster failed ({type(error).__name__}: {excerpt(error, 200)}). "
            "Check that it runs, and that it has this version of symbolic-polling."
        ) from error
    finally:
        with suppress(Exception):
            client.cancel(futures)


def _as_they_end(futures: list[Any], client: Client, patience: float) -> Iterator[Any]:
    from distributed import as_completed

    ended = as_completed(futures, loop=client.loop)
    seen = time.monotonic()  # when the cluster last had a worker
    while not ended.is_empty():
        if ended.has_ready():
            seen = time.monotonic()
            yield next(ended)
            continue
        time.sleep(0.01)
        if time.monotonic() < seen + _GLANCE_SECONDS:
            continue
        if client.nthreads():
            seen = time.monotonic()
            spend()
        elif is_out_of_time() or time.monotonic() > seen + patience:
            raise TooLargeError(
                "the cluster had no worker within the time limit. Start some, or raise it (time_limit=, --time-limit)."
            )


def _unpacked(task: bytes, function: bytes) -> Any:
    return pickle.loads(function)(pickle.loads(task))


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """Yield a client of the Dask scheduler at the address."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the toolkit with its extra: pip install '.[cluster]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at '{excerpt(address)}' ({excerpt(error, 100)}). "
            "Give its address, as tcp://host:8786."
        ) from None
    with client:
        yield client
