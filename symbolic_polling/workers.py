"""Running independent tasks on this machine's cores, or on a Dask cluster."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from symbolic_polling.errors import InputError, NoResultError, PollingError, excerpt

_BYTES_A_WORKER = 1_000_000_000
_CONNECT_SECONDS = 10
_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from symbolic_polling.workers import serve; serve()"


class LostError(NoResultError):
    """The process that worked on a task has died."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def completed(function: Callable[[Any], Any], tasks: Sequence[Any], client: Any = None) -> Iterator[tuple[int, Any]]:
    """Yield the place of each task and its result, as they come. A task that kills its workers gives a LostError."""
    return _on_this_machine(function, tasks) if client is None else _on_cluster(function, tasks, client)


def _on_this_machine(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    import psutil

    count = max(1, min(cores(), len(tasks), psutil.virtual_memory().available // _BYTES_A_WORKER))
    workers = [_Worker(function) for _ in range(count)]
    waiting = enumerate(tasks)
    running: dict[Future[Any], tuple[int, _Worker]] = {}
    with ThreadPoolExecutor(count) as threads:
        try:
            for worker, (place, task) in zip(workers, islice(waiting, count), strict=False):
                running[threads.submit(worker.run, task)] = place, worker
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    finished, worker = running.pop(future)
                    for place, task in islice(waiting, 1):
                        running[threads.submit(worker.run, task)] = place, worker
                    yield finished, future.result()
        finally:
            for worker in workers:
                worker.close()


class _Worker:
    """A fresh Python process. Those of `multiprocessing` would run the user's script again, and the death of one
    would lose the tasks of all."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._process: Any = None
        self._lock, self._is_closed = threading.Lock(), False

    def run(self, task: Any) -> Any:
        with self._lock:
            messages = [task]
            if self._process is None and not self._is_closed:
                messages.insert(0, self._function)
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _WORKER, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                    start_new_session=True,  # Ctrl-C is for the parent alone
                )
            process = self._process
        if process is None:
            return None
        try:
            process.stdin.write(b"".join(map(pickle.dumps, messages)))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._stop()
            return LostError("its process was killed, perhaps for want of memory.")

    def close(self) -> None:
        self._is_closed = True
        self._stop()

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:  # closes the pipes, and waits
                pass


def serve() -> None:
    """Be a worker: read a function and then tasks, and write results. End as soon as the parent has gone."""
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    function = messages.get()
    while True:
        result = pickle.dumps(function(messages.get()))
        try:
            sys.stdout.buffer.write(result)
            sys.stdout.buffer.flush()
        except OSError:
            os._exit(0)


def require_client(client: Any) -> None:
    distributed = sys.modules.get("distributed")
    if client is not None and not (distributed and isinstance(client, distributed.Client)):
        raise InputError(f"client is '{excerpt(client)}'. Give a dask.distributed.Client, such as Client(address).")


def _on_cluster(function: Callable[[Any], Any], tasks: Sequence[Any], client: Any) -> Iterator[tuple[int, Any]]:
    """Dask runs the tasks of a dead worker again elsewhere, so a task may not depend on where it runs."""
    from distributed import KilledWorker, as_completed

    futures: list[Any] = []
    try:
        # As bytes, a task is a fresh copy each time that it runs.
        packed = [pickle.dumps(task) for task in tasks]
        futures = client.map(_unpacked, packed, function=pickle.dumps(function), pure=False)
        places = {future.key: place for place, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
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


def _unpacked(task: bytes, function: bytes) -> Any:
    return pickle.loads(function)(pickle.loads(task))


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at the address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the toolkit with its extra: pip install '.[cluster]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at '{excerpt(address)}' ({excerpt(error, 100)}). "
            "Give its address, as tcp://host:8786."
        ) from None
    with client:
        yield client
