"""A systematic Raptor code for packets: RFC 5053's construction, with other random tables.

The sender transmits its source symbols as they are, and as many repair symbols as it likes::

    repairs = repair_symbols(sources, 20)

The receiver puts None in the place of each symbol lost, and gets back all that the rest determines::

    sources = restore_symbols(sources, repairs)

Telling the receiver each symbol's place, and the two counts, is up to the caller. The code does not
interoperate with other implementations of the RFC.
"""

from harness.transport.raptor._symbols import repair_symbols, restore_symbols

__all__ = ["repair_symbols", "restore_symbols"]
