"""Splits whatever was passed as covariates into named columns, without copying them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._types import Data
from ..._util.limits import MAX_COVARIATES
from ...exceptions import DataError, WorkLimitError
from .columns import covariate_argument
from .labels import is_dask


def split_covariates(covariates: Data) -> dict[str, Data]:
    """Return each covariate's column, under the name that errors give it."""
    covariates = covariates.collect() if hasattr(type(covariates), "collect") else covariates
    names = names_in(covariates)
    if names is None:
        columns = _unnamed_columns(covariates)
        own = getattr(covariates, "name", None) if not hasattr(covariates, "rechunk") else None
        names = [own] if own and len(columns) == 1 else [f"x{i}" for i in range(len(columns))]
    elif hasattr(covariates, "iloc") and len(set(names)) < len(names):
        columns = [covariates.iloc[:, place] for place in range(len(names))]
    else:
        columns = [covariates[name] for name in names]
    check_number_of_covariates(len(columns))
    found: dict[str, Data] = {}
    for name, column in zip(map(str, names), columns, strict=True):
        while covariate_argument(name) in found:
            name += "'"
        found[covariate_argument(name)] = column
    return found


def check_number_of_covariates(count: int, cause: str = "covariates") -> None:
    if count > MAX_COVARIATES:
        raise WorkLimitError(
            f"{cause} would need {count:,} coefficients or more, and the limit is "
            f"{MAX_COVARIATES}; pass a label with many values as strata"
        )


def names_in(table: Data) -> list[Any] | None:
    """Return the names of a table's columns, or None if it is no table."""
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    for attribute in ("column_names", "columns"):
        if hasattr(type(table), attribute) and getattr(table, "ndim", 2) == 2:
            return list(getattr(table, attribute))
    return None


def _unnamed_columns(covariates: Data) -> list[Data]:
    if isinstance(covariates, str) or not (hasattr(covariates, "__len__") or is_dask(covariates)):
        raise TypeError(
            "covariates must be a column, an array of shape (n, p) or a data frame; got "
            f"{type(covariates).__name__}"
        )
    if isinstance(covariates, list | tuple):
        covariates = np.array(covariates, object)
    dimensions = getattr(covariates, "ndim", 1)
    if dimensions not in (1, 2):
        raise DataError(f"covariates must have the shape (n,) or (n, p); got {covariates.shape}")
    if dimensions == 1:
        return [covariates]
    rows, count = covariates.shape
    if count > max(rows, MAX_COVARIATES):
        raise DataError(f"covariates has the shape {covariates.shape}; give each unit a row")
    return [covariates[:, place] for place in range(count)]
