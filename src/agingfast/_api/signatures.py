"""The signatures that the public test functions show, to people and to type checkers."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, Protocol, Unpack, cast, overload

from .._options import DEFAULT_OPTIONS, OptionsAndParameters
from .._statistics.definition import AgingTest
from .._types import Data
from ..results.batch import BatchResult
from ..results.single import AgingResult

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


def show_options(function: Callable[..., Any], defaults: Mapping[str, Any], rest: str = "") -> None:
    """Show these keywords in the function's signature, in place of its ``**options``.

    `rest` names the other keywords that it takes, if there are any.
    """
    signature, kinds = inspect.signature(function), inspect.Parameter
    shown = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.kind is not kinds.VAR_KEYWORD
    ]
    shown += [kinds(name, kinds.KEYWORD_ONLY, default=value) for name, value in defaults.items()]
    shown += [kinds(rest, kinds.VAR_KEYWORD)] if rest else []
    vars(function)["__signature__"] = signature.replace(parameters=shown)


def function_of(
    test: type[AgingTest],
) -> Callable[[Callable[Arguments, AgingResult]], TestFunction[Arguments]]:
    """Mark a test's public function, and show the shared options in place of ``**options``."""

    def marked(function: Callable[Arguments, AgingResult]) -> TestFunction[Arguments]:
        defaults = DEFAULT_OPTIONS | {"alternative": test.default_alternative}
        unused = _options_that_do_not_apply(test)
        show_options(function, {name: defaults[name] for name in defaults if name not in unused})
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
