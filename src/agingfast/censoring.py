"""Censoring schemes, for the ``censoring=`` option of the simulation drivers.

That option also takes a plain number, the share to censor at exponential times, or a
distribution of censoring times. Times are in the lifetimes' unit; under the null
hypothesis the mean lifetime is 1.
"""

from . import _arguments, _types
from ._simulation import schemes as _schemes

__all__ = ["share", "type_i", "type_ii"]


def type_i(time: float) -> _schemes.CensoringScheme:
    """The study ends at a fixed time."""
    return _schemes.FixedTime(_arguments.positive("time", time))


def type_ii(failures: int) -> _schemes.CensoringScheme:
    """The study ends at a fixed number of failures."""
    return _schemes.FixedFailures(_arguments.whole_number("failures", failures, 2))


def share(censored: float, distribution: _types.Data = None) -> _schemes.CensoringScheme:
    """Random censoring times, stretched so that on average this share of units is censored.

    `distribution` gives their shape, and is exponential by default. The stretch is found
    by simulation, and meets the share to about 0.002.
    """
    return _schemes.TargetShare(_arguments.probability("censored", censored), distribution)
