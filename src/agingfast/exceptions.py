"""The errors and warnings. All of them can be imported from `agingfast` too.

A wrong option is a plain `ValueError` or `TypeError`.
"""

from __future__ import annotations

__all__ = [
    "AgingWarning",
    "ApproximationWarning",
    "Caution",
    "CovariateWarning",
    "DataError",
    "DefinitionWarning",
    "FollowUpWarning",
    "PoolingWarning",
    "ReadingWarning",
    "RoundingWarning",
    "SmallStrataWarning",
    "UntestableError",
    "UntestableWarning",
    "WorkLimitError",
]


class DataError(ValueError):
    """The data are not valid lifetimes, or a file cannot be read as such.

    Attributes
    ----------
    argument : str or None
    position : int or None
        If one value is at fault: the argument that holds it, and its place in its sample.
    """

    argument: str | None = None
    position: int | None = None


class UntestableError(ValueError):
    """The data are valid, but too few or too alike to test."""


class WorkLimitError(ValueError):
    """The call would take more work than its limit allows. The message names a faster way."""


class AgingWarning(UserWarning):
    """The result was computed, but there is a reason to doubt it."""


class ApproximationWarning(AgingWarning):
    """A normal rule, a summary's bins or the number of replicates is too rough for the purpose."""


class CovariateWarning(AgingWarning):
    """A covariate was left out, may be an outcome, has the wrong form or has too few failures."""


class DefinitionWarning(AgingWarning):
    """A test from `define_test` does not behave as a test of aging should."""


class FollowUpWarning(AgingWarning):
    """The ages at which units were watched are too few for this form, or have a gap."""


class PoolingWarning(AgingWarning):
    """Units that differ were treated as alike."""


class ReadingWarning(AgingWarning):
    """A file may mean something other than what it was read as."""


class RoundingWarning(AgingWarning):
    """The times are or may be rounded, in a way that could change the answer."""


class SmallStrataWarning(AgingWarning):
    """The strata are so many and so small that their biases add up."""


class UntestableWarning(AgingWarning):
    """Some samples of a batch could not be tested, and were given NaN."""


class Caution(str):
    """The text of a warning, as a result keeps it.

    Attributes
    ----------
    category : type
        The subclass of `AgingWarning` that it was given as.
    """

    category: type[AgingWarning]

    def __new__(cls, text: str, category: type[AgingWarning] = AgingWarning) -> Caution:
        caution = super().__new__(cls, text)
        caution.category = category
        return caution
