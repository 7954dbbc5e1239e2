"""Do these things age, or do they fail at a constant rate?

Tests of exponentiality against aging, for complete and right-censored lifetimes.
Start with `screen`, which runs them all, or with `nbu2`, whose options they all share.
"""

from . import _config, censoring, datasets, exponentiality, families, plot
from ._api.classical_tests import (
    cox_oakes,
    deshpande,
    epps_pulley,
    hollander_proschan_dmrl,
    hollander_proschan_nbu,
    klefsjo_ifr,
    klefsjo_ifra,
    kochar,
    total_time_on_test,
)
from ._api.defined_test import DefinedTest
from ._api.defining import define_test
from ._api.efficiency import efficiency_bound, pitman_efficiency, relative_efficiency
from ._api.estimates import failure_rate, kaplan_meier, weibull_shape
from ._api.groups import by_group
from ._api.null import critical_values, null_distribution
from ._api.paper_tests import nbafr, nbrul, nbu2, nbufr, nbul, rnbul
from ._api.planning import power, sample_size
from ._api.reading import read_lifetimes
from ._api.screen import screen
from ._api.statistic import statistic
from ._api.summarize import summarize
from ._config import show_config
from ._reporting.report import report
from .exceptions import (
    AgingWarning,
    ApproximationWarning,
    Caution,
    CovariateWarning,
    DataError,
    DefinitionWarning,
    FollowUpWarning,
    PoolingWarning,
    ReadingWarning,
    RoundingWarning,
    SmallStrataWarning,
    UntestableError,
    UntestableWarning,
    WorkLimitError,
)
from .results.batch import BatchResult
from .results.groups import GroupResult, GroupRow, GroupShapes, ShapeRow
from .results.lifetimes import Lifetimes
from .results.planning import CriticalValues, PowerResult, SampleSize
from .results.screen import ScreenResult, ScreenRow
from .results.shape import FailureRate, Life, WeibullShape
from .results.single import AgingResult
from .results.survival import KaplanMeier
from .summary import Summary

__version__ = _config.VERSION
__all__ = [
    "AgingResult",
    "AgingWarning",
    "ApproximationWarning",
    "BatchResult",
    "Caution",
    "CovariateWarning",
    "CriticalValues",
    "DataError",
    "DefinedTest",
    "DefinitionWarning",
    "FailureRate",
    "FollowUpWarning",
    "GroupResult",
    "GroupRow",
    "GroupShapes",
    "KaplanMeier",
    "Life",
    "Lifetimes",
    "PoolingWarning",
    "PowerResult",
    "ReadingWarning",
    "RoundingWarning",
    "SampleSize",
    "ScreenResult",
    "ScreenRow",
    "ShapeRow",
    "SmallStrataWarning",
    "Summary",
    "UntestableError",
    "UntestableWarning",
    "WeibullShape",
    "WorkLimitError",
    "by_group",
    "censoring",
    "cox_oakes",
    "critical_values",
    "datasets",
    "define_test",
    "deshpande",
    "efficiency_bound",
    "epps_pulley",
    "exponentiality",
    "failure_rate",
    "families",
    "hollander_proschan_dmrl",
    "hollander_proschan_nbu",
    "kaplan_meier",
    "klefsjo_ifr",
    "klefsjo_ifra",
    "kochar",
    "nbafr",
    "nbrul",
    "nbu2",
    "nbufr",
    "nbul",
    "null_distribution",
    "pitman_efficiency",
    "plot",
    "power",
    "read_lifetimes",
    "relative_efficiency",
    "report",
    "rnbul",
    "sample_size",
    "screen",
    "show_config",
    "statistic",
    "summarize",
    "total_time_on_test",
    "weibull_shape",
]
