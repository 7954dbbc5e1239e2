from collections.abc import Sequence

from .samples import StreamingKernel

class Score(StreamingKernel):
    def __init__(
        self,
        terms: Sequence[tuple[float, float, float]],
        slope: float,
        origin_term: bool,
        bounded: bool = False,
    ) -> None: ...
