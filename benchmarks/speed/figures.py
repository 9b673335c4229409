"""A row of the tables in docs/speed.md."""

from dataclasses import dataclass

HEADING = "| What | {release} | Now | Times as fast |\n|---|---|---|---|"


@dataclass(frozen=True)
class Figure:
    """A time, a size or a ratio (unit x), beside the release's if that has one."""

    what: str
    unit: str
    new: float
    old: float | None = None

    def __str__(self) -> str:
        gain = (
            ""
            if self.old is None
            else f"{self.new / self.old if self.unit == 'x' else self.old / self.new:.2f}"
        )
        return f"| {self.what} | {self._amount(self.old)} | {self._amount(self.new)} | {gain} |"

    def _amount(self, value: float | None) -> str:
        if value is None:
            return ""
        return f"{value:.3g} {self.unit}" if value < 100 else f"{value:,.0f} {self.unit}"
