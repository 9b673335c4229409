"""The schemes and channels that are installed or given as files, and turning specs into them."""

import importlib.metadata
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from harness.errors import InputError, suggest
from harness.plugins.channel import Channel
from harness.plugins.configured import ConfiguredScheme, Link
from harness.plugins.hooks import PROJECT
from harness.plugins.loading import PluginFile, explain, plugins_in, validate
from harness.plugins.scheme import Scheme
from harness.spec import parse_spec
from harness.tracks import TRACKS


@dataclass(frozen=True)
class Problem:
    """A plugin that could not be registered. ``name`` is its own, or else that of its file or entry point."""

    name: str
    reason: str


@dataclass
class Registry:
    """Plugins by name. One that is broken becomes a `Problem` and leaves the others alone."""

    schemes: dict[str, type[Scheme]] = field(default_factory=dict)
    channels: dict[str, type[Channel]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    @classmethod
    def discover(cls, files: Iterable[str | os.PathLike[str]] = ()) -> "Registry":
        """Load the entry points of the group ``stereobench``, ours first, and then the files."""
        registry = cls()
        points = importlib.metadata.entry_points(group=PROJECT)
        for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") != PROJECT, p.name)):
            registry._add(point.name, f"the entry point {point.name} ({point.value})", point.load)
        for file in files:
            try:
                plugin = PluginFile(os.fspath(file), Path(file).read_bytes())
            except OSError as error:
                raise InputError(
                    f"cannot read the plugin {file}: {error.strerror}. Give a .py file."
                ) from None
            registry._add(Path(file).stem, os.fspath(file), plugin.load)
        return registry

    def _add(self, name: str, origin: str, load: Callable[[], object]) -> None:
        try:
            plugins = plugins_in(load())
        except (Exception, SystemExit) as error:
            self.problems.append(Problem(name, f"{origin} failed to import: {explain(error)}"))
            return
        if not plugins:
            self.problems.append(
                Problem(name, f"{origin} holds no subclass of Scheme or Channel with a name")
            )
        for plugin in plugins:
            try:
                validate(plugin)
                if issubclass(plugin, Scheme):
                    holder: type = self.schemes.setdefault(plugin.name, plugin)
                else:
                    holder = self.channels.setdefault(plugin.name, plugin)
                if holder is not plugin:
                    raise InputError(f"the name is taken by {holder.__qualname__}. Choose another")
            except InputError as error:
                self.problems.append(Problem(str(plugin.name), f"'{plugin.name}' in {origin}: {error}"))

    def problem_with(self, name: str) -> Problem | None:
        """Why a plugin of this name is missing, if it is."""
        known = name in self.schemes or name in self.channels
        return None if known else next((p for p in self.problems if _alike(p.name, name)), None)

    def scheme(self, text: str) -> ConfiguredScheme:
        """The scheme that a spec names, with its parameters set."""
        spec = parse_spec(text)
        return ConfiguredScheme.of(spec, self.scheme_class(spec.target))

    def scheme_class(self, name: str) -> type[Scheme]:
        """The scheme of this name."""
        if name not in self.schemes:
            raise self._unknown("scheme", name, self.schemes)
        return self.schemes[name]

    def scheme_names(self) -> list[str]:
        """All the schemes, track by track, the anchor first."""
        return [
            name
            for track, rules in TRACKS.items()
            for name in sorted(self.schemes, key=lambda name: name != rules.anchor)
            if self.schemes[name].track == track
        ]

    def channel(self, text: str) -> Link:
        """The channel that a spec names, or that claims it."""
        spec = parse_spec(text)
        if spec.target in self.channels:
            return Link(spec.text, self.channels[spec.target].from_options(spec.options))
        for plugin in sorted(self.channels.values(), key=lambda plugin: plugin.claims_any_file):
            if (channel := plugin.claim(spec.target, spec.options)) is not None:
                return Link(spec.text, channel)
        names = [name for plugin in self.channels.values() for name in plugin.known_targets()]
        raise self._unknown("trace, file or channel", spec.target, [*self.channels, *names])

    def _unknown(self, what: str, name: str, known: Iterable[str]) -> InputError:
        if problem := self.problem_with(name):
            return InputError(problem.reason)
        return InputError(f"there is no {what} '{name}'. {suggest(name, known)}")


def _alike(first: str, second: str) -> bool:
    return first.replace("_", "-") == second.replace("_", "-")
