"""What the checks of schemes and of channels have in common."""

from collections.abc import Callable
from typing import Any

from harness.errors import InputError
from harness.plugins.blame import explain
from harness.plugins.watchdog import limit
from harness.runner.pool import Pool
from harness.runner.tasks import Answer, limited_task

Check = tuple[str, Callable[[], object]]
"""What is promised, and a function that raises if it does not hold. The rest depend on a subject's first.

Text that the function returns is a note for the user.
"""


def ask(pool: Pool, task: Callable[..., Answer], subject: Any, *arguments: Any) -> Answer:
    """The answer of a task that need not be a cell's, or a failure if it kills the worker."""
    return pool.submit(limited_task, subject, limit.get(), task, *arguments).result()


def elsewhere(pool: Pool, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in the pool's process, where nothing that this one did has left a trace."""
    answer = ask(pool, _answer, function, *arguments)
    if "failure" in answer:
        raise InputError(f"in a new process it failed: {answer['failure']}")
    return answer["value"]


def _answer(function: Callable[..., Any], *arguments: Any) -> Answer:
    try:
        return {"value": function(*arguments)}
    except (Exception, SystemExit) as error:
        return {"failure": explain(error)}
