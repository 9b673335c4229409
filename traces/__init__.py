"""Loss traces: reading, writing, describing, fitting and keeping them. Knows no video and no plugins."""

from traces.capture.reading import Capture, is_capture, read_capture
from traces.capture.streams import Stream
from traces.files import read_pattern, write_pattern
from traces.fit import Fit, fit_gilbert_elliott
from traces.published import PUBLISHED, is_stand_in, original_name, stand_in
from traces.store import data_dir, import_trace, load_trace, trace_names
from traces.trace import MAX_PACKETS, Trace, TraceError

__all__ = [
    "MAX_PACKETS",
    "PUBLISHED",
    "Capture",
    "Fit",
    "Stream",
    "Trace",
    "TraceError",
    "data_dir",
    "fit_gilbert_elliott",
    "import_trace",
    "is_capture",
    "is_stand_in",
    "load_trace",
    "original_name",
    "read_capture",
    "read_pattern",
    "stand_in",
    "trace_names",
    "write_pattern",
]
