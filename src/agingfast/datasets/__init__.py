"""Real data sets: those that the source papers analyse, a bathtub, and one with late entry."""

from __future__ import annotations

import dataclasses as _dataclasses
import os as _os

import numpy as _np

from .. import _types
from .._util import arguments as _arguments

__all__ = ["Dataset", "load", "names"]

_TRANSPLANTS = (
    "International Bone Marrow Transplant Registry, through Ghitany and Al-Awadhi (2002), "
    "as the NBRUL paper prints them."
)
# Unit and description. The sources are as the papers credit them, where a paper uses the data.
_CATALOGUE = {
    "aarset": (
        "unstated units",
        "Times to failure of 50 devices, the standard example of a bathtub. Aarset (1987).",
    ),
    "allogeneic": (
        "months",
        "Leukemia-free survival of 50 patients after an allogeneic bone marrow transplant. "
        f"{_TRANSPLANTS} R's KMsurv has 39.593 and 45.003 for 39.539 and 45.033.",
    ),
    "autologous": (
        "months",
        "Leukemia-free survival of 51 patients after an autologous bone marrow transplant. "
        f"{_TRANSPLANTS} R's KMsurv has 8.711 for 8.717.",
    ),
    "channing": (
        "months",
        "Ages at entry and at death or leaving of 457 residents of Channing House, a retirement "
        "centre in Palo Alto, from 1964 to 1975. Hyde (1980), through version 1.3-28.1 of Canty "
        "and Ripley's R package boot, whose licence is unlimited. Five of its 462 rows, which "
        "do not end after they start, are left out.",
    ),
    "goldfish": (
        "days",
        "Times to death of 10 goldfish exposed to methyl mercury. Kochar (1985); the NBU(2) "
        "paper's weeks times 7. The NBUL paper lists other values.",
    ),
    "leukemia40": (
        "days",
        "Survival of 40 leukemia patients at a hospital in Saudi Arabia. Abouammoh, Abdulghani "
        "and Qamber (1994); the NBU(2) paper's 15999 is read as 1599.",
    ),
    "leukemia43": (
        "days",
        "Survival from diagnosis of 43 patients with chronic granulocytic leukemia. Bryson and "
        "Siddiqui (1969).",
    ),
    "lung": (
        "months",
        "Survival of 86 lung cancer patients, 22 of them censored. Pena (2002), as the NBUFR "
        "paper lists them; the NBU(2) paper's list differs in three values.",
    ),
    "melanoma": (
        "weeks",
        "Survival of 81 melanoma patients, 35 of them censored. Susarla and Van Ryzin (1978); "
        "the NBU(2) paper's 7.78 months is read as 31 weeks, and its second censored 37 dropped.",
    ),
}


@_dataclasses.dataclass(frozen=True, eq=False)
class Dataset:
    """Lifetimes, shape (n,), with True in `event` for a failure, and where they come from.

    `entry` holds the ages at which the units were first seen, or is None if all were new.
    """

    name: str
    time: _types.Floats
    event: _types.Flags
    unit: str
    description: str
    entry: _types.Floats | None = None


def names() -> tuple[str, ...]:
    """The names that `load` takes."""
    return tuple(_CATALOGUE)


def load(name: str) -> Dataset:
    """Read one of the data sets.

    Examples
    --------
    >>> import agingfast as af
    >>> data = af.datasets.load("melanoma")
    >>> len(data.time), int(data.event.sum()), data.unit
    (81, 46, 'weeks')
    """
    unit, description = _CATALOGUE[_arguments.one_of("name", name, _CATALOGUE)]
    path = _os.path.join(_os.path.dirname(__file__), f"{name}.csv")
    time, event, *entry = _np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    description = f"{description} Times are in {unit}."
    ages = entry[0].copy() if entry else None
    return Dataset(name, time.copy(), event == 1, unit, description, ages)
