"""What the public test functions have in common: their call and their documentation."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ._inference.decision import decide
from ._inference.result import AgingResult
from ._input.options import DATA_DOC, OPTIONS_DOC, Settings, read_settings, refuse_unknown
from ._input.sample import read_sample
from ._model.definition import AgingTest
from ._types import Data

Function = TypeVar("Function", bound=Callable[..., Any])

_RETURNS_DOC = """\
Returns
-------
AgingResult
    Unpacks as ``statistic, pvalue``, and prints a verdict. A small p-value is evidence
    against a constant failure rate in one direction; it does not prove the class."""

_SHARED_PARAMETERS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
    for name, default in Settings._field_defaults.items()
]
_PLACEHOLDERS = {"{data}": DATA_DOC, "{options}": f"{OPTIONS_DOC}\n\n{_RETURNS_DOC}"}


def run(test: AgingTest, time: Data, event: Data, options: Mapping[str, Any]) -> AgingResult:
    if not options.keys() <= Settings._field_defaults.keys():
        refuse_unknown(options, (*vars(test), *Settings._fields), test.name)
    settings = read_settings(**options)
    sample = read_sample(time, event, settings.weights, settings.nan_policy, settings.workers)
    return decide(test, sample, settings)


def public_test(function: Function) -> Function:
    """Spell out the shared options in the function's signature and docstring."""
    signature = inspect.signature(function)
    own = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.kind is not parameter.VAR_KEYWORD
    ]
    vars(function)["__signature__"] = signature.replace(parameters=own + _SHARED_PARAMETERS)
    if function.__doc__:
        summary, _, body = function.__doc__.partition("\n")
        function.__doc__ = f"{summary}\n{textwrap.dedent(body)}"
        for placeholder, text in _PLACEHOLDERS.items():
            function.__doc__ = function.__doc__.replace(placeholder, text)
    return function
