from collections.abc import Sequence

from .samples import Kernel

class NbufrCensored(Kernel):
    def __init__(self, neighbours: int | None, direct: bool) -> None: ...

class NbafrCensored(Kernel): ...

class ShiftedTransforms(Kernel):
    def __init__(self, rates: Sequence[float], *, second_moment: bool = False) -> None: ...
