"""What runs on a Dask worker.

Each task goes on to a worker process of our own, as in a local run. A scheme that crashes then takes no Dask
worker with it, and a Dask worker's threads really run side by side.
"""

import pickle
import threading
import uuid
from collections import Counter

from harness.errors import InputError
from harness.plugins.loading import Address
from harness.runner.pool import ProcessPool
from harness.runner.tasks import Answer
from harness.storage import cache, cache_limit
from harness.storage.code import code_digest, harness_digest
from harness.trial.cell import Cell
from harness.video.frames import Frames

_IDLE_SECONDS = 60  # after which the processes of a run whose client was killed are stopped
_MOST_THREADS = 1024
_PROCESS = uuid.uuid4().hex  # several workers may share one cache

_lock = threading.RLock()
_pools: dict[str, ProcessPool] = {}
_busy: Counter[str] = Counter()
_timers: dict[str, threading.Timer] = {}
_verified: set[tuple[str, str]] = set()


def execute(run: str, harness: str, message: bytes) -> Answer:
    """Run one pickled task, or answer ``{"lacks_frames": this worker's address}``."""
    from distributed import get_worker

    address = get_worker().address
    if harness != harness_digest():
        raise InputError(
            f"the worker {address} has other versions of stereobench, av, x264, numpy, scipy or numba than "
            "this machine, so its numbers could differ. Install the same ones everywhere."
        )
    task, arguments = pickle.loads(message)
    cell: Cell = arguments[0]
    plugins = {"this scheme": (cell.scheme.address, cell.scheme.code)}
    plugins |= {"the metric": (cell.metric.address, cell.metric.entry["code"])} if cell.metric else {}
    for whose, plugin in plugins.items():
        if not _has_same_code(*plugin):
            return {"failure": f"the worker {address} lacks {whose}'s package, or has another version of it"}
    if not all(has_frames(run, frames) for frames in cell.footage.files):
        return {"lacks_frames": address}
    with _lock:
        _busy[run] += 1
        if timer := _timers.pop(run, None):
            timer.cancel()
        pool = _pools.setdefault(run, ProcessPool(_MOST_THREADS))
    try:
        return pool.submit(task, *arguments).result()
    finally:
        with _lock:
            _busy[run] -= 1
            if not _busy[run] and run in _pools:
                _timers[run] = timer = threading.Timer(_IDLE_SECONDS, _finish_if_idle, [run])
                timer.daemon = True
                timer.start()


def _has_same_code(address: Address, code: str) -> bool:
    """A plugin file travels with the task. An installed package must match the client's."""
    try:
        return not isinstance(address.module, str) or code_digest(address.load().__module__) == code
    except (ImportError, AttributeError):
        return False


def has_frames(run: str, frames: Frames) -> bool:
    """Whether this worker's cache holds the frames, undamaged."""
    if (run, frames.digest) in _verified and frames.path.exists():
        cache.mark_used(frames.path)
        return True
    if frames.verify():
        _verified.add((run, frames.digest))
        return True
    return False


def receive_frames(run: str, frames: Frames, offset: int, chunk: bytes) -> None:
    """Append a piece of a frames file, and put the file in the cache when it is whole."""
    partial = frames.path.with_name(f"{frames.path.name}.{cache.key_of(run, _PROCESS)}.part")
    partial.parent.mkdir(parents=True, exist_ok=True)
    with partial.open("ab" if offset else "wb") as file:
        file.write(chunk)
    if offset + len(chunk) == frames.width * frames.height * 3 // 2 * len(frames):
        partial.replace(frames.path)


def finish(run: str) -> None:
    """Stop a run's processes on this worker, and trim its cache."""
    with _lock:
        pool = _pools.pop(run, None)
    if pool:
        pool.close()
        threading.Thread(target=cache_limit.trim, daemon=True).start()


def _finish_if_idle(run: str) -> None:
    with _lock:
        if not _busy[run]:
            finish(run)
