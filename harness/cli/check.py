"""``bench check``."""

import textwrap
from typing import Annotated

import typer

from harness.cli.console import printable
from harness.cli.options import Plugins, option


def check(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A scheme, channel or metric, with any parameters.")
    ],
    plugin: Plugins = None,
    sequence: Annotated[str | None, option("SPEC", "The video to check a scheme on.", "scene")] = None,
    size: Annotated[str | None, option("WxH", "Its size.", "128x96")] = None,
    frames: Annotated[int | None, option("N", "Its length.", "12")] = None,
    rate: Annotated[str | None, option("KBPS", "The rate to meet.", "one that suits it")] = None,
    deadline: Annotated[
        str | None, option("TIME", "The deadline of a scheme with feedback.", "200ms")
    ] = None,
    timeout: Annotated[float, option("SECONDS", "The longest that one call of a hook may take.", True)] = 60,
) -> None:
    """Check that a scheme, channel or metric keeps the rules, and explain each failure."""
    from harness.conformance import check_plugin

    given = {"plugins": plugin, "sequences": sequence, "size": size, "frames": frames, "rates": rate}
    given |= {"deadline": deadline}
    failed, seen = 0, set()
    for finding in check_plugin(
        name, timeout=timeout, **{key: value for key, value in given.items() if value is not None}
    ):
        print(f"{'ok' if finding.problem is None else 'FAILED':8}{finding.check}", flush=True)
        failed += finding.problem is not None
        if remark := finding.problem or finding.note:
            sentence = printable(remark.rstrip(".") + ".")
            lines = textwrap.wrap(sentence, 70, break_long_words=False, break_on_hyphens=False)
            print(textwrap.indent("\n".join(lines), " " * 10), flush=True)
        if finding.traceback and finding.traceback not in seen:
            seen.add(finding.traceback)
            print(textwrap.indent(printable(finding.traceback), " " * 8), flush=True)
    verdict = f"fails {failed} check{'s' * (failed > 1)}" if failed else "passes every check"
    print(printable(f"\n{name} {verdict}."))
    if failed:
        raise typer.Exit(1)
