"""What the public test functions have in common: their options, and their call."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .._inference.decision import Decision
from .._options import Settings, read_settings, refuse_unknown
from .._statistics.catalogue import find_test
from .._statistics.definition import AgingTest
from .._types import Data
from ..results.single import AgingResult
from .preparing import prepare

Function = TypeVar("Function", bound=Callable[..., Any])


def read_test(test: Any, options: Mapping[str, Any]) -> tuple[AgingTest, Settings]:
    """A test by name, from its own parameters and the shared options mixed together."""
    own = {name: value for name, value in options.items() if name not in Settings._fields}
    shared = {name: value for name, value in options.items() if name not in own}
    definition = find_test(test, own)
    return definition, _settings_for(definition, shared)


def _settings_for(test: AgingTest, options: Mapping[str, Any]) -> Settings:
    settings = read_settings(**options)
    if test.directed and test.default_alternative == "greater":
        return settings
    asked = settings.alternative if "alternative" in options else test.default_alternative
    return settings._replace(alternative=test.tail_for(asked))


def run(test: AgingTest, time: Data, event: Data, options: Mapping[str, Any]) -> AgingResult:
    if not options.keys() <= Settings._field_defaults.keys():
        refuse_unknown(options, (*test.parameters, *Settings._fields), test.name)
    settings = _settings_for(test, options)
    return Decision(test, prepare(time, event, settings, test), settings).warned_result()


def function_of(test: type[AgingTest]) -> Callable[[Function], Function]:
    """Mark a test's public function, and show the shared options in place of ``**options``."""

    def marked(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [
            parameter.replace(annotation=parameter.empty)
            for parameter in signature.parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        defaults = Settings._field_defaults | {"alternative": test.default_alternative}
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in defaults.items()
            if name not in _options_that_do_not_apply(test)
        ]
        vars(function)["__signature__"] = signature.replace(parameters=own + shared)
        vars(function)["_defines"] = function, test
        return function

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
