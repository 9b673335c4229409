"""Lin, Zhao, Tillo and Xiao's multiple description coding with stagger frame order, and its two baselines."""

from schemes.stagger.multistate import MultistateMdc
from schemes.stagger.scaling import SpatialScalingMdc
from schemes.stagger.scheme import StaggerMdc

__all__ = ["StaggerMdc", "MultistateMdc", "SpatialScalingMdc"]  # noqa: RUF022
