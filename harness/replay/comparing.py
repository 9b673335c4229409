"""Whether a replay is the trial that was measured, and if not, whether an upgrade explains it."""

from dataclasses import dataclass
from typing import Any

from harness.errors import InputError

_SAME_DB = 1e-4  # a spreadsheet may have kept only four decimals


@dataclass(frozen=True)
class Manifests:
    """The manifest of the run, and the one that the replayed part of it would get now."""

    then: dict[str, Any]
    now: dict[str, Any]

    def upgrades(self) -> list[str]:
        """What shows that another release of stereobench or of a library made the run."""
        then, now = ({"the results format": m["format"], **m["versions"]} for m in (self.then, self.now))
        return [
            f"{name} was {version} and is {now[name]}"
            for name, version in then.items()
            if now.get(name, version) != version
        ]

    def check_input(self, kind: str, spec: str) -> list[str]:
        """Refuse another ``sequence`` or ``trace``. Warn of one that an upgrade converts or draws anew."""
        then, (now,) = self.then[f"{kind}s"][spec], self.now[f"{kind}s"].values()
        if spec not in self.now[f"{kind}s"] and then.get("disparity", now.get("disparity")) != now.get(
            "disparity"
        ):
            raise InputError(
                f"the sequence {spec} had another disparity in the run. Give the same disparity=."
            )
        # A channel that replays nothing has no digest, and its model stands in for one.
        if then["digest"] == now["digest"] and (then["digest"] or then["model"] == now["model"]):
            return []
        ours = False
        if kind == "trace" and then["stand_in"] != now["stand_in"]:
            cause = "the run had the stand-in" if then["stand_in"] else "the run had the original: import it"
        elif kind == "trace":
            cause = f"it was '{then['summary']}' and is now '{now['summary']}', with other losses"
            ours = now["stand_in"] and spec in self.now["traces"]
        elif sorted(then["inputs"].values()) != sorted(now["inputs"].values()):
            cause = "its files have other contents"
        else:
            cause = "it gives other frames, through other options or another version of stereobench or FFmpeg"
            ours = spec in self.now["sequences"]
        problem = f"the {kind} {spec} is not the one of the run: {cause}."
        if ours and self.upgrades():
            return [problem]
        raise InputError(f"{problem} Give the right one with --{kind}, or run the experiment again.")

    def check_figures(
        self, row: dict[Any, Any], column: str, psnr: float, lost: int, *, built_in: bool
    ) -> list[str]:
        """Warn of figures that an upgrade has moved from their ``row``, and refuse any others that differ."""
        if abs(psnr - row[column]) <= _SAME_DB and lost == row["packets_lost"]:
            return []
        scheme, causes = row["scheme"], self.upgrades()
        figures = (
            f"it gives {psnr:.4f} dB with {lost} packets lost, and results.csv has {row[column]:.4f} dB with "
            f"{row['packets_lost']:g}"
        )
        recoded = self.then["schemes"][scheme]["code"] != self.now["schemes"][scheme]["code"]
        if causes or (recoded and built_in):
            since = "; ".join(causes + ["the scheme's code has changed"] * recoded)
            return [f"the figures of {scheme} have moved: {figures}. Since the run, {since}."]
        cause = (
            "Since the run, the scheme's code has changed."
            if recoded
            else "The inputs, the scheme's code and the versions are the same, so results.csv, the harness "
            "or the channel was edited, or the scheme is not repeatable (see bench check)."
        )
        raise InputError(
            f"the replay of {scheme} is not the trial that was measured: {figures}. {cause} Run the "
            "experiment again."
        )
