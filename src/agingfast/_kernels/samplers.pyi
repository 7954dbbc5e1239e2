from .._types import Floats, Integers, Words
from .replicates import Source

SEED_WORDS: int

class Sampler(Source):
    def draw(self, length: int, exponential: bool) -> Floats: ...

class Complete(Sampler):
    def __init__(self, seed: Words, n: int) -> None: ...

class FirstFailures(Sampler):
    def __init__(self, seed: Words, n: int, failures: int) -> None: ...

class Progressive(Sampler):
    def __init__(self, seed: Words, removed: Floats) -> None: ...

def withdrawal_times(lifetimes: Floats, removed: Integers) -> Floats: ...

class Censored(Sampler):
    def __init__(
        self,
        seed: Words,
        curve_time: Floats,
        curve_level: Floats,
        failed_level: Floats,
        kept_time: Floats,
        group_time: Floats,
        group_size: Floats,
        capacity: int,
    ) -> None: ...
