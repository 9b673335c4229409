"""Plugins with their parameters set, as the runner holds them."""

import dataclasses
import inspect
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pluggy
from numpy.typing import NDArray

from harness.errors import InputError, described
from harness.plugins.blame import explain
from harness.plugins.channel import Channel, ChannelInfo
from harness.plugins.live import Parcel
from harness.plugins.loading import Address, hooks_of
from harness.plugins.metric import Metric
from harness.plugins.scheme import Citation, Scheme
from harness.plugins.validation import has_feedback
from harness.spec import Spec
from harness.storage.code import code_digest
from harness.transport.route import Course, Timing


@dataclass(frozen=True)
class ConfiguredScheme:
    """A recipe from which any process can make a fresh instance of a scheme. ``code`` hashes its source."""

    spec: str
    name: str
    track: str
    parameters: dict[str, Any]
    code: str
    address: Address
    feedback: bool
    codec: str

    @classmethod
    def of(cls, spec: Spec, plugin: type[Scheme], parcel: Parcel | None = None) -> "ConfiguredScheme":
        scheme = plugin.from_options(spec.options)
        return cls(
            spec=spec.text,
            name=plugin.name,
            track=plugin.track,
            parameters=dataclasses.asdict(scheme),
            code=parcel.digest if parcel else code_digest(plugin.__module__),
            address=Address(parcel, plugin.__qualname__) if parcel else Address.of(plugin),
            feedback=has_feedback(plugin),
            codec=_codec_of(scheme),
        )

    def hooks(self, only: str | None = None) -> pluggy.HookRelay:
        """The hooks of a new instance, or ``only`` one of them."""
        return hooks_of(self.address.load()(**self.parameters), only)

    @property
    def takes_qp(self) -> bool:
        """Whether the scheme leaves the search for its QP to the harness."""
        hook = self.hooks().sender if self.feedback else self.hooks().encode
        return "qp" in hook.get_hookimpls()[0].argnames

    @property
    def identity(self) -> tuple[Any, ...]:
        """All of the scheme that its results depend on."""
        return self.name, self.track, repr(self.parameters), self.code


def _codec_of(scheme: Scheme) -> str:
    """`Scheme` itself has no ``codec_name``: it would become the default of a parameter of that name."""
    declared = hasattr(type(scheme), "codec_name") or "codec_name" in vars(scheme)
    name = operator.attrgetter("codec_name")(scheme) if declared else None
    return name.strip() if isinstance(name, str) and name.strip() else "H.264"


def summary_of(plugin: type[Scheme | Metric]) -> str:
    """The first line of a plugin's own docstring."""
    text = inspect.cleandoc(plugin.__doc__ or "")
    return "" if text.startswith(f"{plugin.__name__}(") else text.partition("\n")[0]  # dataclasses invent one


def citation_of(plugin: type[Scheme | Metric]) -> dict[str, Any] | None:
    """A plugin's citation as plain data."""
    citation = Citation(plugin.citation) if isinstance(plugin.citation, str) else plugin.citation
    return dataclasses.asdict(citation) if citation and citation.title else None


class Link:
    """A configured channel. It is ``timed`` if its losses depend on when packets are sent."""

    def __init__(self, spec: str, channel: Channel) -> None:
        self.spec, self.channel = spec, channel
        self._hooks = hooks_of(channel)
        self.info: ChannelInfo = self._call("describe")
        if not isinstance(self.info, ChannelInfo):
            raise self._wrong("describe", "a ChannelInfo", self.info)
        self._takes_rng = any("rng" in impl.argnames for impl in self._hooks.losses.get_hookimpls())
        self.has_timing = bool(self._hooks.timing.get_hookimpls())
        sample = self.course(0, 0, 0, 1, 1.0).timing if self.has_timing else Timing()
        self.timed = sample.outages is not None or sample.chances_ms is not None
        self.has_timing = self.timed or sample.delays is not None

    def losses(self, seed: int, trial: int, path: int, count: int) -> NDArray[np.bool_]:
        """True for each of the first ``count`` packets on a path that is lost."""
        rng = np.random.default_rng([seed, trial, path]) if self._takes_rng else None
        given = self._call("losses", trial=trial, path=path, count=count, seed=seed, rng=rng)
        lost = np.asarray(given)
        if lost.shape != (count,) or (count and lost.dtype.kind != "b" and not np.isin(lost, (0, 1)).all()):
            raise self._wrong("losses", f"{count} booleans", given)
        return lost.astype(np.bool_, copy=False)

    def course(self, seed: int, trial: int, path: int, count: int, seconds: float) -> Course:
        """The losses of a path together with its timing."""
        lost = self.losses(seed, trial, path, count)
        if not self.has_timing:
            return Course(lost)
        rng = np.random.default_rng([seed, trial, path, *b"timing"])
        timing = self._call(
            "timing", trial=trial, path=path, count=count, seconds=seconds, seed=seed, rng=rng
        )
        if not isinstance(timing, Timing | None):
            raise self._wrong("timing", "a Timing", timing)
        try:
            return Course(lost, (timing or Timing()).checked(count))
        except (TypeError, ValueError) as error:
            raise InputError(f"the channel {self.channel.name}: in its Timing, {error}") from None

    def sample(self, seed: int, trial: int, path: int, count: int) -> NDArray[np.bool_]:
        """`losses`, with what outages take of packets that are 10 ms apart. A queue's drops are left out."""
        times = np.arange(count) / 100
        course = self.course(seed, trial, path, count, max(1, count) / 100)
        if course.timing.outages is None:
            return course.lost
        begun, ended = (np.searchsorted(edges, times, side="right") for edges in course.timing.outages.T)
        return np.asarray(course.lost | (begun > ended))

    def caveats(
        self, seed: int, trials: int, paths: int, count: int, deadline: float | None = None
    ) -> list[str]:
        """The channel's warnings about a run of this size."""
        found = self._call("caveats", trials=trials, paths=paths, count=count, seed=seed, deadline=deadline)
        return list(found or ())

    def _wrong(self, hook: str, wanted: str, value: object) -> InputError:
        return InputError(
            f"the channel {self.channel.name}: {hook} must return {wanted}, not {described(value)}"
        )

    def _call(self, hook: str, **arguments: Any) -> Any:
        try:
            return getattr(self._hooks, hook)(**arguments)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the channel {self.channel.name} failed in {hook}: {explain(error)}") from error
