"""Showing how far a run is: live on a terminal or in a notebook, and in a log at ever longer intervals."""

import contextlib
import textwrap
import time
from collections.abc import Iterator, Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from harness.trial.cell import Cell

_WIDTH = 80
_FIRST_LINE, _LONGEST_SILENCE = 10, 600  # seconds, in a log


class Progress:
    """Counts in cells. It shows nothing outside `showing`."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._total, self._done, self._computed = len(cells), 0.0, 0.0
        self._varied = [key for key in ("sequence", "trace") if len({cell.labels[key] for cell in cells}) > 1]
        self._at_work: list[str] = []
        self._start, self._printed = time.monotonic(), 0.0
        self._console: Console | None = None  # where lines are printed, if they are

    def advance(self, step: float, *, computed: bool) -> None:
        """What came from the cache, or was given up, says nothing of the time left."""
        self._done += step
        self._computed += step if computed else 0

    def at_work(self, cells: Sequence[Cell]) -> None:
        """Name the cells that are being computed now."""
        self._at_work = list(dict.fromkeys(map(self._name, cells)))
        if self._console is None:
            return
        elapsed, notebook = time.monotonic() - self._start, self._console.is_jupyter
        if elapsed - self._printed > (
            1 if notebook else min(max(_FIRST_LINE, 3 * self._printed), _LONGEST_SILENCE)
        ):
            self._printed, line = elapsed, f"{self._state()}: {', '.join(self._at_work)}"
            line = line if len(line) <= _WIDTH else f"{line[: _WIDTH - 3]}..."
            if notebook:  # rich's live display would need ipywidgets
                print(f"\r{line:{_WIDTH}}", end="", flush=True)
            else:
                self._console.out(line, highlight=False)

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        console = Console(stderr=True)
        if console.is_terminal and not console.is_jupyter:
            with Live(console=console, transient=True, get_renderable=self._panel):
                yield
            return
        self._console = console
        try:
            yield
        finally:
            if console.is_jupyter and self._printed:
                print(f"\r{'':{_WIDTH}}\r", end="", flush=True)

    def _name(self, cell: Cell) -> str:
        deadline = [] if cell.deadline_ms is None else [f"{cell.deadline_ms:g} ms"]
        where = ", ".join([*(str(cell.labels[key]) for key in self._varied), *deadline])
        name = f"{cell.scheme.spec} at {cell.target_kbps:g} kbit/s" + (f" ({where})" if where else "")
        return "".join(filter(str.isprintable, name))

    def _state(self) -> str:
        state = f"{min(self._done / self._total, 0.99):.0%} of {self._total} cells"
        if not self._computed:
            return state
        left = (time.monotonic() - self._start) * max(0, self._total - self._done) / self._computed
        unit, name = (1, "s") if left < 100 else (60, "min") if left < 6000 else (3600, "h")
        return f"{state}, {max(1, left / unit):.0f} {name} left"

    def _panel(self) -> RenderableType:
        names = textwrap.shorten(", ".join(self._at_work), 3 * _WIDTH, placeholder=" ...")
        return Group(ProgressBar(self._total, self._done, width=40), Text(f" {self._state()}"), Text(names))
