"""Liu, Cheung and Ji's unified DSC frames for interactive multiview streaming, and their two baselines."""

from schemes.imvs.schemes import ImvsDsc, ImvsIp, ImvsIpDe

__all__ = ["ImvsIp", "ImvsIpDe", "ImvsDsc"]  # noqa: RUF022
