"""The three kinds of test that users define: by a weight, a measure or a statistic."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._kernels.power_moments import CurveMoment, SampleMoment
from .._kernels.samples import Kernel
from .._types import Floats, Form, Value
from .definition import AgingTest
from .hazard_weight import Weight
from .measure import Formula, Moment, weight_of
from .standard_tests import CompleteDataTest
from .statistic import Statistic, transforms


class OwnTest(AgingTest):
    """Two are the same test if all that they store is equal; the name alone proves nothing."""

    def __init__(self, name: str, aging_class: str, dual_class: str) -> None:
        self.name, self.aging_class, self.dual_class = name, aging_class, dual_class

    @property
    def parameters(self) -> dict[str, Any]:
        return {}


class WeightTest(OwnTest):
    forms: ClassVar[tuple[Form, ...]] = ("score", "exposure")

    def __init__(self, weight: Weight, *names: str) -> None:
        super().__init__(*names)
        self._weight = weight

    def hazard_weight(self) -> Weight:
        return self._weight


class MeasureTest(WeightTest):
    forms = ("plugin", "score", "exposure")
    why_undefined = "its measure is not finite on this sample, or on a simulated one"

    def __init__(self, formula: Formula, *names: str) -> None:
        super().__init__(weight_of(formula), *names)
        self._formula = formula

    def plugin(self, n: int, censored: bool) -> Statistic:
        moments = self._formula.moments
        rates = sorted({each.rate for each in moments if each.is_plain and each.rate})
        others = [each for each in moments if not each.is_plain]
        # Each transform kernel takes two rates, and the first one the second moment too.
        pairs = [rates[start : start + 2] for start in range(0, len(rates), 2)]
        if len(others) < len(moments):
            pairs = pairs or [[]]
        kernels: list[Any] = []
        outputs: list[Any] = []
        for pair in pairs:
            with_square = not kernels and (2, 0) in moments
            kernels.append(transforms(censored, *pair, second_moment=with_square))
            outputs += [(1, 0), *((power, rate) for rate in pair for power in (0, 1))]
            outputs += [(2, 0)] * with_square
        for each in others:
            kernels.append((CurveMoment if censored else SampleMoment)(*each))
            outputs += [each, None, None] if censored else [each]
        places = [(each, outputs.index(each)) for each in moments]

        def value(moment: Moment, at: int, sums: tuple[Value, ...]) -> Value:
            if moment.is_plain:  # the kernels give L - 1 for L
                return sums[at] if moment.power else 1 + sums[at]
            return sums[at] + sums[at + 2] * moment.beyond(sums[at + 1]) if censored else sums[at]

        return Statistic(
            tuple(kernels),
            lambda *sums: self._formula([value(*place, sums) for place in places]),
            null_sd=self.null_sd(n),
        )


class StatisticTest(OwnTest, CompleteDataTest):
    """`call_id` is random. Null laws are shared within one call, in any process, and no further."""

    default_alternative = "greater"
    why_undefined = "its statistic is not finite on this sample, or on a simulated one"

    def __init__(self, function: Callable[..., Any], call_id: bytes, *names: str) -> None:
        super().__init__(*names)
        self._function, self._call_id = function, call_id

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StatisticTest) and other._call_id == self._call_id

    def __hash__(self) -> int:
        return hash(self._call_id)

    def kernels(self, n: int) -> tuple[Kernel, ...]:
        return ()

    def plugin(self, n: int, censored: bool) -> Statistic:
        return super().plugin(n, censored)._replace(of_rows=self._of_rows)

    def _of_rows(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return values_of(self._function, x)


def values_of(statistic: Callable[..., Any], samples: Floats) -> Floats:
    values = np.asarray(statistic(samples, axis=-1))
    if values.shape != samples.shape[:1] or values.dtype.kind not in "fiub":
        raise ValueError(
            f"statistic must give one real number for each sample along axis; for x of shape "
            f"{samples.shape} it gave {values.dtype} of shape {values.shape}"
        )
    return values.astype(np.float64)
