from .._types import Flags, Floats, Integers

class WeibullLikelihood:
    log_rates: Floats
    by_stratum: Floats
    def __init__(
        self,
        end: Floats,
        span: Floats | None,
        failed_by: Floats,
        failure_span: Floats | None,
        count: Floats,
        failed: Floats,
        bounds: Integers,
        invariant: Flags,
    ) -> None: ...
    def at(self, k: float) -> tuple[float, float, float, float, float, float]: ...
