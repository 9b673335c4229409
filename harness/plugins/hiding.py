"""Our packages have common names, so a user's file may be imported in the place of one."""

import importlib.util
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]


def hidden(*packages: str) -> str | None:
    """A line that names the user's file, if one hides any of these packages. It is not run."""
    for name in packages:
        if name in sys.modules:
            file = getattr(sys.modules[name], "__file__", None)
        else:
            file = getattr(importlib.util.find_spec(name), "origin", None)
        if file and Path(file).resolve() != (_ROOT / name / "__init__.py").resolve():
            culprit = Path(file).parent if Path(file).name == "__init__.py" else file
            return f"{culprit} hides stereobench's own package '{name}'. Give it another name."
    return None
