"""The plugins that are installed or given as files, and turning specs into them."""

import contextlib
import importlib.metadata
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harness.errors import InputError, suggest
from harness.plugins.blame import explain, traceback_of
from harness.plugins.channel import Channel
from harness.plugins.configured import ConfiguredScheme, Link
from harness.plugins.files import PluginFile
from harness.plugins.hiding import hidden
from harness.plugins.hooks import PROJECT
from harness.plugins.live import Parcel, spec_of
from harness.plugins.loading import plugins_in
from harness.plugins.measuring import ConfiguredMetric
from harness.plugins.metric import ALWAYS_MEASURED, Metric
from harness.plugins.scheme import Scheme
from harness.plugins.validation import Plugin, validate
from harness.plugins.vmaf import Vmaf
from harness.plugins.watchdog import LOADING_SECONDS, watched
from harness.spec import Spec, parse_spec
from harness.storage.code import code_digest
from harness.tracks import TRACKS

_BUILT_IN = {"schemes": ("schemes",), "channels": ("channels", "traces")}  # and the packages that they need
_DECLARED_NAME = re.compile(rb"""^[ \t]+name\b[^=\n]*=[ \t]*["']([\w.+-]+)["']""", re.MULTILINE)


@dataclass(frozen=True)
class Problem:
    """A plugin that could not be registered. ``name`` is its own, or else that of its file or entry point."""

    name: str
    reason: str
    from_file: bool = False
    declared: tuple[str, ...] = ()  # the names in the text of a file that did not load
    traceback: str = ""


