"""Looks for an unused column that the failure rate depends on, beside those that are used.

Pooled units with different rates look like a falling rate, or hide a rising one.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._covariates.coding import ranks_of
from .._covariates.opening import with_covariates
from .._covariates.regression import Regression
from .._data.checking.columns import read_columns
from .._data.checking.covariates import split_covariates
from .._data.sample import check_sample
from .._data.sources.observations import Observations
from .._data.sources.pieces import named_columns
from .._data.sources.sources import RowSource, Source
from .._options import Settings
from .._types import Floats
from .._util.errors import collected_warnings, warn
from .._util.pvalues import chi_square_deviate
from ..exceptions import CovariateWarning, PoolingWarning
from .covariates import holds_numbers, labels_in, numbers_in
from .flags import standard_word
from .frame import Frame
from .parsed import ParsedRows
from .profile import ColumnProfile
from .question import option
from .relations import is_a_function_of, tables_start
from .roles import Roles

_MOST_LABELS, _ROWS_PER_LABEL = 200, 3
# Numbers with more values than this are a covariate, and with fewer they name groups.
_FEW_VALUES = 12
# We warn if rates differ at the 0.5% level, which is this normal deviate, and by over this share.
_SURE_DEVIATE, _NOTABLE_SPREAD = 2.6, 0.1
# With few failures, a likelihood ratio runs above its chi-square law. The excess is about this
# times the parameters for each failure. benchmarks/constants.py fits this constant and the next.
_INFLATION = 0.7
# Numbers whose ranks rise with the times this closely are likelier a result of them than a cause.
_FOLLOWS_THE_TIME = 0.7
_MOST_ROWS, _MOST_COLUMNS = 20_000, 40
_VINTAGE = re.compile("vintage|cohort|year|quarter|month|date|install|built|made", re.IGNORECASE)
_NOT_CALENDAR_TIME = " (a vintage cannot tell aging from a change in calendar time, though)"
_MOST_CAUSES, _FAILURES_FOR_A_CAUSE = 6, 4


class _Fit(NamedTuple):
    log_likelihood: float
    parameters: int


def caution_about_pooling(frame: Frame, roles: Roles, rows: ParsedRows) -> None:
    """Names the column that matters most. Once that is used, the next run names any other."""
    rows = rows.select(slice(None, None, 1 + len(rows.time) // _MOST_ROWS))
    candidates = roles.free(None, "covariate", "noun", "id", "time", "date")[:_MOST_COLUMNS]
    if (time := roles.profile("time")) and roles.has("at_risk"):
        # The groups of a life table are tables of their own.
        tables = np.count_nonzero(tables_start(time.values))
        candidates = [each for each in candidates if len(set(each.labels)) <= tables]
    plain = cache(partial(_fit, rows))
    found = [
        (_evidence(rows, plain, *addition), flag, profile)
        for profile in candidates
        for flag, *addition in _ways_to_use(frame, profile, rows)
    ]
    evidence, flag, profile = max(found, key=lambda x: x[0], default=(0, "", None))
    if profile is not None and evidence > _SURE_DEVIATE:
        differs = "between the values of" if flag == "group" else "with"
        remedy = "to give each its own scale" if flag == "group" else "to allow for it"
        pooled = "them" if flag == "group" else "such units"
        warn(
            f"the failure rate differs {differs} {profile.column.label}, and pooling {pooled} can "
            f"hide aging or mimic its opposite; {remedy}, pass {profile.column.option(flag)}"
            + _NOT_CALENDAR_TIME
            * _may_be_a_vintage(frame, profile),
            PoolingWarning,
        )


def _may_be_a_vintage(frame: Frame, profile: ColumnProfile) -> bool:
    return profile.is_dates or bool(_VINTAGE.search(frame.names[profile.index]))


def _ways_to_use(
    frame: Frame, profile: ColumnProfile, rows: ParsedRows
) -> Iterator[tuple[str, Any, Floats | None]]:
    """Yield each option that could take the column, with its codes as groups or its numbers."""
    labels, codes = labels_in(profile.column)
    codes, values = codes[rows.place], None
    if holds_numbers(profile) and not profile.is_dates:
        with suppress(ValueError):
            values = numbers_in(frame, profile, None)[rows.place]
    if values is not None and _follows_the_time(values, rows.time):
        return
    most = min(_MOST_LABELS, len(frame.lines) / _ROWS_PER_LABEL)
    if 2 <= len(labels) <= most:
        if _is_an_outcome(codes, rows) or _numbers_the_episodes(values, rows):
            return
        yield "group", codes, None
    # Other times may well follow from the outcome, and an id is no quantity.
    is_quantity = profile.role in (None, "covariate") and not profile.numbers_the_rows
    if values is not None and is_quantity and len(labels) > min(most, _FEW_VALUES):
        yield "covariate", None, values
        if np.nanmin(values, initial=1) > 0:
            yield "log-covariate", None, np.log(values)


def _follows_the_time(values: Floats, time: Floats) -> bool:
    """A few values are spared if they are about equally common, as the levels of a design are."""
    known = ~np.isnan(values)
    if not known.any():
        return False
    ranks, sizes = ranks_of(values[known])[0], np.unique(values[known], return_counts=True)[1]
    is_a_design = len(sizes) <= _FEW_VALUES and (len(sizes) < 4 or sizes.max() <= 3 * sizes.min())
    return not is_a_design and bool(ranks @ ranks_of(time[known])[0] > _FOLLOWS_THE_TIME)


def _is_an_outcome(codes: Any, rows: ParsedRows) -> bool:
    """Whether these labels nearly repeat the flags, or cut the times into bands.

    Their rates then differ by definition.
    """
    failed, units = (np.bincount(codes, each) for each in (rows.event, np.ones(len(codes))))
    odd, rarer = np.minimum(failed, units - failed).sum(), min(failed.sum(), (units - failed).sum())
    if odd < 0.05 * rarer:
        return True
    order = np.argsort(rows.time, kind="stable")
    changes = np.flatnonzero(np.diff(codes[order]))
    if len(changes) != np.count_nonzero(units) - 1 or len(codes) < 12:
        return False
    # Loads can set groups wholly apart too, but then leave wide gaps between them.
    logs = np.log(np.maximum(rows.time[order], 1e-300))
    spans = logs[np.append(changes, -1)] - logs[np.append(0, changes + 1)]
    return bool(np.median(np.diff(logs)[changes]) < np.median(spans) / 4)


def _numbers_the_episodes(values: Floats | None, rows: ParsedRows) -> bool:
    """Whether it is 1 for exactly the rows that start from new, and so counts earlier events."""
    if values is None or rows.entry is None or not np.any(rows.entry > 0):
        return False
    return bool(np.all((values == 1) == (rows.entry == 0)) and np.nanmax(values) > 2)


def caution_about_outcomes(roles: Roles, rows: ParsedRows) -> None:
    """Warn if a group or a covariate that the user chose looks like a result of the lifetime."""
    rows = rows.select(slice(None, None, 1 + len(rows.time) // _MOST_ROWS))
    for index in dict.fromkeys(chain(*roles.repeated.values())):
        profile, column = roles.profiles[index], roles.profiles[index].column
        (labels, codes), time = labels_in(column), roles.profile("time")
        follows = (
            time is not None
            and profile.distinct > _FEW_VALUES
            and is_a_function_of(profile.values, time.values)
        )
        has_few = 2 <= len(labels) <= len(rows.time) / _ROWS_PER_LABEL
        if follows or (has_few and _is_an_outcome(codes[rows.place], rows)):
            warn(
                f"{column.label} is nearly a function of the times or the flags, so it is an "
                "outcome, and allowing for it fakes aging or hides it; leave it out",
                CovariateWarning,
            )
        elif (
            time
            and profile.is_numeric
            and index != roles.columns.get("entry")
            and _follows_the_time(profile.values, time.values)
        ):
            warn(
                f"{column.label} rises closely with the times, so it may be an outcome; if it grew "
                "while the units ran, allowing for it fakes aging, so leave it out",
                CovariateWarning,
            )


def caution_about_causes(roles: Roles, rows: ParsedRows) -> None:
    """Warn if the causes of failure differ in shape. Early failures can hide another's wear-out."""
    profile = roles.profile("cause_column")
    if profile is None or roles.choices.cause or rows.upper is not None:
        return
    rows = rows.select(slice(None, None, 1 + len(rows.time) // _MOST_ROWS))
    cells, codes = labels_in(profile.column)
    names, of_cell = np.unique([standard_word(x or "") for x in cells], return_inverse=True)
    causes = of_cell[codes[rows.place]]
    failures = np.bincount(causes, rows.event * (1 if rows.counts is None else rows.counts))
    fits = {}
    for cause in np.argsort(-failures, kind="stable")[:_MOST_CAUSES]:
        if failures[cause] >= _FAILURES_FOR_A_CAUSE and names[cause]:
            with suppress(ValueError):
                fit = rows._replace(event=rows.event * (causes == cause)).weibull_fit()
                fits[cells[np.argmax(of_cell == cause)]] = fit
    if len(fits) < 2:
        return
    # Intervals that do not meet differ at about the 0.5% level.
    steepest, flattest = (
        max(fits, key=lambda x: fits[x].lower),
        min(fits, key=lambda x: fits[x].upper),
    )
    if fits[steepest].lower > (1 + _NOTABLE_SPREAD) * fits[flattest].upper:
        warn(
            f"the causes in {profile.column.label} differ, and pooling them can hide wear-out: "
            f"{steepest!r} has a Weibull shape of about {fits[steepest].estimate:.2g}, and "
            f"{flattest!r} of about {fits[flattest].estimate:.2g}; to test one alone, pass "
            f"{option('cause', steepest)}",
            PoolingWarning,
        )


def _evidence(
    rows: ParsedRows, plain: Callable[[], _Fit], codes: Any, values: Floats | None
) -> float:
    """The likelihood ratio for leaving the column out, as a normal deviate."""
    if values is not None and np.isnan(values).any():
        rows, values = rows.select(~np.isnan(values)), values[~np.isnan(values)]
        plain = partial(_fit, rows)
    try:
        less, more = plain(), _fit(rows, codes, values)
    except ValueError:  # as for a column that is the outcome itself
        return 0.0
    ratio, freedom = (
        2 * (more.log_likelihood - less.log_likelihood),
        more.parameters - less.parameters,
    )
    failures = rows.event.sum() if rows.counts is None else rows.event @ rows.counts
    if freedom < 1 or not ratio >= _NOTABLE_SPREAD**2 * failures:
        return 0.0
    inflation = 1 / max(1 - _INFLATION * (less.parameters + more.parameters) / failures, 0.3)
    return chi_square_deviate(float(ratio / inflation), freedom)


def _fit(rows: ParsedRows, codes: Any = None, values: Floats | None = None) -> _Fit:
    """A Weibull one if it can be had: under strong aging, a constant rate sees little."""
    groups = np.zeros(len(rows.time), np.int64)
    if rows.groups is not None:
        groups = np.unique(rows.groups.decoded().astype(str), return_inverse=True)[1]
    groups = groups if codes is None else groups * _MOST_LABELS + codes
    given = split_covariates((rows.covariates or {}) | ({} if values is None else {"": values}))
    columns = read_columns(
        named_columns(rows.time, rows.event, rows.counts, rows.entry, groups) | given
    )
    if rows.upper is not None:
        columns = columns._replace(upper=np.maximum(rows.upper, rows.time))
    with collected_warnings():
        source = RowSource(columns, Settings())
        data: Regression = with_covariates(source, _observe, rows_fit_in_memory=lambda rows: True)
    at_zero = np.any((rows.event == 1) & ((rows.time if rows.upper is None else rows.upper) == 0))
    fit = data.exponential if at_zero else data.weibull
    return _Fit(fit.value, len(data.terms) + len(data.log_units))


def _observe(source: Source, _: int) -> Observations:
    rows = source.rows()
    assert rows is not None
    return Observations(check_sample(rows), source.settings)
