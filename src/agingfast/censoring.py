"""Censoring schemes, for the ``censoring=`` option of the simulation drivers.

That option also takes a plain number, the share to censor at exponential times, or a
distribution of censoring times. Times are in the lifetimes' unit; under the null
hypothesis the mean lifetime is 1. With late entry, a scheme counts time from each unit's entry.
"""

from collections import abc as _abc

from . import _types
from ._simulation import schemes as _schemes
from ._util import arguments as _arguments

__all__ = ["progressive", "share", "type_i", "type_ii"]


def type_i(time: float) -> _schemes.CensoringScheme:
    """The study ends at a fixed time.

    Units that still work at the age `time` are censored there, so the number of failures is random.

    See Also
    --------
    type_ii : Fixes the number of failures instead.
    """
    return _schemes.FixedTime(_arguments.positive("time", time))


def type_ii(failures: int) -> _schemes.CensoringScheme:
    """The study ends at a fixed number of failures.

    Units that still work at the last of these `failures` are censored there, so the length of the
    study is random.

    See Also
    --------
    type_i : Fixes the length instead.
    progressive : Also takes units off test at earlier failures.
    """
    return _schemes.FixedFailures(_arguments.whole_number("failures", failures, 2))


def progressive(removed: _abc.Iterable[int]) -> _schemes.CensoringScheme:
    """At the i-th failure, ``removed[i]`` survivors are taken off test at random.

    The study has ``len(removed) + sum(removed)`` units.

    See Also
    --------
    type_ii : Takes all survivors off at the last failure.

    Notes
    -----
    `agingfast.sample_size` stretches the scheme to each size that it tries.
    """
    if not isinstance(removed, _abc.Iterable) or isinstance(removed, str):
        raise TypeError(f"removed must hold one count for each failure; got {removed!r}")
    counts = tuple(_arguments.whole_number("removed", count, 0) for count in removed)
    if len(counts) < 2:
        raise ValueError("removed needs one count for each failure, and at least two failures")
    return _schemes.Progressive(counts)


def share(censored: float, distribution: _types.Data = None) -> _schemes.CensoringScheme:
    """Random censoring times, stretched so that on average this share of units is censored.

    `distribution` gives their shape, and is exponential by default.

    See Also
    --------
    type_i : Censors all survivors at one age.

    Notes
    -----
    The stretch is found by simulation, and meets the share to about 0.002.
    """
    return _schemes.TargetShare(_arguments.probability("censored", censored), distribution)
