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

_SHARED_PARAMETERS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
    for name, default in Settings._field_defaults.items()
]


def read_test(test: Any, options: Mapping[str, Any]) -> tuple[AgingTest, Settings]:
    """A test by name, from its own parameters and the shared options mixed together."""
    own = {name: value for name, value in options.items() if name not in Settings._fields}
    shared = {name: value for name, value in options.items() if name not in own}
    return find_test(test, own), read_settings(**shared)


def run(test: AgingTest, time: Data, event: Data, options: Mapping[str, Any]) -> AgingResult:
    if not options.keys() <= Settings._field_defaults.keys():
        refuse_unknown(options, (*vars(test), *Settings._fields), test.name)
    settings = read_settings(**options)
    return Decision(test, prepare(time, event, settings, test), settings).warned_result()


def with_shared_options(function: Function) -> Function:
    """Show the shared options and their defaults in the signature, in place of ``**options``."""
    signature = inspect.signature(function)
    own = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.kind is not parameter.VAR_KEYWORD
    ]
    vars(function)["__signature__"] = signature.replace(parameters=own + _SHARED_PARAMETERS)
    return function
