"""The list of all tests, and how one is found by name."""

from collections.abc import Mapping
from typing import Any

from .._arguments import one_of
from .._options import refuse_unknown
from .aging_tests.deshpande import Deshpande
from .aging_tests.epps_pulley import EppsPulley
from .aging_tests.hollander_proschan_dmrl import HollanderProschanDmrl
from .aging_tests.hollander_proschan_nbu import HollanderProschanNbu
from .aging_tests.klefsjo_ifr import KlefsjoIfr
from .aging_tests.klefsjo_ifra import KlefsjoIfra
from .aging_tests.kochar import Kochar
from .aging_tests.nbafr import Nbafr
from .aging_tests.nbrul import Nbrul
from .aging_tests.nbu2 import Nbu2
from .aging_tests.nbufr import Nbufr
from .aging_tests.nbul import Nbul
from .aging_tests.rnbul import Rnbul
from .aging_tests.total_time_on_test import TotalTimeOnTest
from .definition import AgingTest

# `screen` shows them in this order.
TESTS: tuple[type[AgingTest], ...] = (
    Nbafr,
    Nbrul,
    Nbu2,
    Nbufr,
    Nbul,
    Rnbul,
    Deshpande,
    EppsPulley,
    HollanderProschanDmrl,
    HollanderProschanNbu,
    KlefsjoIfr,
    KlefsjoIfra,
    Kochar,
    TotalTimeOnTest,
)
_BY_NAME = {test.name: test for test in TESTS}
_AT_DEFAULTS = {test.name: test() for test in TESTS}
TEST_NAMES = tuple(sorted(_BY_NAME))


def find_test(test: Any, parameters: Mapping[str, Any]) -> AgingTest:
    """The test with this name, or the one behind this public function."""
    name = one_of("test", getattr(test, "__name__", test), TEST_NAMES)
    if not parameters:
        return _AT_DEFAULTS[name]
    refuse_unknown(parameters, _BY_NAME[name].defaults(), name)
    return _BY_NAME[name](**parameters)
