"""Data partitioning: the motion and the residual of a CAVLC P slice, as parts that travel apart."""

from harness.codec.partition._parts import merge_slice, split_slice

__all__ = ["merge_slice", "split_slice"]
