"""Distributed source coding of one picture: any of several predictors leads to the same pixels.

Importing this package loads numba.
"""

from schemes.imvs.dsc.decoder import decode
from schemes.imvs.dsc.encoder import Draft

__all__ = ["Draft", "decode"]
