"""The exceptions that carry a message for the user."""


class ReportError(ValueError):
    """The results, points or options cannot be used. The message names the cause and the remedy."""


class BDError(ReportError):
    """A Bjøntegaard delta is undefined for these curves. Each reason has a subclass."""


class InvalidPointsError(BDError):
    """Rates and qualities do not pair up, a value is not finite, or a rate is not positive."""


class TooFewPointsError(BDError):
    """A curve has fewer than two points."""


class DuplicateRateError(BDError):
    """A curve has two points at one rate."""


class NotRisingError(BDError):
    """A curve never exceeds the quality of its lowest rate, so rate is no function of quality."""


class NoOverlapError(BDError):
    """The curves share no range to average over."""


class UnstableFitError(BDError):
    """The fitted curve swings so far that the result is no number."""
