"""The options that every test shares: declared and checked once. `nbu2` documents them."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple, TypedDict, cast, get_args

from . import _types as types
from ._util.arguments import one_of, positive, seed, switch, whole_number
from ._util.durations import in_time_unit
from ._util.limits import MAX_RESAMPLES
from ._util.workers import read_workers


class _Unstated(str):
    """Reads as 'nearest', yet shows that the caller named no direction."""


UNSTATED_ROUNDING = cast(types.Rounding, _Unstated("nearest"))


def is_stated(rounding: types.Rounding) -> bool:
    return not isinstance(cast(str, rounding), _Unstated)


class Options(TypedDict, total=False):
    """The keywords of every test, as type checkers see them."""

    alternative: types.Alternative
    form: types.Form
    method: types.Method
    scale: Any
    weights: types.Data
    entry: types.Data
    strata: types.Data
    covariates: types.Data
    data: types.Data
    resolution: Any
    rounding: types.Rounding
    exact_censoring: bool | None
    algorithm: types.Algorithm
    nan_policy: types.NanPolicyOfTests
    n_resamples: int
    rng: types.Seed
    workers: types.Workers
    progress: bool


class Parameters(TypedDict, total=False):
    """The tests' own parameters, of which each takes only its own."""

    a: float
    b: float
    beta: float
    j: float
    k: int | None
    p: float
    r: int | None
    s: float


class OptionsAndParameters(Options, Parameters, total=False):
    pass


class Settings(NamedTuple):
    """The checked `Options` with their defaults, but for those that are columns of data."""

    alternative: types.Alternative = "greater"
    form: types.Form = "auto"
    method: types.Method = "auto"
    scale: Any = None
    resolution: Any = None
    rounding: types.Rounding = UNSTATED_ROUNDING
    exact_censoring: bool | None = None
    algorithm: types.Algorithm = "fast"
    nan_policy: types.NanPolicy = "raise"
    n_resamples: int = 9999
    rng: types.Seed = 0
    workers: types.Workers = 1
    progress: bool = False

    def step_in(self, time_unit: str | None) -> float | None:
        """The resolution, checked, in the unit that the data were converted to."""
        if self.resolution is None:
            return None
        return positive("resolution", in_time_unit("resolution", self.resolution, time_unit))

    def check_rounding(self) -> None:
        """Once the data are known, since a Summary may bring its own resolution."""
        if self.resolution is None and (
            self.rounding != "nearest" or self.exact_censoring is not None
        ):
            raise ValueError("rounding and exact_censoring need resolution, the step of the grid")


COLUMN_OPTIONS = ("weights", "entry", "strata", "covariates")
AXIS_OPTIONS = {"axis": -1, "keepdims": False}
# Every keyword that a test takes beside its own parameters, in the order of its signature.
DEFAULT_OPTIONS = {name: Settings._field_defaults.get(name) for name in Options.__annotations__}
DEFAULT_OPTIONS |= AXIS_OPTIONS

# `scale` and `resolution` may be timedeltas, so they are checked with the data.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "alternative": partial(one_of, choices=get_args(types.Alternative)),
    "form": partial(one_of, choices=get_args(types.Form)),
    "method": partial(one_of, choices=get_args(types.Method)),
    "rounding": partial(one_of, choices=get_args(types.Rounding)),
    "algorithm": partial(one_of, choices=get_args(types.Algorithm)),
    "nan_policy": partial(one_of, choices=get_args(types.NanPolicy)),
    "exact_censoring": lambda name, value: None if value is None else switch(name, value),
    "n_resamples": partial(whole_number, low=1, high=MAX_RESAMPLES),
    "rng": seed,
    "workers": read_workers,
    "progress": switch,
}


_DEFAULTS = Settings()


def read_settings(**options: Any) -> Settings:
    changed = {
        name: _CHECKS[name](name, value) if name in _CHECKS else value
        for name, value in options.items()
        if value is not Settings._field_defaults[name]
    }
    return Settings(**changed) if changed else _DEFAULTS


def refuse_unknown(given: Mapping[str, Any], valid: Collection[str], owner: str) -> None:
    for name in given:
        if name not in valid:
            choices = f"the valid ones are {', '.join(valid)}" if valid else "it takes none"
            # polars knows by Python's own words that it should try again without a keyword.
            raise TypeError(
                f"{owner} has no option {name!r}; {choices} (unexpected keyword argument {name!r})"
            )
