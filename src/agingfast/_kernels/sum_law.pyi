from typing import TypeVar

from .._types import Floats

_Values = TypeVar("_Values", float, Floats)

class SumLaw:
    def __init__(
        self,
        values: Floats,
        chances: Floats,
        table: tuple[Floats, Floats] | None = None,
        least_jump: float = 0,
        is_heavy_tailed: bool = False,
    ) -> None: ...
    def scores(self, terms: float, values: _Values) -> _Values: ...

def scores_of_shares(terms: int, values: _Values) -> _Values: ...
def score_of_tail(tail: float) -> float: ...
