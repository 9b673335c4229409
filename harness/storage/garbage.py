"""Python's search for garbage in cycles, of which our own processes make little."""

import atexit
import gc

_YOUNG_OBJECTS = 10_000


def collect_seldom() -> None:
    """Search less often than is usual, and not through all that was loaded when the process ends."""
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)
