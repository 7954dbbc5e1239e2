"""Do these things age, or do they fail at a constant rate?

Tests of exponentiality against aging, for complete and right-censored lifetimes.
Start with `screen`, which runs them all, or with `nbu2`, whose options they all share.
"""

from . import _config
from . import censoring as censoring
from . import datasets as datasets
from . import families as families
from . import plot as plot
from ._classes.deshpande import deshpande as deshpande
from ._classes.epps_pulley import epps_pulley as epps_pulley
from ._classes.hollander_proschan_dmrl import hollander_proschan_dmrl as hollander_proschan_dmrl
from ._classes.hollander_proschan_nbu import hollander_proschan_nbu as hollander_proschan_nbu
from ._classes.klefsjo_ifr import klefsjo_ifr as klefsjo_ifr
from ._classes.klefsjo_ifra import klefsjo_ifra as klefsjo_ifra
from ._classes.kochar import kochar as kochar
from ._classes.nbafr import nbafr as nbafr
from ._classes.nbrul import nbrul as nbrul
from ._classes.nbu2 import nbu2 as nbu2
from ._classes.nbufr import nbufr as nbufr
from ._classes.nbul import nbul as nbul
from ._classes.rnbul import rnbul as rnbul
from ._classes.total_time_on_test import total_time_on_test as total_time_on_test
from ._config import show_config as show_config
from ._efficiency import efficiency_bound as efficiency_bound
from ._efficiency import pitman_efficiency as pitman_efficiency
from ._efficiency import relative_efficiency as relative_efficiency
from ._errors import AgingWarning as AgingWarning
from ._inference.result import AgingResult as AgingResult
from ._inference.screen_result import ScreenResult as ScreenResult
from ._inference.screen_result import ScreenRow as ScreenRow
from ._inference.screening import screen as screen
from ._kaplan_meier import KaplanMeier as KaplanMeier
from ._kaplan_meier import kaplan_meier as kaplan_meier
from ._simulation.null import CriticalValues as CriticalValues
from ._simulation.null import critical_values as critical_values
from ._simulation.null import null_distribution as null_distribution
from ._simulation.planning import PowerResult as PowerResult
from ._simulation.planning import SampleSize as SampleSize
from ._simulation.planning import power as power
from ._simulation.planning import sample_size as sample_size
from ._statistic import statistic as statistic

__version__ = _config.VERSION
# Derived, so that a new test needs only its import above.
globals()["__all__"] = [name for name in dir() if not name.startswith("_")]
