"""Python's search for garbage in cycles, of which our own processes make little."""

import gc

_YOUNG_OBJECTS, _YOUNG_SEARCHES = 10_000, 100  # between two searches of the young, and of the older


def collect_seldom() -> None:
    """Search less often than is usual."""
    gc.set_threshold(_YOUNG_OBJECTS, _YOUNG_SEARCHES)
