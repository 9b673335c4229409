"""``bench metrics``."""

import json
from typing import Any

from harness.cli.console import complain
from harness.cli.options import Json, Plugins
from harness.cli.schemes import print_table


def metrics(as_json: Json = False, plugin: Plugins = None) -> None:
    """List the metrics that --metric takes."""
    from harness.plugins.configured import summary_of
    from harness.plugins.metric import ALWAYS_MEASURED
    from harness.plugins.parameters import describe_parameters
    from harness.plugins.registry import Registry

    registry = Registry.discover(plugin or ())
    for problem in registry.problems:
        complain("warning", problem.reason)
    entries: list[dict[str, Any]] = [
        {"name": name, "summary": summary, "parameters": []} for name, summary in ALWAYS_MEASURED.items()
    ]
    entries += [
        {"name": name, "summary": summary_of(metric), "parameters": describe_parameters(metric)}
        for name, metric in registry.metrics.items()
    ]
    if as_json:
        print(json.dumps(entries, indent=2, default=str))
        return
    print_table(["name", "summary"], entries)
    print()
    rows = [one | {"name": f"{each['name']}:{one['name']}"} for each in entries for one in each["parameters"]]
    print_table(["name", "type", "default", "help"], rows)
