"""Looking after the cache while a run uses it."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator

from harness.storage import cache, cache_limit
from harness.video.footage import Footage

_INTERVAL_SECONDS = cache_limit.IN_USE_SECONDS / 5


@contextlib.contextmanager
def tending_cache(footage: Iterable[Footage], has_grown: Callable[[], bool]) -> Iterator[None]:
    """Keep the run's frames marked as in use, and trim the cache now and then and at the end."""
    cache_limit.limit_bytes()  # a bad setting is reported before the work, not after it
    paths = [frames.path for sequence in footage for frames in sequence.files]
    finished = threading.Event()

    def tend() -> None:
        for path in paths:
            cache.mark_used(path)
        if has_grown():
            cache_limit.trim()

    def keep_tending() -> None:
        while not finished.wait(_INTERVAL_SECONDS):
            tend()

    (thread := threading.Thread(target=keep_tending, daemon=True)).start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
    tend()
