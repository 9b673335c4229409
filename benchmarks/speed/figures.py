"""A measured figure and its target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.at_least is not None:
            target = f"at least {self.at_least:g}{'' if self.value >= self.at_least else ' (missed)'}"
        if self.at_most is not None:
            target = f"at most {self.at_most:g}{'' if self.value <= self.at_most else ' (missed)'}"
        value = f"{self.value:.3g}" if self.value < 100 else f"{self.value:,.0f}"
        return f"| {self.what} | {value} {self.unit} | {target} |"
