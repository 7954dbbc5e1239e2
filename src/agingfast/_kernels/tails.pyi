from typing import TypeVar

from .._types import Floats

_Values = TypeVar("_Values", float, Floats)

def normal_pvalues(scores: _Values, alternative: str) -> _Values: ...
def simulated_tails(replicates: Floats, values: _Values, direction: int) -> _Values: ...