@dataclass
class Registry:
    """Plugins by name. One that is broken becomes a `Problem` and leaves the others alone."""

    schemes: dict[str, type[Scheme]] = field(default_factory=dict)
    channels: dict[str, type[Channel]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    metrics: dict[str, type[Metric]] = field(default_factory=dict)
    _parcels: dict[Plugin, Parcel | None] = field(default_factory=dict)  # of the classes that were adopted

    @classmethod
    def discover(cls, files: Iterable[str | os.PathLike[str]] = ()) -> "Registry":
        """Load the entry points of the group ``stereobench``, ours first, and then the files."""
        registry = cls()
        registry._register(Vmaf)
        points = importlib.metadata.entry_points(group=PROJECT)
        for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") != PROJECT, p.name)):
            package = point.module.partition(".")[0]
            if hider := hidden(*_BUILT_IN.get(package, ())):
                registry.problems += [] if registry.problem_with(package) else [Problem(package, hider)]
            else:
                registry._add(point.name, f"the entry point {point.name} ({point.value})", point.load)
        for file in files:
            try:
                plugin = PluginFile.read(file)
            except OSError as error:
                raise InputError(
                    f"cannot read the plugin {error.filename}: {error.strerror}. Give a .py file."
                ) from None
            registry._add(Path(file).stem, os.fspath(file), plugin.load, plugin)
        return registry

    def adopt(self, plugin: Plugin) -> None:
        """Take in a class from a notebook or a script, as it is now."""
        name = spec_of(plugin)
        if plugin in (self.schemes.get(name), self.channels.get(name), self.metrics.get(name)):
            return
        try:
            self._register(plugin)
        except Exception as error:
            raise InputError(f"'{name}': {explain(error)}.") from None
        try:
            self._parcels[plugin] = Parcel.of(plugin)
        except InputError:
            if not issubclass(plugin, Channel):
                raise
            self._parcels[plugin] = None  # a channel stays here, and the cache knows it by its losses

    def code_of(self, plugin: Plugin) -> str:
        """A hash of a plugin's code, for the manifest."""
        if plugin not in self._parcels:
            return code_digest(plugin.__module__)
        return parcel.digest if (parcel := self._parcels[plugin]) else ""

    def _add(
        self, name: str, origin: str, load: Callable[[], object], file: PluginFile | None = None
    ) -> None:
        frames, watch = "", watched("its import", LOADING_SECONDS) if file else contextlib.nullcontext()
        try:
            with contextlib.redirect_stdout(sys.stderr), watch:  # stdout may be JSON
                plugins = plugins_in(load())
            fault = "" if plugins else 'holds no subclass of Scheme, Channel or Metric that sets name = "..."'
        except (Exception, SystemExit) as error:
            plugins, fault, frames = [], f"failed to import: {explain(error)}", traceback_of(error)
        if fault:
            texts = [file.source, *dict(file.helpers).values()] if file else []
            declared = tuple(found.decode() for text in texts for found in _DECLARED_NAME.findall(text))
            self.problems.append(Problem(name, f"{origin} {fault}", file is not None, declared, frames))
        for plugin in plugins:
            try:
                self._register(plugin)
            except Exception as error:
                reason = f"'{plugin.name}' in {origin}: {explain(error)}"
                self.problems.append(Problem(str(plugin.name), reason, file is not None))

    def _register(self, plugin: Plugin) -> None:
        validate(plugin)
        if issubclass(plugin, Scheme):
            holder: Plugin = self.schemes.setdefault(plugin.name, plugin)
        elif issubclass(plugin, Metric):
            holder = self.metrics.setdefault(plugin.name, plugin)
        else:
            holder = self.channels.setdefault(plugin.name, plugin)
        # One file is run twice when it is both a plugin and another plugin's helper.
        if holder is not plugin and (
            holder.__module__ == plugin.__module__ or _definition(holder) != _definition(plugin)
        ):
            file, qualname = _definition(holder)
            raise InputError(f"the name is taken by {qualname} in {file.name}. Choose another")

    def problem_with(self, name: str) -> Problem | None:
        """Why a plugin of this name is missing, if it is."""
        if name in self.schemes or name in self.channels or name in self.metrics:
            return None
        return next((p for p in self.problems if _alike(p.name, name) or name in p.declared), None)

    def scheme(self, text: str) -> ConfiguredScheme:
        """The scheme that a spec names, with its parameters set."""
        spec = parse_spec(text)
        plugin = self.scheme_class(spec.target)
        with _configuring(plugin, spec), watched(f"setting up {plugin.name}", LOADING_SECONDS):
            return ConfiguredScheme.of(spec, plugin, self._parcels.get(plugin))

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
            for name in sorted(self.schemes, key=lambda name: name not in rules.anchors)
            if self.schemes[name].track == track
        ]

    def channel(self, text: str) -> Link:
        """The channel that a spec names, or that claims it."""
        spec = parse_spec(text)
        if named := self.channels.get(spec.target):
            with _configuring(named, spec):
                return Link(spec.text, named.from_options(spec.options))
        for plugin in sorted(self.channels.values(), key=lambda plugin: plugin.claims_any_file):
            with _blaming(plugin):
                if (channel := plugin.claim(spec.target, spec.options)) is not None:
                    return Link(spec.text, channel)
        names = [name for plugin in self.channels.values() for name in plugin.known_targets()]
        raise self._unknown("trace, file or channel", spec.target, [*self.channels, *names])

    def metric(self, text: str) -> ConfiguredMetric:
        """The metric plugin that a spec names, with its parameters set."""
        spec = parse_spec(text)
        if spec.target in ALWAYS_MEASURED:
            raise InputError(f"{spec.target} has no parameters. Write --metric {spec.target}.")
        if (plugin := self.metrics.get(spec.target)) is None:
            raise self._unknown("metric", spec.target, [*ALWAYS_MEASURED, *self.metrics])
        with _configuring(plugin, spec), watched(f"setting up {plugin.name}", LOADING_SECONDS):
            return ConfiguredMetric.of(spec, plugin, self._parcels.get(plugin))

    def _unknown(self, what: str, name: str, known: Iterable[str]) -> InputError:
        if problem := self.problem_with(name):
            return InputError(problem.reason)
        if hider := hidden(*_BUILT_IN["schemes" if what == "scheme" else "channels"]):
            return InputError(hider)
        broken = "".join(f" Note that {problem.reason.rstrip('.')}." for problem in self.problems)
        return InputError(f"there is no {what} '{name}'. {suggest(name, known)}{broken}")


@contextlib.contextmanager
def _configuring(plugin: Plugin, spec: Spec) -> Iterator[None]:
    for key in sorted(spec.options.keys() - plugin.__dataclass_fields__.keys()):
        value = vars(plugin).get(key)
        if isinstance(value, int | float | str) and key not in ("name", "track", "citation", "codec_name"):
            raise InputError(
                f"{plugin.name} has no parameter '{key}', since only annotated attributes are parameters. "
                f"Write `{key}: {type(value).__name__} = {value!r}` in the class."
            )
    with _blaming(plugin):
        yield


@contextlib.contextmanager
def _blaming(plugin: Plugin) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        message = f"{plugin.name} cannot be set up: {explain(error)}\n{traceback_of(error)}"
        raise InputError(message.rstrip()) from None


def _definition(plugin: Plugin) -> tuple[Path, str]:
    file = getattr(sys.modules.get(plugin.__module__), "__file__", None) or plugin.__module__
    return Path(file).resolve(), plugin.__qualname__


def _alike(first: str, second: str) -> bool:
    return first.replace("_", "-") == second.replace("_", "-")
