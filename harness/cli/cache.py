"""``bench cache``."""

import json
from collections import Counter

import typer

from harness.cli.console import printable
from harness.cli.options import Json

app = typer.Typer(help="Inspect or clear the cache of frames, encodes and trials.", no_args_is_help=True)


@app.command()
def info(as_json: Json = False) -> None:
    """Show where the cache is, and what it holds."""
    from harness.storage.cache import cache_dir
    from harness.storage.cache_limit import entries, limit_bytes

    counts: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    for entry in entries():
        counts[entry.kind] += 1
        sizes[entry.kind] += entry.size
    if as_json:
        kinds = {kind: {"entries": counts[kind], "bytes": sizes[kind]} for kind in sorted(counts)}
        summary = {"folder": str(cache_dir()), "bytes": sizes.total(), "limit": limit_bytes(), "kinds": kinds}
        print(json.dumps(summary, indent=2))
        return
    print(printable(f"{cache_dir()}: {_megabytes(sizes.total())} of at most {_megabytes(limit_bytes())}"))
    for kind in sorted(counts):
        print(printable(f"  {kind:<10}{counts[kind]:>9,} entries{_megabytes(sizes[kind]):>13}"))


@app.command()
def clear() -> None:
    """Empty the cache. Results folders and imported traces stay."""
    from harness.storage import cache_limit

    print(f"Freed {_megabytes(cache_limit.clear())}.")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
