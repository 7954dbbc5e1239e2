"""What the public test functions have in common: their options, and their call."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, Protocol, Unpack, cast, overload

from .._options import OptionsAndParameters, Settings, read_settings
from .._statistics.catalogue import find_test
from .._statistics.definition import AgingTest
from .._types import Data
from ..results.batch import BatchResult
from ..results.single import AgingResult
from .samples_along_axis import AXIS_OPTIONS

Arguments = ParamSpec("Arguments")


class TestFunction(Protocol[Arguments]):
    """A public test as type checkers see it: naming an axis makes its result hold arrays."""

    __name__: str

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        time: Data,
        event: Data = None,
        *,
        axis: int | None,
        keepdims: bool = False,
        **options: Unpack[OptionsAndParameters],
    ) -> BatchResult: ...
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self,
        time: Data,
        event: Data = None,
        *,
        keepdims: bool,
        **options: Unpack[OptionsAndParameters],
    ) -> BatchResult: ...
    @overload
    def __call__(self, *arguments: Arguments.args, **options: Arguments.kwargs) -> AgingResult: ...


def read_test(test: Any, options: Mapping[str, Any]) -> tuple[AgingTest, Settings]:
    """A test by name, from its own parameters and the shared options mixed together."""
    own = {name: value for name, value in options.items() if name not in Settings._fields}
    shared = {name: value for name, value in options.items() if name not in own}
    definition = find_test(test, own)
    return definition, settings_for(definition, shared)


def settings_for(test: AgingTest, options: Mapping[str, Any]) -> Settings:
    settings = read_settings(**options)
    if test.directed and test.default_alternative == "greater":
        return settings
    asked = settings.alternative if "alternative" in options else test.default_alternative
    return settings._replace(alternative=test.tail_for(asked))


def function_of(
    test: type[AgingTest],
) -> Callable[[Callable[Arguments, AgingResult]], TestFunction[Arguments]]:
    """Mark a test's public function, and show the shared options in place of ``**options``."""

    def marked(function: Callable[Arguments, AgingResult]) -> TestFunction[Arguments]:
        signature = inspect.signature(function)
        own = [
            parameter.replace(annotation=parameter.empty)
            for parameter in signature.parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        defaults = Settings._field_defaults | {"alternative": test.default_alternative}
        defaults |= AXIS_OPTIONS
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in defaults.items()
            if name not in _options_that_do_not_apply(test)
        ]
        vars(function)["__signature__"] = signature.replace(parameters=own + shared)
        vars(function)["_defines"] = function, test
        return cast(TestFunction[Arguments], function)

    return marked


def _options_that_do_not_apply(test: type[AgingTest]) -> set[str]:
    if "score" in test.forms:
        return set()
    unused = {"scale", "covariates"}
    unused |= set() if test.directed else {"alternative"}
    unused |= set() if test.has_direct_sum else {"algorithm"}
    return (
        unused
        if "exposure" in test.forms
        else unused | {"entry", "strata", "form", "exact_censoring"}
    )
