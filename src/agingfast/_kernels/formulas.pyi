from .._types import Value

def weight_parts(
    test: str, s: float = 0, j: float = 0, beta: float = 0
) -> tuple[list[tuple[float, float, float]], float, bool]: ...

class Measure:
    def __init__(
        self, test: str, kind: str, n: float, s: float = 0, j: float = 0, beta: float = 0
    ) -> None: ...
    def __call__(self, *outputs: Value) -> Value: ...
