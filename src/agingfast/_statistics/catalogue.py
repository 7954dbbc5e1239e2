"""The list of all tests, and how one is found by name."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

from .._options import refuse_unknown
from .._util.arguments import one_of
from . import distances
from . import standard_tests as standard
from .aging_tests.cox_oakes import CoxOakes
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
    CoxOakes,
    Deshpande,
    EppsPulley,
    HollanderProschanDmrl,
    HollanderProschanNbu,
    KlefsjoIfr,
    KlefsjoIfra,
    Kochar,
    TotalTimeOnTest,
)
# Those of `agingfast.exponentiality`, which `screen` does not run.
STANDARD_TESTS: tuple[type[AgingTest], ...] = (
    distances.AndersonDarling,
    distances.CramerVonMises,
    distances.KolmogorovSmirnov,
    standard.Ahsanullah,
    standard.Atkinson,
    standard.BaringhausHenze,
    standard.Epstein,
    standard.Frozini,
    standard.Gini,
    standard.Gnedenko,
    standard.Harris,
    standard.HegazyGreen1,
    standard.HegazyGreen2,
    standard.KimberMichael,
    standard.Lorenz,
    standard.Moran,
    standard.Pietra,
    standard.Rossberg,
    standard.ShapiroWilk,
    standard.We,
    standard.WongWong,
)
_BY_NAME = {test.name: test for test in TESTS + STANDARD_TESTS}
TEST_NAMES = tuple(sorted(test.name for test in TESTS))


def maker_of(test: Any) -> Callable[..., AgingTest]:
    """Return the factory of a test, given its name, its class or its public function."""
    if type(test) is str and test in _BY_NAME:
        return _BY_NAME[test]
    if type(test) is type and issubclass(test, AgingTest):
        return test
    # A wrapper may have copied the attribute, along with the name.
    owner, make = getattr(test, "_defines", (None, None))
    if owner is test and make is not None:
        return cast(Callable[..., AgingTest], make)
    if callable(test):
        raise ValueError(
            f"test must be one of ours, by its name or its function, or one from define_test; "
            f"got {test!r}"
        )
    return _BY_NAME[one_of("test", test, _BY_NAME)]


def make_test(
    make: Callable[..., AgingTest], parameters: Mapping[str, Any], options: Iterable[str] = ()
) -> AgingTest:
    """An unknown parameter is refused, with a list of the valid ones and of `options`."""
    if parameters:
        default = make()
        refuse_unknown(parameters, (*default.parameters, *options), default.name)
    return make(**parameters)


def find_test(test: Any, parameters: Mapping[str, Any]) -> AgingTest:
    return make_test(maker_of(test), parameters)
