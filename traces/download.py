"""Downloading the original Q15 patterns. Nothing else in stereobench uses the network."""

import http.client
import time
import urllib.error
import urllib.request

from traces.files import parse_pattern
from traces.published import PUBLISHED, original_name
from traces.trace import Trace, TraceError

Q15_URL = (
    "https://raw.githubusercontent.com/floriandejonckheere/jsvm/5facb29db74a5488fe5433bba8cb25875a7f237b/"
    "Validation/SimuDataBase/Short_term/ERRORCON1/dat/"
)
_MAX_BYTES = 2**17  # a pattern has about 10,400
_PATIENCE = 30.0  # seconds, for each answer and for the whole body of a file


def download_originals(url: str = Q15_URL) -> dict[str, Trace]:
    """The four patterns by name, from ``3.dat`` to ``20.dat`` in the folder at ``url``, verified."""
    if not url.lower().startswith(("http://", "https://")):
        raise TraceError(f"'{url}' is no http or https address. For files on disk, run bench trace import.")
    found = {}
    for name in PUBLISHED:
        file = f"{name.removeprefix('q15-').removesuffix('pct')}.dat"
        address = f"{url.rstrip('/')}/{file}"
        try:
            found[name] = _verified(_get(address), name, file)
        except TraceError as error:
            raise TraceError(
                f"Cannot fetch {address}: {error}. Nothing was imported. Try again, give another folder with "
                "--url, or get the files in another way and run bench trace import."
            ) from None
    return found


def _verified(data: bytes, name: str, file: str) -> Trace:
    try:
        trace = parse_pattern(data, file)
    except TraceError:
        raise TraceError("what came is no loss pattern, so it cannot have the published hash") from None
    if original_name(trace) != name:
        raise TraceError(f"the SHA-256 hash of its losses is {trace.digest}, not {PUBLISHED[name].digest}")
    return trace


def _get(address: str) -> bytes:
    data = b""
    try:
        with urllib.request.urlopen(address, timeout=_PATIENCE) as response:
            give_up = time.monotonic() + _PATIENCE
            while len(data) <= _MAX_BYTES and (chunk := response.read1(_MAX_BYTES)):
                data += chunk
                if time.monotonic() > give_up:
                    raise TimeoutError
            missing = response.length
    except urllib.error.HTTPError as error:
        error.close()
        raise TraceError(f"the server answered {error.code} {error.reason}") from None
    except urllib.error.URLError as error:
        raise TraceError(f"the connection failed ({error.reason})") from None
    except TimeoutError:
        raise TraceError(f"the server took more than {_PATIENCE:g} s") from None
    except (http.client.InvalidURL, ValueError) as error:
        raise TraceError(f"the address or the answer is malformed ({error})") from None
    except (http.client.HTTPException, OSError) as error:
        raise TraceError(f"the connection broke ({type(error).__name__})") from None
    if len(data) > _MAX_BYTES:
        raise TraceError(f"it is longer than {_MAX_BYTES >> 10} KiB, which no Q15 pattern is")
    if missing:
        raise TraceError(f"the connection broke after {len(data):,} of {len(data) + missing:,} bytes")
    return data
