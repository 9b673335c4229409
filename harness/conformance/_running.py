"""Running the checks: in this process, or in a worker that the plugin is free to crash."""

import contextlib
import functools
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.conformance._channel import ChannelSubject
from harness.conformance._feedback import CallSubject
from harness.conformance._metric import MetricSubject
from harness.conformance._scheme import SchemeSubject
from harness.conformance._subject import Check, ask
from harness.errors import InputError, suggest
from harness.experiment.options import Experiment
from harness.plugins.blame import explain, traceback_of
from harness.plugins.registry import Registry
from harness.plugins.validation import has_feedback
from harness.plugins.watchdog import limited
from harness.runner.pool import Pool, ProcessPool
from harness.runner.tasks import Answer
from harness.spec import parse_spec

_LOADS = "the plugin loads"
_CRASH = "{}. Look for os._exit, compiled code that crashes, or a lack of memory"


@dataclass(frozen=True)
class Finding:
    """One check, and what is wrong if it failed. ``note`` says what it could not try."""

    check: str
    problem: str | None = None
    note: str | None = None
    traceback: str = ""


def check_scheme(spec: str, **options: Any) -> Iterator[Finding]:
    """Check a scheme here, on a small clip of the built-in scene or as ``options`` (of `Experiment`) say."""
    with contextlib.closing(ProcessPool(1)) as pool:
        checks = _scheme_subject(spec, options, pool).checks()
        yield from _findings([title for title, _ in checks], lambda index: _outcome(checks[index]))


def check_plugin(spec: str, *, timeout: float | None = None, **options: Any) -> Iterator[Finding]:
    """Check a plugin of any kind, with none of its code run in this process.

    A hook that takes more than ``timeout`` seconds ends the checks. Raises `InputError` if the fault lies in
    the spec or the options, and not in the plugin.
    """
    request = json.dumps([spec, options], default=str)
    with contextlib.closing(ProcessPool(1)) as pool:

        def guarded(task: Callable[..., Answer], *arguments: Any) -> Answer:
            with limited(timeout):
                answer = ask(pool, task, request, *arguments)
            if answer.get("hung"):
                return answer | {"problem": answer["failure"]}
            return {"problem": _CRASH.format(answer["failure"])} if "failure" in answer else answer

        loaded = guarded(_load_task)
        if "refusal" in loaded:
            raise InputError(loaded["refusal"])
        yield Finding(_LOADS, loaded.get("problem"), traceback=loaded.get("traceback", ""))
        yield from _findings(loaded.get("titles", []), lambda index: guarded(_check_task, index))


def _findings(titles: list[str], outcome_of: Callable[[int], Answer]) -> Iterator[Finding]:
    for index, title in enumerate(titles):
        outcome = outcome_of(index)
        yield (
            finding := Finding(
                title, outcome.get("problem"), outcome.get("note"), outcome.get("traceback", "")
            )
        )
        if outcome.get("hung") or (index == 0 and finding.problem is not None):
            return


def _outcome(check: Check) -> Answer:
    try:
        result = check[1]()
    except (Exception, SystemExit) as error:
        return {"problem": explain(error), "traceback": traceback_of(error)}
    return {"note": result if isinstance(result, str) else None}


def _load_task(request: str) -> Answer:
    spec, options = json.loads(request)
    try:
        registry, name = Registry.discover(options.get("plugins", ())), parse_spec(spec).target
    except InputError as error:
        return {"refusal": str(error)}
    own = [p for p in registry.problems if name in (p.name, *p.declared) or p is registry.problem_with(name)]
    reasons = [p.reason.rstrip(".") for p in registry.problems if p.from_file or p in own]
    answer: Answer = {"problem": ". ".join(reasons) or None}
    answer["traceback"] = "\n".join(p.traceback for p in registry.problems if p.from_file and p.traceback)
    known = name in registry.schemes or name in registry.channels or name in registry.metrics
    if own or (reasons and not known):  # a file that reuses a name must not pass on the merits of its holder
        return answer
    if not known:
        file = Path(f"{name.removesuffix('.py')}.py")
        remedy = suggest(name, [*registry.schemes, *registry.channels, *registry.metrics])
        if not options.get("plugins"):
            remedy += f" For a plugin of your own, write: bench check {file.stem} --plugin {file}"
        return {"refusal": f"there is no scheme, channel or metric '{name}'. {remedy}"}
    try:
        return answer | {"titles": [title for title, _ in _checks(request)]}
    except InputError as error:  # of a parameter, the sequence or the rate
        return {"refusal": str(error)}
    except (Exception, SystemExit) as error:
        return {"problem": explain(error)}


def _check_task(request: str, index: int) -> Answer:
    return _outcome(_checks(request)[index])


@functools.cache
def _checks(request: str) -> list[Check]:
    """A worker keeps its subject from task to task. The subject's own worker ends with it."""
    spec, options = json.loads(request)
    name, registry = parse_spec(spec).target, Registry.discover(options.get("plugins", ()))
    if name in registry.schemes:
        return _scheme_subject(spec, options, ProcessPool(1)).checks()
    subject = ChannelSubject if name in registry.channels else MetricSubject
    return subject(spec, options, ProcessPool(1)).checks()


def _scheme_subject(spec: str, options: dict[str, Any], pool: Pool) -> SchemeSubject | CallSubject:
    plugins = Experiment.of(plugins=options.get("plugins")).plugins
    scheme = Registry.discover(plugins).schemes.get(parse_spec(spec).target)
    return (CallSubject if scheme and has_feedback(scheme) else SchemeSubject)(spec, options, pool)
