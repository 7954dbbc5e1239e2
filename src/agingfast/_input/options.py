"""The options that every test shares: declared, checked and documented once."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple, TypedDict, get_args

from .. import _types as types
from .._limits import MAX_RESAMPLES
from .._workers import read_workers
from .arguments import one_of, seed, switch, whole_number


class Options(TypedDict, total=False):
    """The keywords of every test, as type checkers see them."""

    alternative: types.Alternative
    form: types.Form
    method: types.Method
    scale: Any
    weights: types.Data
    resolution: Any
    rounding: types.Rounding
    exact_censoring: bool | None
    algorithm: types.Algorithm
    nan_policy: types.NanPolicy
    n_resamples: int
    rng: types.Seed
    workers: types.Workers
    progress: bool


class Settings(NamedTuple):
    """The same keywords, checked, with their defaults."""

    alternative: types.Alternative = "greater"
    form: types.Form = "auto"
    method: types.Method = "auto"
    scale: Any = None
    weights: types.Data = None
    resolution: Any = None
    rounding: types.Rounding = "nearest"
    exact_censoring: bool | None = None
    algorithm: types.Algorithm = "fast"
    nan_policy: types.NanPolicy = "raise"
    n_resamples: int = 9999
    rng: types.Seed = 0
    workers: types.Workers = 1
    progress: bool = False


# The options that describe the data are checked with the data.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "alternative": partial(one_of, choices=get_args(types.Alternative)),
    "form": partial(one_of, choices=get_args(types.Form)),
    "method": partial(one_of, choices=get_args(types.Method)),
    "rounding": partial(one_of, choices=get_args(types.Rounding)),
    "algorithm": partial(one_of, choices=get_args(types.Algorithm)),
    "exact_censoring": lambda name, value: None if value is None else switch(name, value),
    "n_resamples": partial(whole_number, low=1, high=MAX_RESAMPLES),
    "rng": seed,
    "workers": read_workers,
    "progress": switch,
}


def read_settings(**options: Any) -> Settings:
    for name, value in options.items():
        if name in _CHECKS:
            options[name] = _CHECKS[name](name, value)
    settings = Settings(**options)
    if settings.resolution is None and (
        settings.rounding != "nearest" or settings.exact_censoring is not None
    ):
        raise ValueError("rounding and exact_censoring need resolution, the step of the grid")
    return settings


def refuse_unknown(given: Mapping[str, Any], valid: Collection[str], owner: str) -> None:
    for name in given:
        if name not in valid:
            choices = f"the valid ones are {', '.join(valid)}" if valid else "it takes none"
            raise TypeError(f"{owner} has no option {name!r}; {choices}")


DATA_DOC = """\
time : array_like, shape (n,)
    Durations to failure or to censoring, in any unit. A timedelta is read in days.
    A `scipy.stats.CensoredData` or a scikit-survival array supplies `event` too.
event : array_like, shape (n,), optional
    1 or True for a failure, 0 or False for a right-censored unit. Default: all failed."""

OPTIONS_DOC = """\
alternative : {'greater', 'less', 'two-sided'}
    'greater' looks for aging, 'less' for the dual class, and 'two-sided' for either.
form : {'auto', 'plugin', 'score', 'published'}
    'plugin' is the measure on the sample's survival curve, 'score' the score test of its
    hazard weight, and 'published' the source's own sum. 'auto' is 'score' for censored
    or rounded times, and 'plugin' otherwise.
method : {'auto', 'asymptotic', 'monte-carlo', 'exact'}
    How the p-value is found. 'auto' is exact where possible, simulates until there are
    enough failures for the normal limit, and is asymptotic from there.
scale : float, optional
    A known mean lifetime, for ``form='published'``; the null hypothesis then fixes it.
weights : array_like, shape (n,), optional
    How many units each row stands for.
resolution : float or timedelta, optional
    The step that times were rounded to, such as 1 for whole days.
rounding : {'nearest', 'up', 'down'}
    The direction in which they were rounded.
exact_censoring : bool, optional
    True if censoring times on the grid are exact, as when a study ends with day 45, and
    False if they were rounded like the failures. Left out, the test guards against either
    as far as the data allow, at some cost in power, and warns if that is not enough.
algorithm : {'fast', 'direct'}
    'direct' runs the literal pair and triple loops of ``form='published'``.
nan_policy : {'raise', 'omit'}
    Whether a missing value is an error, or drops its row.
n_resamples : int
    Replicates for a simulated p-value.
rng : seed or `numpy.random.Generator`
    The default is fixed, so that the same data give the same p-value.
workers : int or executor
    Threads, -1 for all cores, or a `concurrent.futures.Executor`. It never changes a result.
progress : bool
    Show a bar on standard error while simulating."""
