"""Reads the columns that say how units differ: their groups and their covariates."""

from typing import Any

import numpy as np

from .._types import Floats
from .._util.arrays import first_where
from . import dates
from .frame import Column, Frame
from .profile import ColumnProfile
from .roles import Roles
from .values import MISSING, looks_numeric


def labels_in(column: Column) -> tuple[np.ndarray[Any, Any], np.ndarray[Any, Any]]:
    """The different labels, with None for a missing one, and each row's place among them."""
    cells, codes = column.coded()
    missing = {""} if column.has_nulls else MISSING - {"none"}
    spelled = (" ".join(cell.split()) for cell in cells)  # a no-break space is a space too
    return np.array([None if x.casefold() in missing else x for x in spelled], object), codes


def groups_in(
    frame: Frame, roles: Roles
) -> tuple[np.ndarray[Any, Any], np.ndarray[Any, Any]] | None:
    """Return the groups' labels and each row's code. Several columns are crossed."""
    columns = [labels_in(frame.column(index)) for index in roles.repeated["group"]]
    if len(columns) < 2:
        return columns[0] if columns else None
    combinations, codes = np.unique([each for _, each in columns], axis=1, return_inverse=True)
    parts = zip(*(x[each] for (x, _), each in zip(columns, combinations, strict=True)), strict=True)
    labels = [None if None in each else " / ".join(each) for each in parts]
    return np.array(labels, object), codes.ravel()


def holds_numbers(profile: ColumnProfile) -> bool:
    """Mostly, so that a slip among numbers is refused and does not make them all labels."""
    is_unseen = not (profile.head or profile.is_seen_whole)
    return (
        is_unseen
        or profile.is_dates
        or 2 * sum(map(looks_numeric, profile.head)) > len(profile.head)
    )


def numbers_in(frame: Frame, profile: ColumnProfile, date_order: str | None) -> Floats:
    column = frame.column(profile.index)
    if profile.is_dates:
        return dates.read_days(column, date_order or profile.date_order, frame.days_late)
    values, marked = profile.numbers_in(frame)
    if (row := first_where((marked != 0) | np.isinf(values))) is not None:
        column.refuse(row, "is not a number")
    return values


def covariates_in(frame: Frame, roles: Roles, date_order: str | None) -> dict[str, Any] | None:
    """Return the covariates by name. A missing number is NaN, and a missing label is None."""
    found: dict[str, Any] = {}
    for role in ("covariate", "log_covariate", "factor"):
        for index in roles.repeated[role]:
            column, profile = frame.column(index), roles.profiles[index]
            name = frame.names[index] if column.reference != str(index + 1) else column.label
            if role == "factor" and name in found:
                raise ValueError(f"{column.label} is chosen twice, by --covariate and --factor")
            if role == "log_covariate":
                values = numbers_in(frame, profile, date_order)
                if (row := first_where(values <= 0)) is not None:
                    column.refuse(row, f"has no logarithm; pass {column.option('covariate')}")
                found[f"log({name})"] = np.log(values)
            elif role == "covariate" and holds_numbers(profile):
                found[name] = numbers_in(frame, profile, date_order)
            else:
                labels, codes = labels_in(column)
                found[name] = labels[codes]
    return found or None
