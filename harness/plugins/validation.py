"""Checking what a plugin declares, before any of its hooks is called."""

import difflib
import inspect
import math
import re
import typing

from harness.errors import InputError, suggest
from harness.plugins.channel import Channel
from harness.plugins.hooks import PROJECT, ChannelHooks, MetricHooks, SchemeHooks
from harness.plugins.metric import TAKEN_COLUMNS, Metric
from harness.plugins.scheme import Citation, Scheme
from harness.tracks import TRACKS

Plugin = type[Scheme] | type[Channel] | type[Metric]
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]*")
_PLAIN_HOOKS, _FEEDBACK_HOOKS = ("encode", "packetise", "recover"), ("sender", "receiver")
_CHANNEL_HOOKS = ("losses", "describe")


def specs_of(plugin: Plugin) -> type:
    """The hook specifications of a plugin's kind."""
    if issubclass(plugin, Scheme):
        return SchemeHooks
    return MetricHooks if issubclass(plugin, Metric) else ChannelHooks


def has_feedback(plugin: type[Scheme]) -> bool:
    """Whether a scheme is a sender and a receiver, and not the three plain hooks."""
    return any(is_hook(plugin, name) for name in _FEEDBACK_HOOKS)


def is_hook(plugin: Plugin, name: str) -> bool:
    """Whether an attribute is marked ``@hookimpl``."""
    return hasattr(getattr(plugin, name, None), f"{PROJECT}_impl")


def validate(plugin: Plugin) -> None:
    """Raise if a plugin's name, track, parameters or hooks are wrong."""
    if not isinstance(plugin.name, str) or not NAME.fullmatch(plugin.name) or plugin.name == "all":
        raise InputError("a name is text made of letters, digits and _ . + -, and is not 'all'")
    if issubclass(plugin, Scheme) and (not isinstance(plugin.track, str) or plugin.track not in TRACKS):
        raise InputError(f"there is no track '{plugin.track}'. {suggest(str(plugin.track), TRACKS)}")
    if issubclass(plugin, Scheme | Metric) and not isinstance(plugin.citation, Citation | str | None):
        raise InputError("citation is a title, or a Citation(title, authors, venue, year, doi)")
    if issubclass(plugin, Metric) and TAKEN_COLUMNS.fullmatch(plugin.name):
        raise InputError("results.csv keeps that name for a column of its own. Choose another")
    if not plugin.__init__.__code__.co_filename.startswith("<"):  # a dataclass's own is generated
        raise InputError(
            "it defines __init__. Declare each parameter as an annotated attribute, such as `k: int = 4`, "
            "and check them in __post_init__"
        )
    typing.get_type_hints(plugin)  # annotations that are text must resolve
    _validate_hooks(plugin, specs_of(plugin))


def validate_scale(metric: Metric) -> None:
    """Raise if what a metric says of its values is wrong. It may depend on the parameters."""
    one_db, best, reach = metric.one_db, metric.best, metric.reach
    for name, right, wanted in (
        ("label", isinstance(metric.label, str) and metric.label not in ("PSNR", "SSIM"), "text of its own"),
        ("unit", isinstance(metric.unit, str), "text"),
        ("higher_is_better", isinstance(metric.higher_is_better, bool), "True or False"),
        ("one_db", isinstance(one_db, int | float) and 0 < one_db < math.inf, "a number above 0"),
        ("best", best is None or (isinstance(best, int | float) and math.isfinite(best)), "a number"),
        ("reach", reach is None or (type(reach) is int and reach >= 0), "a number of frames, or None"),
    ):
        if not right:
            raise InputError(f"{metric.name}: {name} must be {wanted}, not {getattr(metric, name)!r}.")


def _validate_hooks(plugin: Plugin, specs: type) -> None:
    hooks = [name for name in vars(specs) if not name.startswith("_")]
    marked = [name for name in dir(plugin) if is_hook(plugin, name)]
    for name in marked:
        if name not in hooks:
            raise InputError(f"there is no hook '{name}'. {suggest(name, hooks)}")
        _validate_arguments(plugin, name, list(inspect.signature(getattr(specs, name)).parameters)[1:])
    required = _required_hooks(plugin, marked)
    for name in (*required, *{"caveats"}.intersection(hooks)):
        if name not in marked and hasattr(plugin, name):
            raise InputError(f"its method {name} needs the decorator @hookimpl")
        if name not in marked and name in required:
            close = difflib.get_close_matches(name, set(dir(plugin)) - set(hooks), n=1, cutoff=0.75)
            remedy = f". Rename {close[0]} to {name} and mark it @hookimpl" if close else ""
            raise InputError(f"it does not implement the hook {name}{remedy}")


def _required_hooks(plugin: Plugin, marked: list[str]) -> tuple[str, ...]:
    if not issubclass(plugin, Scheme):
        return ("measure",) if issubclass(plugin, Metric) else _CHANNEL_HOOKS
    plain = any(name in marked for name in _PLAIN_HOOKS)
    if has_feedback(plugin):
        if plain:
            raise InputError(
                "it has the hooks of both kinds. Keep encode, packetise and recover, or sender and receiver"
            )
        if plugin.track != "stereo":
            raise InputError("a scheme with feedback belongs to the stereo track")
    forgotten = not plain and all(hasattr(plugin, name) for name in _FEEDBACK_HOOKS)
    return _FEEDBACK_HOOKS if has_feedback(plugin) or forgotten else _PLAIN_HOOKS


def _validate_arguments(plugin: Plugin, hook: str, offered: list[str]) -> None:
    arguments = list(inspect.signature(getattr(plugin, hook)).parameters.values())
    if inspect.isfunction(inspect.getattr_static(plugin, hook)):  # neither a static nor a class method
        if not arguments or arguments[0].name in offered:
            raise InputError(f"the hook {hook} needs self as its first argument")
        del arguments[0]
    for argument in arguments:
        if argument.name not in offered:
            raise InputError(
                f"the hook {hook} has no argument '{argument.name}'. {suggest(argument.name, offered)}"
            )
        if argument.default is not argument.empty or argument.kind is not argument.POSITIONAL_OR_KEYWORD:
            raise InputError(
                f"the hook {hook} would never be given {argument.name}. Write it with no default and no *"
            )
