"""The checks that every scheme and every channel must pass, whoever wrote it."""

from harness.conformance._running import Finding, check_plugin, check_scheme

__all__ = ["Finding", "check_plugin", "check_scheme"]
