"""Running the tasks on Dask distributed, whose workers need not share a file system with us."""

import contextlib
import logging
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

from harness.errors import InputError
from harness.runner import node
from harness.runner.tasks import Answer
from harness.storage.code import harness_digest
from harness.trial.cell import Cell
from harness.video.frames import Frames

CONNECT_SECONDS = 10
_CHUNK_BYTES = 16 << 20
_MOST_TASKS = 1024
_ATTEMPTS = 20


class ClusterPool:
    """A `Pool` on a Dask scheduler. Frames are sent to each worker when it first needs them."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install the extra: pip install '.[cluster]'.") from None

        class ClosedByUs(Client):
            def __del__(self) -> None:
                """Dask's own would wait in vain to close a client that never connected."""

        connect: Callable[..., Any] = ClosedByUs
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {error}. Give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786."
            ) from None
        self._address, self._run_id = address, uuid.uuid4().hex
        self._threads = ThreadPoolExecutor(_MOST_TASKS)
        self._uploads: dict[str, threading.Lock] = {}
        self._counted, self._slots = 0.0, -1

    @property
    def capacity(self) -> int:
        """A task for each thread of the cluster, and a few more so that none waits for the next."""
        if time.monotonic() - self._counted > 2:
            try:
                slots = sum(self._client.nthreads().values())
            except Exception as error:  # what a closed client raises depends on how far it has got
                raise self._lost() from error
            if not slots and self._slots:
                print(f"note: waiting for workers to join {self._address}", file=sys.stderr)
            self._counted, self._slots = time.monotonic(), slots
        return min(_MOST_TASKS, self._slots + self._slots // 4 + 1)

    def submit(self, task: Callable[..., Answer], cell: Cell, *arguments: Any) -> Future[Answer]:
        return self._threads.submit(self._run, cell, pickle.dumps((task, (cell, *arguments))))

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.run(
                    node.finish, self._run_id, on_error="ignore", callback_timeout=CONNECT_SECONDS
                )
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _run(self, cell: Cell, message: bytes) -> Answer:
        from distributed import KilledWorker

        worker = None
        for _ in range(_ATTEMPTS):
            try:
                reply = self._client.submit(
                    node.execute,
                    self._run_id,
                    harness_digest(),
                    message,
                    pure=False,
                    workers=worker and [worker],
                    allow_other_workers=worker is not None,
                ).result()
            except KilledWorker:
                return {"failure": "every Dask worker that took it died"}
            except InputError:
                raise
            except (CancelledError, OSError) as error:
                raise self._lost() from error
            except Exception as error:
                if self._client.status != "running":
                    raise self._lost() from error
                raise InputError(
                    f"a Dask worker could not start the task ({type(error).__name__}: {error}). Install "
                    "the same stereobench on the scheduler and on every worker."
                ) from error
            if "lacks_frames" not in reply:
                answer: Answer = reply
                return answer
            worker = reply["lacks_frames"]
            with contextlib.suppress(OSError, KeyError), self._uploads.setdefault(worker, threading.Lock()):
                for frames in cell.footage.files:  # if the worker dies meanwhile, another will ask
                    self._upload(frames, worker)
        return {"failure": "the frames could not be copied to a worker's cache. Is its disk full?"}

    def _upload(self, frames: Frames, worker: str) -> None:
        if self._client.run(node.has_frames, self._run_id, frames, workers=[worker])[worker]:
            return
        with frames.path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                offset = file.tell() - len(chunk)
                self._client.run(node.receive_frames, self._run_id, frames, offset, chunk, workers=[worker])

    def _lost(self) -> InputError:
        return InputError(
            f"lost the scheduler at {self._address}. The same command goes on from what is finished."
        )
