"""The anchor of the stereo track. The other tracks' anchors live with their papers."""

from schemes.anchors.sdc import Sdc

__all__ = ["Sdc"]
